"""Results as files for other programs: one file for each format."""
