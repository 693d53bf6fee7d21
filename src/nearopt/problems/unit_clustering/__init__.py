"""Unit clustering, online."""
