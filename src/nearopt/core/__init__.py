"""Problems, algorithms, guarantees and `solve`."""
