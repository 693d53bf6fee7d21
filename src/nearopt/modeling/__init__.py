"""LP and MIP models in sparse matrix form, and the solvers that take them."""
