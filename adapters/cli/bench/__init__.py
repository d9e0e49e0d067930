"""`imfwa bench`, and the runs and scores that it shares with the scripts in benchmarks/."""
