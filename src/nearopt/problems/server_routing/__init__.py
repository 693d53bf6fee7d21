"""Routing servers to requests that are released over time."""
