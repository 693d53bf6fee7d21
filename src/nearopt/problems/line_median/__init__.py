"""k-median on a line."""
