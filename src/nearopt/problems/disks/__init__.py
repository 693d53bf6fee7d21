"""Placing disks to hold the most weight, or the least."""
