"""The default search. `scheduler.py` says how it works."""

from .scheduler import Scheduler

__all__ = ["Scheduler"]
