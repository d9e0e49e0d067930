import numpy as np
import pytest

from asktell_imfwa import IMFWA, Choice, InputError, Integer, Problem, Real

from .studies import box, result_of, trade_off

BEAM = {
    "variables": {
        "wall": Real(1, 3, step=0.1),
        "depth": Real(10, 100, log=True),
        "ribs": Integer(0, 2),
        "metal": Choice(["Al", "Fe"]),
        "paint": Real(0.1, 0.1),
    },
    "computed": {"mass": "wall * depth"},
    "objectives": {"mass": "min", "stiffness": "max"},
    "constraints": {"stress": "<= 10"},
}
THIN = {"wall": 1.0, "depth": 20, "ribs": 0, "metal": "Al", "paint": 0.1}


def beam(wall, depth, **_):
    return {"stiffness": wall * depth**2, "stress": [100 / (wall * depth), 200 / (wall * depth)]}


def result_for(**more):
    problem = Problem(**BEAM | more)
    optimizer = IMFWA(problem, seed=0, effort="quick")
    designs = [THIN, *optimizer.ask(50).params]
    optimizer = IMFWA(problem)
    optimizer.add(designs, [beam(**design) for design in designs])
    return optimizer.result()


@pytest.fixture(scope="module")
def result():
    return result_for()


def test_builds_lie_beyond_the_bounds_and_between_steps(result):
    found = result.robustness(0, {"wall": 0.03, "depth": 1})
    assert found.passing == pytest.approx(0.5, abs=0.03)
    assert found.passing_range[0] <= found.passing <= found.passing_range[1]
    expected = {"mass": 1.03 * 21, "stiffness": 0.97 * 19**2, "stress": 200 / (0.97 * 19)}
    assert found.worst == pytest.approx(expected, rel=0.003)
    assert found.corners[:2] == [THIN | {"wall": 1.03, "depth": 21}, THIN | {"wall": 0.97, "depth": 19}]
    assert len(found.corners) == 4
    assert found.at_corners.values["stress"][1] == pytest.approx(expected["stress"], rel=0.003)


def test_any_design_has_a_robustness_and_one_without_tolerances_is_as_it_was_told(result):
    untried = result.robustness(THIN | {"depth": 20.5}, {"depth": 1})
    assert untried.passing == pytest.approx(0.75, abs=0.03)
    exact = result.robustness(THIN, {})
    assert (exact.passing, exact.worst["stress"], exact.corners) == (1, 10, [THIN])


def test_a_build_that_breaks_a_rule_does_not_pass():
    found = result_for(rules=["depth <= 60 * wall"]).robustness(THIN | {"depth": 55}, {"depth": 10})
    assert found.passing == pytest.approx(0.75, abs=0.01)


def test_a_constraint_that_is_told_as_its_excess_passes_far_from_its_limit():
    x = np.random.default_rng(0).random((60, 2))
    x[0] = 0.5, 0.2
    outputs = np.column_stack([trade_off(x[:, 0]), np.maximum(x[:, 1] - 0.6, 0)])
    result = result_of(box(2, 2, 1), x, outputs)
    found = result.robustness(0, {"x2": 0.05})
    assert (found.passing, found.worst["g1"], result.predict([0.5, 0.1]).values["g1"][0]) == (1, 0, 0)
    assert result.accuracy()["g1"] > 0.98


def test_no_share_is_given_from_a_poor_model_or_from_none():
    rng = np.random.default_rng(0)
    x = rng.random((40, 2))
    outputs = np.column_stack([trade_off(x[:, 0]), rng.normal(size=40)])
    for n, poor in ((40, ["g1"]), (2, ["f1", "f2", "g1"])):
        found = result_of(box(2, 2, 1), x[:n], outputs[:n]).robustness([0.5, 0.5], {"x1": 0.1})
        assert np.isnan(found.passing)
        assert (found.poor, len(found.corners)) == (poor, 2)


@pytest.mark.parametrize(
    ("design", "tolerances", "cause"),
    [
        (0, {"wal": 0.1}, "did you mean 'wall'"),
        (0, {"wall": -0.1}, "from 0 to"),
        (0, {"wall": 50}, "from 0 to"),
        (0, {"wall": np.nan}, "tolerance of wall"),
        (0, {"wall": "1%"}, "tolerance of wall"),
        (0, {"ribs": 1}, "only a real variable"),
        (0, {"paint": 0.01}, "fixed"),
        (0, {"depth": 20}, "less than its value"),
        (0, 0.1, "dict by variable"),
        (99, {}, "id 99"),
        ([THIN, THIN], {}, "one design"),
    ],
)
def test_a_bad_request_is_named(result, design, tolerances, cause):
    with pytest.raises(InputError, match=cause):
        result.robustness(design, tolerances)
