"""Computations that several problem families share."""
