"""The report on paper, under the keyboard and on a phone."""

import pytest
from playwright.sync_api import expect

from asktell_imfwa.adapters.report import write_report
from benchmarks.chromium import load, locate

from .reader import cells, listed_ids, row_of, transposed
from .windings import windings

A4_WIDTH = 186 / 25.4 * 96  # pixels between the margins

# Runs as the printer is about to take the page, after the page's own listener.
_SEEN_BY_PRINTER = """addEventListener("beforeprint", () => {
    const shown = which => [...document.querySelectorAll(which)].filter(one => one.getClientRects().length);
    const edges = shown("td, th, .main-svg, .tile, .axis").map(one => one.getBoundingClientRect().right);
    const texts = table => [...table.rows].map(row => [...row.cells].map(cell => cell.innerText.trim()));
    window.printed = {
        right: Math.max(...edges) - document.body.getBoundingClientRect().left,
        cut: shown(".scroll").filter(one => one.scrollHeight > one.clientHeight + 1).length,
        folds: shown("#designs-section table").map(texts),
    };
})"""


@pytest.fixture(scope="module")
def result():
    return windings().result()


def test_paper_has_every_design_and_column_and_nothing_beyond_its_edge(show, result):
    page = show(result)
    on_screen = cells(page, "designs")
    width = page.evaluate("front._fullLayout.width")
    page.evaluate(_SEEN_BY_PRINTER)
    assert page.pdf(format="A4").startswith(b"%PDF")
    printed = page.evaluate("printed")
    assert printed["right"] <= A4_WIDTH + 1 and not printed["cut"]
    assert len(printed["folds"]) > 1 and len(on_screen) == len(result) + 1
    for row, parts in zip(on_screen, zip(*printed["folds"], strict=True), strict=True):
        assert all(part[1:3] == row[1:3] for part in parts)  # the set and the id
        assert [text for part in parts for text in part[3:]] == row[3:]
    assert (cells(page, "designs"), page.evaluate("front._fullLayout.width")) == (on_screen, width)


def test_the_keyboard_reaches_picks_and_holds_every_design(show, result):
    page = show(result)
    ids = listed_ids(page)
    page.focus("#designs th:last-child button")
    reached = []
    for key in ["Tab", "Tab", *["ArrowDown"] * (len(ids) - 2)]:
        page.keyboard.press(key)
        reached.append(int(page.evaluate("document.activeElement.dataset.key")))
    assert reached == ids
    for key in ("Enter", "Space", "Home", "Space"):
        page.keyboard.press(key)
    expect(page.locator("#picked")).to_contain_text(f"Design {ids[-1]}")
    assert len(transposed(page, "held")["gain"]) == 2
    expect(row_of(page, ids[0])).to_be_focused()


def test_on_a_phone_a_swipe_scrolls_and_a_tap_picks(browser, result, tmp_path):
    page = browser.new_page(viewport={"width": 390, "height": 800}, is_mobile=True, has_touch=True)
    load(page, write_report(result, tmp_path))
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    finger, whole = page.context.new_cdp_session(page), page.evaluate("front._fullLayout.yaxis.range")
    for chart in ("#front", "#parallel .rail"):
        page.locator(chart).first.evaluate("chart => chart.scrollIntoView({block: 'center'})")
        box, top = page.locator(chart).first.bounding_box(), page.evaluate("scrollY")
        x, y = box["x"] + box["width"] / 2, box["y"] + 0.7 * box["height"]
        for step, kind in enumerate(["touchStart", *["touchMove"] * 6]):
            finger.send(
                "Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y - 20 * step}]}
            )
        page.wait_for_function("top => scrollY > top + 60", arg=top)
        finger.send("Input.dispatchTouchEvent", {"type": "touchCancel", "touchPoints": []})
    assert (page.evaluate("front._fullLayout.yaxis.range"), page.locator(".chip").count()) == (whole, 0)

    design = max(result, key=lambda design: design.f[0])
    page.touchscreen.tap(*locate(page, "front", *design.f[:2]))
    expect(page.locator("#picked")).to_contain_text(f"Design {design.id}")
    page.close()
