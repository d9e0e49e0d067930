"""The three places where progress is shown: a terminal, a notebook and a log."""

import html
import os
import sys
import time
from importlib import import_module
from typing import NamedTuple, Protocol

from .wording import in_notebook, write_line


class Frame(NamedTuple):
    text: str
    share: float | None  # of the budget, if there is one


class Screen(Protocol):
    def pause(self, elapsed: float) -> float:
        """The seconds to leave before the next frame."""

    def draw(self, frame: Frame) -> None: ...

    def finish(self, frame: Frame) -> None:
        """Draw the frame that stays."""


def open_screen() -> Screen:
    if in_notebook():
        return _Notebook()
    if sys.stderr.isatty() and os.environ.get("TERM") not in ("dumb", "unknown"):
        return _Terminal()
    return _Log()


class _Terminal:
    """One line, redrawn in place."""

    _BAR_WIDTH = 24

    def __init__(self) -> None:
        from rich.console import Console
        from rich.live import Live

        # What the user prints goes above the bar, but a piped stdout must stay in its pipe.
        on_screen = sys.stdout is not None and sys.stdout.isatty()
        # That passes through this console too, and must come out as it went in.
        console = Console(stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True)
        self._live = Live(console=console, auto_refresh=False, redirect_stdout=on_screen)

    def pause(self, elapsed: float) -> float:
        return 0.2

    def draw(self, frame: Frame) -> None:
        from rich.progress_bar import ProgressBar
        from rich.table import Table
        from rich.text import Text

        text = Text(frame.text, no_wrap=True, overflow="crop")
        room = min(self._BAR_WIDTH, self._live.console.width - len(text) - 4)
        line = Table.grid(padding=(0, 1))
        if frame.share is None or room < 4:
            line.add_row(text)
        else:
            line.add_row(ProgressBar(1, frame.share, width=room, complete_style="cyan"), text)
        self._live.update(line)
        if not self._live.is_started:
            self._live.start()
            self._live.console.show_cursor()  # a run that is killed could not give it back
        self._live.refresh()

    def finish(self, frame: Frame) -> None:
        try:
            self.draw(frame)
        finally:
            self._live.stop()


class _Notebook:
    """One output of the cell, updated in place. It needs no widgets, and shows in the saved notebook."""

    def __init__(self) -> None:
        self._handle = import_module("IPython.display").display({"text/plain": ""}, raw=True, display_id=True)

    def pause(self, elapsed: float) -> float:
        return 0.5

    def draw(self, frame: Frame) -> None:
        bar = "" if frame.share is None else f'<progress value="{frame.share:.4f}"></progress> '
        self._handle.update({"text/plain": frame.text, "text/html": bar + html.escape(frame.text)}, raw=True)

    finish = draw


class _Log:
    """A line with the time of day: every 10 s at first, and less often as the run goes on."""

    def pause(self, elapsed: float) -> float:
        return min(max(elapsed / 4, 10), 600)

    def draw(self, frame: Frame) -> None:
        write_line(f"{time.strftime('%Y-%m-%d %H:%M:%S')} {frame.text}", sys.stderr)

    finish = draw
