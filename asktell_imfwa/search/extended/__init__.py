"""The default search."""

from .search import ExtendedSearch

__all__ = ["ExtendedSearch"]
