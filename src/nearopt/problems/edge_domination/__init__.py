"""Edge domination, and the smallest maximal matching."""
