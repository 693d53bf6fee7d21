"""Split demand: the transportation problem, the Lagrangian bound, and branch and bound."""
