"""Algorithms judged against the optimum, and the reports that say how they did."""
