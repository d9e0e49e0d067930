"""Evaluations as jobs of a batch scheduler, which outlive the run that submitted them."""
