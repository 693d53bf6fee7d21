"""The k-center problem: open k sites, so that the worst trip is shortest."""
