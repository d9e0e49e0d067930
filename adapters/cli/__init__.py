"""The `imfwa` command. Commands import what they need when they run, so that `--help` answers at once."""

from .app import main

__all__ = ["main"]
