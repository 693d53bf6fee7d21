"""The exact method: a search over the radius, on a set of clients that grows as needed."""
