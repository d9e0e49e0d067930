"""A study is a folder: study.toml says what to optimise, and the journal holds all that was done."""

from .carrying import Carried, carry_over
from .salvaging import Salvaged, salvage
from .study import Study, Timing

__all__ = ["Carried", "Salvaged", "Study", "Timing", "carry_over", "salvage"]
