"""Paging: searching cells for users in a limited number of rounds."""
