"""Coupled tasks: two operations with an exact delay between them."""
