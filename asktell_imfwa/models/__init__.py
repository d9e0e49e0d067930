"""Predictions from the evaluations so far."""
