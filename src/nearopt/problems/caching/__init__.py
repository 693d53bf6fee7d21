"""Caching: which page to evict."""
