"""Worker processes, each of which can fail and be replaced alone."""
