"""Auctions of advertising slots, where bidders limit their positions."""
