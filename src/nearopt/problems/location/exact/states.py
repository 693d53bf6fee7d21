"""How compiled code writes down the choices that have been made."""

CLOSED, FREE, OPEN = -1, 0, 1
"""The states of a site in a node of the search."""

ANY_NUMBER = -1
"""What compiled code has for `k=None`. With None itself, every kernel would be compiled twice."""
