"""Branch and bound on the Lagrangian relaxation, for both location problems."""
