"""`imfwa bench`, and the scoring that it shares with the scripts in benchmarks/."""
