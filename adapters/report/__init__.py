"""One HTML file that shows a study, and works offline. It needs the `report` extra."""

from .writing import write_report

__all__ = ["write_report"]
