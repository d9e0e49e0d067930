"""Each finding is made where it is true, and withheld where it only seems so."""

import pickle

import numpy as np
import pytest

from asktell_imfwa import IMFWA, Choice, Integer, Problem, Real

from ...repository import code_blocks, run_python
from .studies import box, guided, result_of, trade_off

SIZES = pytest.mark.parametrize("n", [60, 100, 400])
GOALS = {"f1": "min", "f2": "min"}


def found(words, *study, **options):
    return [sentence for sentence in result_of(*study, **options).findings() if words in sentence]


@SIZES
def test_a_plain_study_has_no_findings(n):
    x = guided(3, {1: 0.3, 2: 0.6}, n)
    outputs = trade_off(x[:, 0], (x[:, 1] - 0.3) ** 2 + (x[:, 2] - 0.6) ** 2)
    assert result_of(box(3), x, outputs, asked=True).findings() == []


@pytest.mark.parametrize(("n", "dims", "m"), [(12, 2, 2), (50, 3, 1), (60, 2, 2), (100, 6, 3), (300, 4, 2)])
def test_random_data_has_no_findings(n, dims, m):
    said = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        x = rng.uniform(-0.2, 1.2, (n, dims)).clip(0, 1)
        x[:, 0] = rng.random(n)
        said += result_of(box(dims, m, 1), x, rng.normal(size=(n, m + 1)), rng.random(n) < 0.15).findings()
    assert said == []


@SIZES
def test_a_bound_is_named_only_if_it_holds_the_designs_back(n):
    x = guided(5, {1: 1, 2: 0, 3: 0.01}, n)
    x[n // 4 :, 4] = 0  # where the search happened to leave it
    outputs = trade_off(x[:, 0], 1 - x[:, 1] + x[:, 2] + (x[:, 3] - 0.01) ** 2)
    lower, upper = found("bound", box(5), x, outputs)
    assert lower.startswith("x3 (0) sits at its lower bound in all the best designs. Widen")
    assert upper.startswith("x2 (1) sits at its upper bound in all the best designs.")


def test_a_variable_that_was_never_varied_is_neither_held_back_nor_idle():
    t = np.linspace(0, 1, 60)
    assert result_of(box(3), np.column_stack([t, 0 * t, 0 * t + 0.5]), trade_off(t)).findings() == []


def test_the_bounds_of_levels_are_named_by_value_and_an_unused_variable_is_at_none():
    variables = {
        "t": Real(0, 1),
        "size": Choice([10, 12, 15, 18], ordered=True),
        "fins": Integer(0, 3, when="size < 18"),
    }
    rng = np.random.default_rng(0)
    x = np.column_stack([rng.random(120), rng.integers(0, 4, 120), rng.integers(0, 4, 120)])
    x[60:, 1] = 3
    x[x[:, 1] == 3, 2] = 0
    outputs = trade_off(x[:, 0], 3 - x[:, 1] + x[:, 2])
    (sentence,) = result_of(Problem(variables=variables, objectives=GOALS), x, outputs).findings()
    assert sentence.startswith("size (18) sits at its upper bound")


@SIZES
@pytest.mark.parametrize("ripple", [0, 0.005])
def test_variables_that_do_not_matter_are_named(n, ripple):
    x = guided(4, {1: 0.3}, n)
    outputs = trade_off(x[:, 0], (x[:, 1] - 0.3) ** 2) + ripple * np.sin(977 * x[:, :2])
    (sentence,) = found("matter", box(4), x, outputs)
    assert sentence.startswith("x3 and x4 do not matter")


@SIZES
@pytest.mark.parametrize(
    "case", ["tied to another", "mirrored", "periodic", "in a sum", "dwarfed", "in a limit"]
)
def test_a_variable_that_only_seems_idle_is_not_named(n, case):
    x = guided(3, {2: 0.5}, n)
    t, v, w = x.T
    late, beside, limit = slice(n // 4, None), (w - 0.5) ** 2, -1 + 0 * t
    if case == "tied to another":
        v[late] = t[late]
        beside += (v - t) ** 2
    elif case == "mirrored":
        v[late] = np.resize([0.2, 0.8], len(v[late]))
        beside += 4 * (abs(v - 0.5) - 0.3) ** 2
    elif case == "periodic":
        v[late] = np.resize(np.arange(8) / 7, len(v[late]))
        beside += 0.3 * np.sin(7 * np.pi * v) ** 2
    elif case == "in a sum":
        t = 0.7 * t + 0.3 * v
    elif case == "dwarfed":
        t, beside = 0.8 * t + 0.2 * v, 1e4 * beside
    else:
        limit = v - 2
    assert found("matter", box(3, 2, 1), x, np.column_stack([trade_off(t, beside), limit])) == []


def test_a_choice_that_brings_a_variable_into_use_is_not_idle():
    variables = {
        "t": Real(0, 1),
        "kind": Choice(["plain", "finned"]),
        "fin": Real(0, 1, when='kind == "finned"'),
    }
    x = np.random.default_rng(0).random((80, 3))
    x[:, 1] = np.arange(80) % 2
    x[:, 2] *= x[:, 1]
    assert (
        found("matter", Problem(variables=variables, objectives=GOALS), x, trade_off(x[:, 0], x[:, 2])) == []
    )


@SIZES
def test_only_the_constraint_that_holds_the_designs_back_is_active(n):
    constraints = {"heat": "<= 85", "slack": "<= 300", "excess": "<= 0"}
    problem = Problem(variables=box(2).variables, objectives=GOALS, constraints=constraints)
    x = guided(2, {1: 0.5}, n)
    t, v = x.T
    outputs = np.column_stack([trade_off(t, 1 - v), 35 + 100 * v, 299 + 0.5 * t, np.maximum(0.1 - v, 0)])
    (sentence,) = found("active", problem, x, outputs)
    assert sentence.startswith("The constraint heat <= 85 is active: it is at its limit in")


@pytest.mark.parametrize("beyond", [0.001, -0.001])
def test_a_constraint_is_active_though_nearly_all_evaluations_lie_at_its_limit(beyond):
    problem = Problem(variables=box(2).variables, objectives=GOALS, constraints={"length": "<= 50"})
    rng = np.random.default_rng(0)
    t, v = rng.random(40), np.append(rng.uniform(0, 0.5, 8), 0.5 - rng.uniform(0, 1e-4, 32))
    v[-1] += beyond
    outputs = np.column_stack([trade_off(t, 1 - v), 100 * v])
    assert found("length <= 50 is active", problem, np.column_stack([t, v]), outputs)


def test_it_says_which_constraint_is_never_met():
    t = np.linspace(0, 1, 21)
    never = result_of(box(1, 2, 2), t[:, None], np.column_stack([trade_off(t), t + 0.25, t - 0.5]))
    assert never.findings() == ["No evaluation meets the constraint g1 <= 0. The nearest value is 0.25."]
    apart = result_of(box(1, 2, 2), t[:, None], np.column_stack([trade_off(t), t - 0.2, 0.8 - t]))
    assert apart.findings() == [
        "Each constraint is met by some evaluation, but no evaluation meets them all."
    ]


def test_objectives_agree_only_once_the_search_has_closed_in():
    rng = np.random.default_rng(0)
    off = rng.uniform(-0.5, 0.5, (80, 2)) * np.geomspace(1, 1e-4, 80)[:, None]
    assert found("f1 and f2 do not conflict", box(2), off + 0.5, off**2 @ [[1, 1], [1, 5]])
    # Far from a short front, both fall together, and one design is the best in both.
    far = rng.uniform(0.3, 1, (80, 2))
    outputs = np.column_stack([((far - [0.01, 0]) ** 2).sum(1), ((far - [0, 0.01]) ** 2).sum(1)])
    assert len(set(outputs.argmin(0))) == 1
    assert found("conflict", box(2), far, outputs) == []


def test_two_of_three_objectives_agree_only_if_they_do_all_along_the_front():
    x = np.random.default_rng(0).random((80, 2))
    x[0] = 0
    t, v = x.T
    (sentence,) = found("conflict", box(2, 3), x, np.column_stack([t, 1 - t, np.exp(t)]))
    assert sentence.startswith("f1 and f3 do not conflict")
    assert found("conflict", box(2, 3), x, np.column_stack([t * v, t * (1 - v), 1 - t])) == []


def test_an_objective_that_never_changes_is_named():
    t = np.linspace(0, 1, 30)
    assert found(
        "f3 has the same value in all 30", box(1, 3), t[:, None], np.column_stack([trade_off(t), 0 * t])
    )


@pytest.mark.parametrize(
    ("fails", "region"),
    [
        (lambda x: x[:, 1] > 0.7, "(x2 above 0.7):"),
        (lambda x: (x[:, 0] < 0.5) & (x[:, 2] > 0.6), "(x1 below 0.5 and x3 above 0.6):"),
        (lambda x: x[:, 3] == 1, "(mesh is hex):"),
    ],
)
def test_the_region_of_failures_is_named(fails, region):
    problem = Problem(
        variables={**box(3).variables, "mesh": Choice(["tet", "hex", "mixed"])}, objectives=GOALS
    )
    rng = np.random.default_rng(0)
    x = np.column_stack(
        [rng.integers(0, 10, (100, 3)) / 10 + rng.uniform(0.04, 0.06, (100, 3)), np.arange(100) % 3]
    )
    sentences = result_of(problem, x, trade_off(x[:, 0]), fails(x)).findings()
    assert any(region in sentence for sentence in sentences)
    assert not any(region[1:].split()[-3] in sentence for sentence in sentences if "matter" in sentence)


def test_an_outage_is_not_blamed_on_the_designs_that_were_being_tried():
    x = guided(2, {1: 0.95}, 100)
    x[:60, 1] = np.random.default_rng(1).random(60)
    x[:3, 1] = 0.95
    assert found("failures", box(2), x, trade_off(x[:, 0]), np.arange(100) >= 60) == []


def test_a_front_is_still_improving_only_if_the_last_sparks_moved_it():
    x = np.column_stack([np.resize(np.linspace(0, 1, 10), 100), np.linspace(1, 0.1, 100)])
    outputs = trade_off(x[:, 0], x[:, 1])
    (sentence,) = found("improving", box(2), x, outputs, asked=True)
    assert "the last 20 evaluations moved it by 20% of its extent" in sentence
    assert found("improving", box(2), x[::-1], outputs[::-1], asked=True) == []
    assert found("improving", box(2), x, outputs, asked=False) == []


def test_a_result_explains_the_history_that_it_was_made_from():
    x = guided(3, {1: 0})
    optimizer = IMFWA(box(3), effort="quick")
    ids = optimizer.add(x, trade_off(x[:, 0], x[:, 1]))
    before, result = optimizer.result(), optimizer.result()
    expected = before.findings(), before.sensitivity().tolist()
    optimizer.tell(ids, np.random.default_rng(0).random((len(x), 2)), replace=True)
    assert len(expected[0]) == 2
    for same in (result, pickle.loads(pickle.dumps(result))):
        assert (same.findings(), same.sensitivity().tolist()) == expected


def test_the_manuals_example_finds_its_bound(tmp_path):
    printed = run_python("-c", *code_blocks("docs/results.md", "python"), cwd=tmp_path)
    assert "gap (0) sits at its lower bound" in printed


@pytest.mark.parametrize(("aim", "active"), [(0.9, ["b + c <= 1"]), (0.3, [])])
def test_a_rule_is_named_only_if_it_holds_the_designs_back(aim, active):
    variables = dict.fromkeys("abcde", Real(0, 1))
    problem = Problem(
        variables=variables, objectives=GOALS, rules=["b + c <= 1", "d + e == 1", "b < c + 0.8"]
    )
    x = guided(5, {1: min(aim, 0.5), 2: min(aim, 0.5)}, 100)
    x[:, 2], x[:, 4] = np.minimum(x[:, 2], 1 - x[:, 1]), 1 - x[:, 3]
    if active:
        x[50:, 2] = 1 - x[50:, 1]
    outputs = trade_off(x[:, 0], (x[:, 1] - aim) ** 2 + (x[:, 2] - aim) ** 2)
    sentences = found("The rule", problem, x, outputs)
    assert [sentence.removeprefix("The rule ").partition(" is active")[0] for sentence in sentences] == active
