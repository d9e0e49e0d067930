"""Which evaluations make the result."""
