"""The default search. `scheduler.py` says how it works."""

from .levels import LevelSearch
from .scheduler import Scheduler

__all__ = ["LevelSearch", "Scheduler"]
