"""Errors, results, argument checks and limits: what every other layer stands on."""
