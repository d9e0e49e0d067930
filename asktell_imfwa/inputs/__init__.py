"""Checks what callers pass, before anything changes."""
