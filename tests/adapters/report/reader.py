"""What a reader does with the page, and sees on it."""

from playwright.sync_api import expect

from benchmarks.chromium import click, point_at

_CELLS = "rows => rows.map(row => [...row.cells].map(cell => cell.innerText.trim()))"


def cells(page, name):
    return page.eval_on_selector_all(f"#{name} tr", _CELLS)


def table(page, name):
    """The rows as dicts by the first word of each heading."""
    head, *rows = cells(page, name)
    return [dict(zip([text.split()[0] for text in head], row, strict=True)) for row in rows]


def listed_ids(page):
    return [int(row["id"]) for row in table(page, "designs")]


def transposed(page, name):
    """The rows of a table whose first column has the names, by the first word of each."""
    return {first.split()[0]: rest for first, *rest in cells(page, name)[1:]}


def trace(page, chart, name):
    return page.evaluate(
        "([id, name]) => document.getElementById(id).data.find(t => t.name === name)", [chart, name]
    )


def lit(page, chart):
    """The y of the twins and then of the picked design, read from the markers as they are drawn."""
    page.evaluate("new Promise(painted => requestAnimationFrame(() => setTimeout(painted)))")
    return page.evaluate(
        """id => {
            const chart = document.getElementById(id), {yaxis} = chart._fullLayout;
            const isLit = one => parseFloat(one.style.strokeWidth) > 1.4;
            const markers = [...chart.querySelectorAll(".point")].filter(isLit);
            return markers.map(one => +yaxis.p2d(one.transform.baseVal[0].matrix.f).toFixed(2) + 0);
        }""",
        chart,
    )


def sections(page):
    return page.locator("section:visible").evaluate_all("all => all.map(one => one.id).filter(Boolean)")


def axis_titles(page, chart):
    return page.locator(f"#{chart} .xtitle, #{chart} .ytitle").all_text_contents()


def pick(page, chart, x, y):
    before = page.inner_text("#picked")
    point_at(page, chart, x, y)
    click(page)
    expect(page.locator("#picked")).not_to_have_text(before)


def add_limit(page, name, sign, value):
    page.select_option("#limit-column", label=name)
    page.select_option("#limit-sign", sign)
    page.fill("#limit-value", value)
    page.press("#limit-value", "Enter")


def row_of(page, design_id):
    return page.locator(f"#designs tr[data-key='{design_id}']")


def reload(page):
    page.reload()
    page.wait_for_selector("body[data-ready]", state="attached")
