"""What the progress display, the summary, the plots and the report are made of."""
