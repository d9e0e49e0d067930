import pytest
from playwright.sync_api import expect

from asktell_imfwa.adapters.report import write_report
from benchmarks.chromium import EXECUTABLE, chromium, load

expect.set_options(timeout=60_000)


@pytest.fixture(scope="package")
def browser():
    if EXECUTABLE is None:
        pytest.skip("chromium is not on PATH")
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="package")
def tab(browser):
    """One page for all reports, since a new one takes seconds, and the list of its troubles."""
    page, trouble = browser.new_page(viewport={"width": 1280, "height": 800}), []
    page.on("pageerror", trouble.append)
    page.on("console", lambda said: said.type in ("error", "warning") and trouble.append(said.text))
    page.on("request", lambda sent: sent.url.startswith(("file:", "blob:")) or trouble.append(sent.url))
    return page, trouble


@pytest.fixture
def show(tab, tmp_path):
    """Opens a report. No page may throw, complain or ask for anything, even if its policy refuses."""
    page, trouble = tab
    trouble.clear()

    def open_report(source):
        page.mouse.move(0, 0)
        load(page, write_report(source, tmp_path))
        return page

    yield open_report
    assert trouble == []
