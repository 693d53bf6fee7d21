"""LPs and MIPs in MPS and LP files, and their solutions in .sol files."""
