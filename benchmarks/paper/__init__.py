"""What claims.py needs to try the IMFWA paper: its rivals, the runs, their ranking and the pictures."""
