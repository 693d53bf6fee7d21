"""Speed against peers in the same run, with every objective checked."""
