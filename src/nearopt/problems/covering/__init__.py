"""Set multicover and maximum coverage, which share their set systems and readers."""
