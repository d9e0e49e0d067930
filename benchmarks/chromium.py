"""Opens a report in the Chromium on PATH, for the tests, the benchmark and the manual's picture."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

EXECUTABLE = shutil.which("chromium") or shutil.which("chromium-browser")
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync"]
_TIMEOUT = 180_000  # milliseconds

# Scrolls a chart into view, and gives the place on the screen of a point in its own units.
_LOCATE = """([id, x, y]) => {
    const chart = document.getElementById(id);
    chart.scrollIntoView({block: "nearest"});
    const {xaxis, yaxis} = chart._fullLayout, box = chart.getBoundingClientRect();
    return [box.left + xaxis._offset + xaxis.d2p(x), box.top + yaxis._offset + yaxis.d2p(y)];
}"""


@contextmanager
def chromium() -> Iterator[Browser]:
    """A headless browser with no GPU, and no traffic of its own."""
    if EXECUTABLE is None:
        raise SystemExit("this needs chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=EXECUTABLE, args=["--disable-gpu", *_QUIET])


def load(page: Page, report: Path) -> None:
    """Open the report, and wait until all of it is drawn."""
    page.set_default_timeout(_TIMEOUT)
    page.goto(report.resolve().as_uri())
    page.wait_for_selector("body[data-ready]", state="attached")


def locate(page: Page, chart: str, x: float, y: float) -> list[float]:
    return page.evaluate(_LOCATE, [chart, float(x), float(y)])


def point_at(page: Page, chart: str, x: float, y: float) -> None:
    """Move the mouse to a point, and wait for its tooltip: plotly clicks what it last saw hovered."""
    place = locate(page, chart, x, y)
    tooltip = f"#{chart} .hovertext"
    page.wait_for_timeout(350)  # or a click after the last one would make a double click
    page.mouse.move(0, 0)
    page.wait_for_selector(tooltip, state="detached")
    page.mouse.move(*place)
    page.wait_for_selector(tooltip)


def click(page: Page) -> None:
    page.mouse.down()
    page.mouse.up()
