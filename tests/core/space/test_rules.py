import itertools
import re

import numpy as np
import pytest
from scipy.optimize import isotonic_regression

from asktell_imfwa import IMFWA, Choice, InputError, Integer, Problem, Real
from asktell_imfwa.search.extended.maximising import climb
from asktell_imfwa.state.space import Space

from ..cases import refused

UNIT = Real(0, 1)
METALS = Choice(["Al", "Cu", "Fe"])


def ruled(variables, *rules, **more):
    named = dict(zip("abcdefgh", variables, strict=False))
    return Problem(variables=named, objectives={"near": "min", "far": "min"}, rules=rules, **more)


MIXTURE = ruled([UNIT] * 7, "a + b + c + d + e + f + g == 1")
ORDER = ruled([UNIT] * 8, "a < b < c < d < e < f < g < h")
# Each with its meaning in plain Python.
CASES = {
    "mixture": (MIXTURE, lambda *x: abs(sum(x) - 1) < 1e-12),
    "order": (ORDER, lambda *x: all(np.diff(x) > 0)),
    "ring": (ruled([UNIT] * 2, "0.5 <= hypot(a, b) <= 0.51"), lambda a, b: 0.5 <= np.hypot(a, b) <= 0.51),
    "circle": (ruled([UNIT] * 2, "a**2 + b**2 - 0.5 == 0"), lambda a, b: abs(a * a + b * b - 0.5) < 1e-12),
    "both sides": (ruled([UNIT] * 3, "a + b >= 1", "a + b <= 1"), lambda a, b, c: abs(a + b - 1) < 1e-12),
    "tiny": (
        ruled([Real(1e-12, 1e-9, log=True)] * 3, "a + b + c == 5e-10"),
        lambda *x: abs(sum(x) - 5e-10) < 1e-21,
    ),
    "steps": (
        ruled([Real(0, 1, step=0.05)] * 5, "a + b + c + d + e == 1"),
        lambda *x: abs(sum(x) - 1) < 1e-12,
    ),
    "pitch": (
        ruled([Integer(1, 40), Real(2, 9), UNIT], "a * b == 100"),
        lambda a, b, c: abs(a * b - 100) < 1e-9,
    ),
    "choices": (
        ruled([METALS, METALS, UNIT], "a != b", 'c > 0.9 if a == "Al" else not c > 0.1'),
        lambda a, b, c: a != b and (c > 0.9 if a == "Al" else c <= 0.1),
    ),
    "catalogue": (
        ruled([Choice([10, 22, 47, 100, 220], ordered=True)] * 2 + [UNIT], "2 < a / b < 3 + c"),
        lambda a, b, c: 2 < a / b < 3 + c,
    ),
    "band": (
        ruled(
            [Integer(1, 30), Real(0.5, 9, step=0.5), Real(0, 1, when="a > 9")], "0.32 < b / (a + b) < 0.34"
        ),
        lambda a, b, c: 0.32 < b / (a + b) < 0.34 and (a > 9 or c == 0),
    ),
    "undefined": (ruled([Real(-1, 1), UNIT], "sqrt(a) < b / 4"), lambda a, b: a >= 0 and a**0.5 < b / 4),
    "computed": (ruled([UNIT] * 2, "area <= 0.01", computed={"area": "a * b"}), lambda a, b: a * b <= 0.01),
    "conditional": (
        ruled([METALS, UNIT, UNIT, Real(0, 1, when='a == "Cu"')], "b + c + d == 1"),
        lambda a, b, c, d: abs(b + c + d - 1) < 1e-12 and (a == "Cu" or d == 0),
    ),
}


def solved(problem, budget=None, **options):
    opt = IMFWA(problem, seed=1, budget=budget, **(options or {"effort": "quick"}))
    while not opt.done:
        batch = opt.ask(10)
        shares = batch.x / problem.upper
        opt.tell(batch, np.column_stack([((shares - aim) ** 2).sum(1) for aim in (0.1, 0.9)]))
    return opt


@pytest.mark.parametrize("options", [{"effort": "quick"}, {"variant": "paper", "archive_size": 20}])
@pytest.mark.parametrize("case", CASES)
def test_no_spark_breaks_a_rule_or_comes_twice(case, options):
    problem, holds = CASES[case]
    history = solved(problem, 120, **options).history()
    assert [design for design in history.params if not holds(*design.values())] == []
    assert len(np.unique(Space(problem).to_unit(history.x).round(9), axis=0)) == 120
    assert history.feasible.all()


@pytest.mark.parametrize("case", CASES)
def test_snapped_points_are_allowed_and_stay(case):
    space = Space(CASES[case][0])
    points = space.snap(np.random.default_rng(0).uniform(-0.2, 1.2, (5, 40, space.dims)))
    assert space.allows(points).all()
    np.testing.assert_array_equal(space.snap(points), points)
    assert space.snap(points[:0]).shape == space.spread_out(points[:0]).shape == (0, 40, space.dims)


def test_a_point_lands_on_the_nearest_point_of_the_boundary():
    points = np.random.default_rng(0).random((50, 8))
    np.testing.assert_allclose(
        Space(ORDER).snap(points), [isotonic_regression(p).x for p in points], atol=1e-4
    )
    disc = Space(ruled([UNIT] * 2, "a**2 + b**2 <= 0.25"))
    np.testing.assert_allclose(disc.snap(np.array([0.6, 0.8])), [0.3, 0.4], atol=1e-5)


def test_among_few_levels_a_point_lands_on_the_nearest_allowed_ones():
    space = Space(ruled([Integer(1, 60)] * 2, "a * b == 60"))
    points = space.to_unit(np.array([[9.0, 5], [30, 30], [1, 50]]))
    assert space.to_designs(space.snap(points)).prod(1).tolist() == [60] * 3
    assert space.to_designs(space.snap(points))[[0, 2]].tolist() == [[10, 6], [1, 60]]


def test_a_variable_that_a_move_to_the_boundary_makes_inactive_is_held():
    space = Space(ruled([UNIT, Real(0, 1, when="a > 0.6")], "a <= 0.5"))
    np.testing.assert_allclose(space.snap(np.array([0.9, 0.7])), [0.5, 0])


def test_random_points_spread_as_uniform_ones_do():
    rng = np.random.default_rng(0)
    for problem, uniform in (MIXTURE, rng.dirichlet([1] * 7, 2000)), (ORDER, np.sort(rng.random((2000, 8)))):
        points = Space(problem).spread_out(rng.random(uniform.shape))
        np.testing.assert_allclose(points.mean(0), uniform.mean(0), atol=0.04)
        np.testing.assert_allclose(points.std(0), uniform.std(0), rtol=0.25)
        assert (points == 0).any(1).mean() < 0.03


@pytest.mark.parametrize("n", [3, 7])
def test_random_points_do_not_pile_up_in_a_mixture_of_logarithmic_shares(n):
    space = Space(ruled([Real(1e-3, 1, log=True)] * n, " + ".join("abcdefg"[:n]) + " == 1"))
    points = space.spread_out(np.random.default_rng(0).random((1000, n)))
    assert space.allows(points).all()
    assert ((points == 0) | (points == 1)).any(1).mean() < 0.1
    assert len(np.unique(points.round(3), axis=0)) > 950


@pytest.mark.parametrize("case", CASES)
def test_candidates_are_all_but_allowed(case):
    space = Space(CASES[case][0])
    given = space.settle(np.random.default_rng(0).random((200, space.dims)))
    points = space.candidates(given)
    assert len(points)
    assert {*map(tuple, given[space.allows(given)])} <= {*map(tuple, points)}
    np.testing.assert_allclose(space.snap(points), points, atol=1e-3)


@pytest.mark.parametrize(
    ("variables", "rules", "limit"),
    [
        ([Real(5, 40), Choice([25]), UNIT], ["b - a >= 2"], 23),
        ([Real(-50, 50), UNIT], ["a <= 0"], 0),
        ([Real(1e-12, 1e-6, log=True), UNIT], ["a <= 4.7e-9"], 4.7e-9),
        ([Real(1, 9), UNIT], ["sqrt(a) <= 1.5"], 2.25),
        ([UNIT] * 3, ["a + b + c == 1", "a <= 0.2"], 0.2),
    ],
)
def test_a_design_on_a_boundary_has_the_number_that_the_rule_names(variables, rules, limit):
    opt = IMFWA(ruled(variables, *rules), seed=1, budget=60, effort="quick")
    while len(batch := opt.ask()):
        opt.tell(batch, np.column_stack([-batch.x[:, 0], batch.x[:, -1]]))
    a = opt.history().x[:, 0]
    assert set(a[a >= limit - 1e-8 * np.ptp(a)].tolist()) == {limit}
    assert opt.history().feasible.all()


def test_a_round_number_is_not_taken_if_rounding_would_break_the_rule():
    space = Space(ruled([Real(0.1, 0.1), UNIT], "a + b <= 0.3"))
    [[a, b]] = space.to_asked(space.snap(np.array([[0.9]])))
    assert 0.3 - 1e-10 < a + b <= 0.3


@pytest.mark.parametrize(
    ("problem", "aim", "best"),
    [
        (ruled([UNIT] * 4, "a + b + c + d == 1"), [0.8, 0.4, 0.1, -0.2], [0.7, 0.3, 0, 0]),
        (ruled([UNIT] * 4, "a <= b <= c", "d > 0.9 or d < 0.1"), [0.6, 0.4, 0.7, 0.5], [0.5, 0.5, 0.7, 0.1]),
    ],
)
def test_a_climb_on_a_model_follows_the_rules(problem, aim, best):
    start = np.array([0.3, 0.32, 0.33, 0.05])
    top = climb(lambda points: -200 * ((points - aim) ** 2).sum(1), start, Space(problem))
    np.testing.assert_allclose(top, best, atol=1e-3)


def test_the_search_follows_a_boundary():
    opt = IMFWA(ruled([UNIT] * 2, "a**2 + b**2 >= 0.64"), seed=1, budget=200, effort="quick")
    while len(batch := opt.ask()):
        opt.tell(batch, batch.x)
    x = opt.result().x
    assert (abs(np.hypot(*x.T) - 0.8) < 1e-6).sum() > 40
    assert np.ptp(x, axis=0).min() > 0.75


@pytest.mark.parametrize(
    ("problem", "designs"),
    [
        (
            ruled([Integer(1, 10)] * 8, "a < b < c < d < e < f < g < h"),
            [*itertools.combinations(range(1, 11), 8)],
        ),
        (ruled([Real(0.1, 0.3, step=0.1)] * 2, "a + b <= 0.3"), [(0.1, 0.1), (0.1, 0.2), (0.2, 0.1)]),
        (ruled([Integer(1, 999)] * 2, "a * b == 997"), [(1, 997), (997, 1)]),
        (ruled([Real(0, 1, step=0.25), UNIT], "a + b == 0.5"), [(0, 0.5), (0.25, 0.25), (0.5, 0)]),
        (ruled([UNIT], "a**2 == 0.25"), [(0.5,)]),
        (ruled([Real(1, 1)], "a < 2"), [(1,)]),
    ],
)
@pytest.mark.parametrize("options", [{"effort": "quick"}, {"variant": "paper"}])
def test_a_finite_space_runs_out(problem, designs, options):
    assert sorted(map(tuple, solved(problem, **options).history().x.round(9).tolist())) == designs


def test_a_design_that_breaks_a_rule_cannot_be_queued_but_is_kept_as_infeasible():
    opt = IMFWA(ruled([Integer(1, 3)] * 2, "a + b > 0", "a < b"), seed=1, effort="quick")
    with refused(opt, "row 1 breaks the rule 'a < b': a = 2.0, b = 2.0"):
        opt.enqueue([[1, 2], [2, 2]])
    opt.add([[2, 2], [1, 2]], [[0, 0], [5, 5]])
    assert opt.history().feasible.tolist() == [False, True]
    assert opt.result().x.tolist() == [[1, 2]]
    assert sorted(opt.ask(9).x.tolist()) == [[1, 3], [2, 3]]


@pytest.mark.parametrize(
    ("shares", "counts"),
    [
        ([0.333333, 0.333333, 0.333333], True),
        ([0.33, 0.33, 0.33], True),
        ([0.512, 0.0123, 0.476], True),  # three digits each
        ([0.3, 0.3, 0.3], False),
        ([0.333, 0.333, 0.33], False),
        ([1 / 3, 1 / 3, 0.3333], False),
    ],
)
def test_a_design_from_elsewhere_meets_an_equality_but_for_the_rounding_of_its_shares(shares, counts):
    assert MIXTURE.meets_rules([shares + [0] * 4]).tolist() == [counts]


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        (["a < b", "d < 3", "b < 0.5", "a > 0.7"], "satisfies 'a < b', 'b < 0.5' and 'a > 0.7' together"),
        (["a < b", "a + b == 3"], "satisfies 'a + b == 3'"),
        (["2 * d == 5"], "satisfies '2 * d == 5'"),
        (["a * b == 2"], "compute one variable from the others"),
        (["a < bb"], "'bb' is no variable (did you mean 'b'?), at character 5 of 'a < bb'"),
        (["near < 3"], "near comes from the simulator, so only a constraint can limit it"),
        (["a + b"], "expected a comparison"),
        (['c == "al"'], "did you mean 'Al'?"),
        (["c == Al"], 'a choice needs quotes, as in "Al"'),
        (["c < 2"], "this is text"),
    ],
)
def test_bad_rules_are_refused_at_the_start(rules, message):
    with pytest.raises(InputError, match=re.escape(message)):
        ruled([UNIT, UNIT, METALS, Integer(1, 9)], *rules)


@pytest.mark.parametrize(("rule", "place"), [("a < 9**9**9", 5), ("a < 0.5 or a > 1 / 0", 20)])
def test_numbers_without_a_value_are_pointed_at(rule, place):
    with pytest.raises(InputError, match=f"at character {place} of"):
        ruled([UNIT], rule)


def test_the_papers_random_sparks_do_not_pile_up_on_a_boundary():
    variant = {"name": "paper", "n_fireworks": 4, "first_explosion_probability": 0.1, "reward": 1e-6}
    optimizer = IMFWA(ORDER, seed=1, variant=variant)
    for _ in range(10):
        sparks = optimizer.ask(10)
        optimizer.tell(sparks, sparks.x[:, :2] * [1, -1])
    assert (np.diff(optimizer.history().x[10:]).min(1) < 1e-4).mean() < 0.3
