"""The dispersion problem: open k sites, so that the nearest two are far apart."""
