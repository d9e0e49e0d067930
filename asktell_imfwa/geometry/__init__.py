"""Dominance, the front and lag, and neighbours: ideas on arrays, which know nothing of a run."""
