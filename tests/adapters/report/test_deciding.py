"""From the answer to a decision in a real browser: limits, held designs, and what drives the outputs."""

import csv

import numpy as np
import pytest
from playwright.sync_api import expect

from asktell_imfwa import IMFWA, Problem
from asktell_imfwa.geometry.dominance import nondominated

from ..display.cases import COIL, add_coils
from .reader import add_limit, axis_titles, listed_ids, lit, reload, row_of, table, trace, transposed
from .windings import INNER, OUTER, WINDINGS, simulate, windings


@pytest.fixture(scope="module")
def result():
    return windings().result()


def meeting(holds):
    """The ids of the feasible evaluations whose values meet a condition, and those of the unbeaten ones."""
    history = windings().history()
    rows = history.feasible & [holds(a | b) for a, b in zip(history.params, history.outputs, strict=True)]
    ids = history.ids[rows]
    return set(ids.tolist()), set(ids[nondominated(history.f[rows] * WINDINGS.signs)].tolist())


def test_the_answer_comes_first_with_enough_digits_and_letters(show, result):
    page = show(result)
    for part in ("#headline", "#verdict", "#sets", "#words summary"):
        expect(page.locator(part)).to_be_in_viewport(ratio=0.7)
    assert [int(row["id"]) for row in table(page, "sets")] == [one.id for one in result.alternatives()]
    assert [row["what" if result.n_sets > 1 else "where"].split("\n")[0] for row in table(page, "sets")] == [
        one.description for one in result.sets
    ]
    assert table(page, "twins")[0]["id"] == str(result.compromise().id)

    rows = table(page, "designs")
    assert {INNER, OUTER} <= rows[0].keys()
    assert len({row["resonance"] for row in rows}) == len(set(result.f[:, 2]))
    assert [float(row["resonance"]) for row in rows] == pytest.approx(result.f[:, 2], abs=0.1)
    page.select_option("#space-x", label=OUTER)
    page.select_option("#space-y", label="resonance")
    assert axis_titles(page, "space")[0] == OUTER
    ticks = page.locator("#space .ytick").all_text_contents()
    assert len(set(ticks)) == len(ticks) > 2


def test_limits_search_all_feasible_evaluations_and_come_off_one_by_one(show, result):
    page = show(result)
    first = page.inner_text("#picked")
    cases = [
        ("turns", "<=", " 9 ", lambda v: v["turns"] <= 9),
        ("gauge", "<=", "18", lambda v: v["gauge"] <= 18),  # by its value, not by its place in the list
        ("core", "==", "air", lambda v: v["core"] == "air"),
        ("elements", ">=", "5e3", lambda v: v["elements"] >= 5000),
    ]
    for n, (name, sign, value, _) in enumerate(cases, 1):
        add_limit(page, name, sign, value)
        within, best = meeting(lambda v, n=n: all(case[3](v) for case in cases[:n]))
        expect(page.locator("#within")).to_contain_text(f"{len(within)} of {len(meeting(bool)[0])} feasible")
        assert set(listed_ids(page)) == best | (within & set(result.ids.tolist()))
        shown = [row["id"] for name in ("twins", "sets") for row in table(page, name) if row["id"] != "none"]
        assert set(map(int, shown)) <= within
    assert best - set(result.ids.tolist())
    page.check("#everything")
    assert set(listed_ids(page)) == within
    assert len(trace(page, "front", "designs")["x"]) == len(within)

    for typed in ("1,5", "3 W", "", "0x10"):
        add_limit(page, "loss", "<=", typed)
        expect(page.locator("#limit-refusal")).to_contain_text("Type a number")
    add_limit(page, "loss", "<=", "−1")
    expect(page.locator("#picked")).to_have_text("No design meets your limits")
    assert (listed_ids(page), lit(page, "front")) == ([], [])

    page.get_by_label("Remove the limit loss").click()
    page.get_by_label("Remove the limit turns").click()
    assert set(listed_ids(page)) == meeting(lambda v: all(case[3](v) for case in cases[1:]))[0]
    for _ in cases[1:]:
        page.keyboard.press("Enter")  # the focus has gone on to the next
    assert (page.inner_text("#picked"), page.locator(".chip").count()) == (first, 0)


def test_held_designs_stand_side_by_side_keep_all_digits_and_outlast_a_reload(show, result):
    page = show(result)
    held = [design for design in result if design.params["core"] == "=ferrite"][:3]
    for design in held:
        row_of(page, design.id).locator("input").click()
    row_of(page, held[1].id).click()
    add_limit(page, "mesh", "!=", "fine, curved")
    page.select_option("#front-y", label="heat")
    parts = page.locator("#limits, #picked, #held, #designs, #front .ytitle")
    before = parts.all_text_contents()
    reload(page)
    assert parts.all_text_contents() == before

    gains = [design.outputs["gain"] for design in held]
    value, change = transposed(page, "held")["gain"][1].split()
    assert float(value) == pytest.approx(gains[1], rel=1e-4)
    assert float(change.rstrip("%")) == pytest.approx(100 * (gains[1] / gains[0] - 1), rel=1e-2)

    with page.expect_download() as download:
        page.click("#save-held")
    saved = list(csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines()))
    page.click("#copy-held")
    page.evaluate("document.body.append(Object.assign(document.createElement('textarea'), {id: 'pasted'}))")
    page.press("#pasted", "Control+v")
    assert list(csv.DictReader(page.input_value("#pasted").splitlines(), delimiter="\t")) == saved
    for row, design in zip(saved, held, strict=True):
        numbers = {"id": design.id, **design.params, **design.outputs}
        assert (row["core"], row["mesh"]) == ("'" + numbers.pop("core"), design.extras["mesh"])
        assert {name: float(row[name]) for name in numbers} == numbers

    page.evaluate(f"location.hash = 'hold={held[2].id},999&limit=gone:max:1&front=%:x'")
    expect(page.locator("#limit-refusal")).to_contain_text("design 999, a limit on gone")
    assert len(transposed(page, "held")["gain"]) == 1


def test_the_curves_follow_the_pick_and_a_poor_model_gives_none(show, result):
    page = show(result)
    poor = page.locator("#drivers .poor")
    assert [text.split()[0] for text in poor.all_inner_texts()] == ["rattle"]
    assert page.locator("#drivers .tiles").count() == 4

    design = max(result, key=lambda design: -design.params[OUTER])
    row_of(page, design.id).click()
    expect(page.locator("#drivers-note")).to_contain_text(f"from design {design.id} (the dot).")
    first = page.locator("#drivers .tiles").nth(1).locator(".tile").first
    share = result.importance()["gain"][INNER]
    assert first.locator("figcaption").inner_text().split() == [INNER, f"{share:.0%}"]
    readings = [line.split(": ") for line in first.locator(".frame").get_attribute("title").splitlines()]
    places, gains = np.array([(float(place), float(text.split()[0])) for place, text in readings]).T
    assert places.min() == 1 and design.params[OUTER] - 0.3 < places.max() <= design.params[OUTER] < 5
    truth = [simulate(design.params | {INNER: place})["gain"] for place in places]
    assert gains == pytest.approx(truth, abs=0.1)


def test_a_twin_says_how_much_it_differs(show):
    optimizer = IMFWA(COIL, seed=1)
    air, iron = np.linspace(0.001, 1, 31), np.linspace(0.007, 1, 31)
    designs = [{"c": 10 ** (t - 8), "turns": 4, "core": "air"} for t in air]
    designs += [{"c": 10 ** (t - 8), "turns": 4, "core": "iron"} for t in iron]
    optimizer.add(designs, [{"loss": t, "gain": 10 * t, "heat": 0, "bias": 1} for t in [*air, *iron]])
    page = show(optimizer)
    row_of(page, 31).click()
    expect(page.locator("#differences")).to_contain_text(
        "against design 31: loss -0.006 (-85.7%), better; gain -0.06 (-85.7%), worse."
    )


def test_the_focus_is_shown_and_each_design_is_compared_with_a_baseline_that_need_not_be_feasible(show):
    today = {"c": 1e-6, "turns": 9, "core": "air"}
    optimizer = add_coils(IMFWA(COIL, seed=1, baseline=today))
    [baseline] = optimizer.add([today], [{"loss": 0.5, "gain": 2, "heat": 99, "bias": 1}])
    optimizer.focus("turns <= 5", "loss <= 0.2")
    page = show(optimizer)
    expect(page.locator("#focus")).to_contain_text("Focus: turns <= 5; loss <= 0.2.")
    assert (table(page, "sets")[-1]["id"], table(page, "sets")[-1]["loss"]) == (str(baseline), "0.5")
    assert trace(page, "front", "baseline")["y"] == [2]
    row = next(row for row in table(page, "designs") if row["id"] == "3")
    assert (row["loss"], row["gain"]) == ("0.1\n-80%", "1\n-50%")
    assert row_of(page, 3).locator("small").evaluate_all("all => all.map(one => one.title)") == [
        "better",
        "worse",
    ]
    row_of(page, 3).locator("input").click()
    assert transposed(page, "held")["heat"] == ["99", "20\n-79.8%"]
    assert baseline not in listed_ids(page)


def test_a_noisy_study_shows_and_limits_its_estimates(show):
    optimizer = IMFWA(Problem.box([0], [1], n_objectives=2), seed=1, noisy=True)
    x = np.repeat(np.linspace(0, 1, 12), 3)[:, None]
    optimizer.add(x, np.hstack([x, 1 - x]) + np.random.default_rng(1).normal(0, 0.03, (36, 2)))
    result = optimizer.result()
    page = show(optimizer)
    shown = np.array([row["f1"].split(" ± ") for row in table(page, "designs")], float)
    assert shown == pytest.approx(np.column_stack([result.f[:, 0], result.f_error[:, 0]]), abs=1e-3)
    assert sorted(trace(page, "front", "errors")["error_y"]["array"]) == sorted(result.f_error[:, 1])
    add_limit(page, "f1", "<=", "0.5")
    expect(page.locator("#within")).to_contain_text("6 of 12 feasible designs")
