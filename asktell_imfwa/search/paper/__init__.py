"""IMFWA as published (Han et al. 2022). docs/paper.md has the algorithm, and what we had to decide."""

from .search import PaperSearch

__all__ = ["PaperSearch"]
