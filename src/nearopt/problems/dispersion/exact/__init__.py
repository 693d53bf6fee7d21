"""The exact method: a search over the spacing, on clusters of sites that are split as needed."""
