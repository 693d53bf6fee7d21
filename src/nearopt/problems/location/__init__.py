"""k-median and uncapacitated facility location, which share their data and exact method."""
