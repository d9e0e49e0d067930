"""The look of each set, the same in the report and in matplotlib."""

from typing import NamedTuple

# Mostly Okabe and Ito's colours, which stay apart for the colour-blind.
_COLOURS = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#cc79a7",
    "#56b4e9",
    "#7b3fb5",
    "#8c564b",
    "#a6b821",
    "#d55e00",
)
_SHAPES = ("circle", "square", "triangle-up", "diamond", "triangle-down")


class Look(NamedTuple):
    colour: str
    shape: str


def set_look(set_id: int) -> Look:
    """The next shape takes over when the colours run out."""
    shape, colour = divmod(set_id, len(_COLOURS))
    return Look(_COLOURS[colour], _SHAPES[shape % len(_SHAPES)])
