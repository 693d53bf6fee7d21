"""Facility location with capacities: split or single-source, with or without k."""
