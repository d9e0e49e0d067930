"""The report in a real browser, used with the mouse."""

import numpy as np
import pytest
from playwright.sync_api import expect

from asktell_imfwa import IMFWA, Fidelity, Problem
from asktell_imfwa.adapters.runner.recording import Answer
from asktell_imfwa.adapters.runner.session import open_session
from asktell_imfwa.adapters.study import Study
from benchmarks.chromium import locate, point_at

from ..display.cases import (
    COIL,
    CORES,
    FINS,
    MARKED_UP,
    MARKUP,
    add_coils,
    add_fins,
    add_marked_up,
    fail_with,
)
from .reader import add_limit, axis_titles, listed_ids, lit, pick, reload, sections, table, trace


@pytest.fixture
def coil(tmp_path):
    return Study.create(tmp_path / "coil", COIL, seed=1)


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=4)
    page.mouse.up()


def on_axis(page, name, share):
    """The place on the screen of a share of an axis of the parallel coordinates."""
    rail = page.locator("#parallel .axis").filter(has=page.get_by_text(name, exact=True)).locator(".rail")
    rail.evaluate("rail => rail.scrollIntoView({block: 'center'})")
    box = rail.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + (1 - share) * box["height"]


def test_a_click_on_the_front_lights_up_the_twins_and_lists_their_values(show, coil):
    page = show(add_coils(coil))
    expect(page.locator("#headline")).to_contain_text("in 3 sets")
    front, space = (page.locator(chart).bounding_box() for chart in ("#front", "#space"))
    assert front["y"] == space["y"] and front["x"] + front["width"] <= space["x"]
    assert len(set(trace(page, "front", "designs")["marker"]["color"])) == 3

    pick(page, "front", 0.2, 2)
    rows = table(page, "twins")
    assert sorted(row["core"] for row in rows) == CORES
    assert {(row["c"], row["loss"], row["gain"]) for row in rows} == {("1.5849e-8", "0.2", "2")}
    assert all(row["mesh"] == f"{row['core']} mesh" for row in rows)
    assert (sorted(lit(page, "space")), lit(page, "front")) == ([0, 1, 2], [2, 2, 2])
    assert page.locator("#differences li").count() == 2

    pick(page, "space", 10**-7.1, CORES.index("ferrite"))
    assert sorted((row["core"], row["loss"]) for row in table(page, "twins")) == [
        ("air", "0.9"),
        ("ferrite", "0.9"),
    ]
    assert lit(page, "space") == [0, 1]
    assert sorted(page.locator("#space .textpoint").all_text_contents()) == sorted(
        row["set"].removeprefix("●") for row in table(page, "twins")
    )
    expect(page.locator("#twins .picked")).to_contain_text("ferrite")
    iron = next(design for design in coil.result().alternatives() if design.params["core"] == "iron")
    expect(page.locator("#twinless")).to_have_text(
        f"No design in set {iron.set_id} comes near its performance."
    )

    page.click("#sets tr:has-text('core is iron')")
    expect(page.locator("#picked")).to_contain_text(f"Design {iron.id} ")


def test_menus_change_the_axes_and_a_drag_rules_designs_out(show, coil):
    page = show(add_coils(coil))
    assert axis_titles(page, "space") == ["c", "core"]
    page.select_option("#space-y", label="gain")
    expect(page.locator("#space .ytitle")).to_have_text("gain (max)")

    drag(page, on_axis(page, "core", 0.8), on_axis(page, "core", 1.05))
    expect(page.locator("#within")).to_have_text("11 of 73 feasible evaluations meet your limits.")
    assert len(trace(page, "front", "designs")["x"]) == 11
    assert {row["core"] for row in table(page, "designs")} == {"iron"}
    drag(page, on_axis(page, "gain", 0.7), on_axis(page, "gain", 0.25))
    assert page.locator(".chip").all_inner_texts()[2:] == ["gain ≥ 2.5 (met by 49)×", "gain ≤ 7 (met by 55)×"]
    assert len(listed_ids(page)) == 3

    page.mouse.click(*on_axis(page, "loss", 0.3))
    assert [row["loss"] for row in table(page, "twins")] == ["0.3"]
    expect(page.locator("#twinless")).to_contain_text("Your limits rule out its twin in sets")


def test_the_table_of_designs_sorts_and_follows_the_charts(show, coil):
    page = show(add_coils(coil))
    assert len(table(page, "designs")) == 73
    for descending in (False, True):
        page.click("#designs th:has-text('gain') button")
        gains = [float(row["gain"]) for row in table(page, "designs")]
        assert gains == sorted(gains, reverse=descending)
    page.click("#designs tbody tr:first-child")
    assert lit(page, "front") == [10, 10]

    pick(page, "front", 0.2, 2)
    assert page.locator("#designs .twin").count() == 2
    row, box = (page.locator(one).bounding_box() for one in ("#designs .picked", "#designs-section .scroll"))
    assert box["y"] < row["y"] < box["y"] + box["height"]
    assert table(page, "twins")[0]["sensitivity"] == "3.00"
    expect(page.locator("#designs-note")).to_contain_text("This front has no knee.")
    expect(page.locator("#sets")).to_contain_text("core is iron")


def test_the_knee_the_findings_and_pieces_of_one_front(show, tmp_path):
    page = show(add_fins(Study.create(tmp_path, FINS, seed=1)))
    rows = table(page, "designs")
    assert [row["wall"] for row in rows if "knee" in row["set"]] == ["1.6"]
    expect(page.locator("#front .annotation-text")).to_have_text("knee")
    assert page.evaluate("front.layout.annotations[0].x") == 1.6
    assert {(row["kind"], row["fin"]) for row in rows} == {("plain", ""), ("finned", "5")}
    assert page.locator("#designs th:has-text('wall')").count() == 1
    expect(page.locator("#findings")).to_contain_text("gap (0) sits at its lower bound")
    assert "alternative" not in page.inner_text("#sets")
    assert table(page, "problem")[2]["range"] == '1 to 9, when kind == "finned"'


def test_a_zoom_outlasts_a_click_a_reset_goes_back_to_the_present_axes_and_a_picture_is_saved(show, coil):
    page = show(add_coils(coil))
    page.select_option("#front-x", label="gain")
    expect(page.locator("#front .xtitle")).to_have_text("gain (max)")
    x_range = "front._fullLayout.xaxis.range"
    whole = page.evaluate(x_range)
    drag(page, locate(page, "front", 1, 1), locate(page, "front", 4, 4))
    page.wait_for_function(f"() => {x_range}[1] < 5")
    pick(page, "front", 2, 2)
    assert page.evaluate(x_range)[1] < 5
    page.click("#front .modebar-btn[data-title^=Reset]")
    assert page.evaluate(x_range) == whole
    with page.expect_download() as download:
        page.click("#front .modebar-btn[data-title^=Download]")
    assert download.value.path().read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("evaluations", "drawing"), [(40, ".bars .point"), (3200, ".hm image")])
def test_failures_convergence_and_workers_of_a_run(show, tmp_path, evaluations, drawing):
    problem = Problem.box([0] * 3, [1] * 3, n_objectives=2)
    with open_session(problem, tmp_path, seed=1, reproducible=False) as session:
        batch = session.record_and_ask([], evaluations)
        answers = []
        for k, spark in enumerate(batch):
            outputs = {"f1": spark.x[0], "f2": spark.x[1]} if spark.x[2] < 0.5 else None
            answers.append(
                Answer(spark.id, outputs, f"diverged at step {k}\nthe log", k % 2, k // 2, k // 2 + 1)
            )
        session.record_and_ask(answers, 0)
    page = show(tmp_path)

    failed = batch[batch.x[:, 2] >= 0.5]
    expect(page.locator("#causes summary")).to_have_text(f"✕{len(failed):,}diverged at step #")
    page.click("#causes summary")
    expect(page.get_by_text("the log")).to_be_visible()
    assert axis_titles(page, "failures")[1] == "x3"
    assert min(trace(page, "failures", "cause 0")["y"]) >= 0.5
    assert page.evaluate("convergence.data[0].x.at(-1)") == evaluations
    expect(page.locator("#timeline-note")).to_contain_text("2 workers, busy 100% of the time")
    expect(page.locator(f"#timeline {drawing}").first).to_be_visible()


def test_users_text_stays_text(show, tmp_path):
    page = show(add_marked_up(Study.create(tmp_path / "a&amp;b $title", MARKED_UP, seed=1)))
    assert page.title() == page.inner_text("h1") == "a&amp;b $title"
    assert axis_titles(page, "space") == MARKUP[:2]
    assert axis_titles(page, "front") == [f"{name} (min)" for name in MARKUP[2:]]
    assert page.locator("#space .ytick").all_text_contents() == ["<i>a</i>", "$\\frac{$"]
    expect(page.locator("#parallel .tick").filter(has_text="<i>a</i>")).to_have_count(1)
    point_at(page, "front", 0.1, -0.1)
    expect(page.locator("#front .hovertext")).to_contain_text(f"{MARKUP[0]} = 0.1")
    expect(page.locator("#causes")).to_contain_text(f"{MARKUP[1]}\\x1b[2J")
    assert table(page, "twins")[0]["__proto__"] == MARKUP[0]
    add_limit(page, MARKUP[1], "==", "<i>a</i>")
    reload(page)
    assert page.inner_text(".chip") == f"{MARKUP[1]} = <i>a</i>×"
    assert page.locator("img, i, svg a").count() == 0


def test_one_variable_and_one_objective(show, tmp_path):
    study = Study.create(tmp_path, Problem.box([-2], [2], n_objectives=1), seed=1)
    x = np.linspace(-2, 2, 41)[:, None]
    study.add(x, (abs(x) - 1) ** 2)
    page = show(study)
    assert axis_titles(page, "front") == ["id", "f1 (min)"]
    assert axis_titles(page, "space") == ["x1", "f1 (min)"]
    assert axis_titles(page, "convergence") == ["evaluations", "best f1"]
    assert sorted(row["x1"] for row in table(page, "twins")) == ["-1", "1"]


def test_many_variables_and_objectives(show, tmp_path):
    study = Study.create(tmp_path, Problem.box([0] * 60, [1] * 60, n_objectives=6), seed=1)
    x = np.zeros((12, 60))
    x[:, 50:56] = np.tile(np.eye(6), (2, 1))
    x[6:, 59] = 1
    study.add(x, x[:, 50:56])
    page = show(study)
    axes = page.locator("#parallel .axis .name:not(.tick *)").all_text_contents()
    assert len(axes) == 46
    assert {"f1", "f6", "x51", "x60"} <= set(axes[:6] + axes[-7:])
    assert page.evaluate("document.body.scrollWidth <= innerWidth")


def test_no_results_then_only_failures_then_nothing_feasible(show, coil):
    page = show(coil)
    assert (page.inner_text("#headline"), sections(page)) == ("No results yet.", [])
    assert table(page, "problem")[2] == {
        "name": "core",
        "role": "variable",
        "range": "one of air, ferrite, iron",
    }

    page = show(fail_with(coil, "no licence"))
    expect(page.locator("#headline")).to_contain_text("every evaluation so far has failed")
    assert sections(page) == ["failures-section"]

    page = show(add_coils(coil, heat=99))
    expect(page.locator("#headline")).to_contain_text("No design meets the constraints")
    assert set(page.locator("#twins .broken").all_text_contents()) == {"99"}


def test_constraints_alone_are_drawn_in_place_of_a_front(show, tmp_path):
    study = Study.create(tmp_path, Problem(variables={"a": (0, 1)}, constraints={"wave": ">= 0.5"}))
    x = np.linspace(0, 1, 40)[:, None]
    study.add(x, np.sin(12 * x))
    page = show(study)
    expect(page.locator("#headline")).to_contain_text("feasible designs in 2 sets")
    assert axis_titles(page, "space") == ["a", "wave (>= 0.5)"]
    assert [int(row["id"]) for row in table(page, "sets")] == [
        one.id for one in study.result().alternatives()
    ]
    add_limit(page, "a", ">=", "0.5")
    assert listed_ids(page) == np.flatnonzero((x >= 0.5) & (np.sin(12 * x) >= 0.5)).tolist()


def test_no_cheap_value_is_shown(show):
    variables = {"a": (0, 1), "mesh": Fidelity(["coarse", "fine"], costs=[1, 10])}
    optimizer = IMFWA(Problem(variables=variables, objectives={"f": "min", "g": "min"}), budget=50)
    a = np.linspace(0, 1, 12).tolist()
    optimizer.add([{"a": t, "mesh": "coarse"} for t in a], [[t - 5, -t - 5] for t in a])
    assert "No results yet at the last level" in show(optimizer).inner_text("#headline")

    exact = optimizer.add([{"a": t, "mesh": "fine"} for t in a], [[t, 1 - t] for t in a])
    page = show(optimizer)
    expect(page.locator("#counts")).to_contain_text("12 results · 12 more at cheap levels")
    page.check("#everything")
    assert listed_ids(page) == exact.tolist()
    assert page.evaluate("front.data.flatMap(trace => trace.y).filter(y => y < 0)") == []
    assert page.locator("#drivers .tile figcaption .name").all_text_contents() == ["a", "a"]
