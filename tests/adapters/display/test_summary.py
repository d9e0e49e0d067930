import io
import json

import numpy as np
import pytest

from asktell_imfwa import IMFWA, Choice, Problem, Real
from asktell_imfwa.adapters.display.summary import format_summary, has_choice, print_summary, summarise
from asktell_imfwa.adapters.display.wording import with_error

from ...noisy_result import noisy_result
from .cases import COIL, CORES, FINS, MARKED_UP, MARKUP, add_fins, add_marked_up, coils, fail_with


@pytest.fixture(autouse=True)
def wide_terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")


def summary_of(optimizer, **options):
    return summarise(optimizer.result(), optimizer.history(), **options)


def printed(optimizer, **options):
    file = io.StringIO()
    print_summary(summary_of(optimizer, **options), file)
    return file.getvalue()


def test_the_table_has_a_compromise_from_each_set():
    optimizer = coils()
    headline, _, header, _, *rows = printed(optimizer).splitlines()[:7]
    assert headline == f"{len(optimizer.result())} designs in 3 sets. A compromise from each:"
    assert header.split() == ["set", "id", "c", "turns", "core", "loss", "gain", "heat", "bias"]
    by_core = {row.split()[4]: row.split()[2:] for row in rows}
    assert sorted(by_core) == CORES
    assert by_core["air"] == ["3.1623e-08", "4", "air", "0.5", "5", "20", "1"]


def test_failures_are_counted_by_cause_and_rare_causes_are_added_up():
    text = printed(fail_with(IMFWA(COIL, seed=1), "step 1", "step 2\nlog", *"abcdefghij"))
    assert text.splitlines()[:5] == [
        "No results yet.",
        "",
        "12 evaluations failed:",
        "   2  step # (latest: id 1)",
        "   1  a (id 2)",
    ]
    assert text.endswith("   3  of 3 other causes\n")


def test_a_fit_shows_how_sure_its_parameters_are():
    rng, times = np.random.default_rng(1), np.linspace(0, 1, 20)
    problem = Problem(
        variables={"slope": (0, 4), "level": (0, 2)},
        constants={"measured": 2 * times + 1 + rng.normal(0, 0.05, 20)},
        computed={"misfit": "rms(curve - measured)"},
        objectives={"misfit": "min"},
    )
    optimizer, x = IMFWA(problem), [*rng.random((15, 2)) * [4, 2], [2, 1]]
    optimizer.add(x, [{"curve": slope * times + level} for slope, level in x])
    summary = summary_of(optimizer)
    [found], text = (one["intervals"] for one in summary.to_dict()["sets"]), format_summary(summary)
    low, high = found["slope"]
    assert 1.8 < low < 2 < high < 2.2
    assert f"95% confidence intervals:\n  set 0: slope {low:.5g} to {high:.5g}, level " in text
    assert "What matters" not in text


def test_it_says_when_nothing_is_feasible():
    assert printed(coils(heat=99)).startswith("No design meets the constraints yet.")
    assert not any(one["feasible"] for one in summary_of(coils(heat=99)).to_dict()["sets"])


def test_a_narrow_terminal_folds_the_table_and_cuts_no_number(monkeypatch):
    whole = printed(coils())
    monkeypatch.setenv("COLUMNS", "36")
    folded = printed(coils())
    assert max(map(len, folded.splitlines()[1:])) <= 36
    assert set(whole.split()) == set(folded.split())


def test_many_sets_and_variables_leave_it_short_and_keep_the_variable_that_matters():
    variables = {f"x{k}": Real(0, 1) for k in range(20)} | {"part": Choice(range(40))}
    optimizer = IMFWA(Problem(variables=variables, objectives={"f": "min"}), seed=1)
    optimizer.add(np.column_stack([np.zeros((40, 20)), np.arange(40)]), np.zeros((40, 1)))
    lines = printed(optimizer).splitlines()
    assert lines[34] == "  and 10 more sets and 9 more variables"
    assert "part" in lines[2].split()
    assert len(summary_of(optimizer).to_dict()["sets"]) == 40


def test_a_narrow_range_gets_the_digits_that_matter():
    optimizer = IMFWA(Problem(variables={"hz": Real(1e9, 1e9 + 100)}, objectives={"f": "min"}), seed=1)
    optimizer.add([[1e9 + 12.5]], [[0]])
    assert "1000000012.5" in printed(optimizer)


def test_users_text_stays_text_and_cannot_steer_the_terminal():
    text = printed(add_marked_up(IMFWA(MARKED_UP, seed=1)))
    assert all(name in text for name in MARKUP)
    assert "\x1b" not in text
    assert "\\x1b[2J" in text


def test_an_ascii_log_takes_any_text():
    file = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    print_summary(summary_of(fail_with(IMFWA(COIL, seed=1), "Γ > 1")), file)
    assert b"\\u0393 > 1" in file.buffer.getvalue()


def test_plain_data_holds_the_designs_in_full():
    optimizer = fail_with(coils(), "licence")
    plain = json.loads(json.dumps(summary_of(optimizer).to_dict(), allow_nan=False))
    assert [one["params"] for one in plain["sets"]] == [d.params for d in optimizer.result().alternatives()]
    assert sum(one["size"] for one in plain["sets"]) == len(optimizer.result())
    assert plain["failures"] == [{"cause": "licence", "count": 1, "ids": [73]}]


def test_sets_that_perform_alike_are_alternatives_and_get_a_sensitivity():
    optimizer = coils()
    assert has_choice(optimizer.result())
    text = printed(optimizer, sensitivity=True)
    assert "11 designs: core is iron; an alternative to every other set." in text
    # A hundredth of three decades is 0.03 of the one decade that spans the front.
    assert text.count(" 3.00%\n") == 3
    assert "It comes from models" in text
    assert "ensitivity" not in printed(optimizer)


def test_pieces_of_a_front_are_no_alternatives_and_an_unused_variable_is_blank():
    optimizer = add_fins(IMFWA(FINS, effort="quick"))
    assert not has_choice(optimizer.result())
    text = printed(optimizer)
    header, _, *rows = text.splitlines()[2:6]
    assert header.split() == ["set", "id", "wall", "kind", "fin", "gap", "heat"]
    assert sorted(row.split()[3:-1] for row in rows) == [["finned", "5", "0"], ["plain", "0"]]
    assert "kind is plain; no other set covers its part of the front." in text
    assert "alternative" not in text
    assert "Findings:\n  - gap (0) sits at its lower bound in all the best designs." in text


def test_a_noisy_study_shows_its_errors():
    problem = Problem.box([0], [1], n_objectives=2)
    result = noisy_result(problem, [[0.5]], [[12.3456, 7]], [[0.4249, 0.01]], [[13, 7.5]])
    summary = summarise(result, IMFWA(problem).history())
    assert "12.35 +/- 0.42  7 +/- 0.01" in format_summary(summary)
    (plain,) = summary.to_dict()["sets"]
    assert (plain["errors"], plain["measured"]) == ({"f1": 0.4249, "f2": 0.01}, {"f1": 13, "f2": 7.5})


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [(123456, 789, "123460 +/- 790"), (0, 0.5, "0 +/- 0.5"), (-1.234e-9, 5e-11, "-1.234e-09 +/- 5e-11")],
)
def test_a_value_ends_where_its_error_does(value, error, text):
    assert with_error(value, error) == text


def test_a_variable_that_is_an_objective_has_one_column_under_noise_too():
    problem = Problem(variables={"wall": Real(0, 1)}, objectives={"loss": "min", "wall": "min"})
    result = noisy_result(problem, [[0.5]], [[3]], [[0.4, 1e-9]], [[3.5, 0.5]])
    assert format_summary(summarise(result, IMFWA(problem).history())).count("wall") == 1
