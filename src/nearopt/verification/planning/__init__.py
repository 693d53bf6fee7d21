"""A planner's questions, which any siting problem answers through its `SiteTerms`."""
