"""Budgeted facility location."""
