"""Bytes to plain arrays and tables. Nothing here knows a problem."""
