"""Page migration among moving nodes."""
