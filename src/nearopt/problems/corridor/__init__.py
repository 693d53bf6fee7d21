"""The shortest corridor along the walls of a floor plan."""
