import json
import math

import numpy as np
import pytest

from asktell_imfwa import InputError, benchmarks
from asktell_imfwa.indicators import cover_rate, hypervolume, igd_plus, igdf, igdm, igdx, psp

CORNERS = [[0, 0], [1, 1]]
TWINS = [[[0.0], [0.6]], [[0.4], [1.0]]]
FRONT = [[0, 2], [2, 0]]


@pytest.fixture(scope="module")
def cases(reference_data):
    return json.loads((reference_data / "indicators.json").read_text())


def test_values_match_the_authors_code(cases, reference_data):
    for case in cases:
        x, f, problem = case["x"], case["f"], benchmarks.get(case["problem"]).problem
        with np.load(reference_data / "reference" / f"{case['problem']}.npz") as official:
            ps, pf = official["ps"], official["pf"]
            ours = {
                "igdx": igdx(x, ps),
                "igdf": igdf(f, pf),
                "cover_rate": cover_rate(x, ps),
                "psp": psp(x, ps),
            }
            if "igdm" in case:
                ours["igdm"] = igdm(x, f, official["ps_by_pf"], pf, problem.lower, problem.upper)
        assert ours == pytest.approx({key: case[key] for key in ours}, abs=1e-9, rel=0), case["problem"]


def test_hypervolume_matches_the_competitions_sweep_where_that_is_a_hypervolume(cases):
    compared = 0
    for case in cases:
        f, corner = np.array(sorted(case["f"])), benchmarks.get(case["problem"]).hypervolume_reference
        if corner and len(corner) == 2 and (f <= corner).all() and (np.diff(f[:, 1]) <= 0).all():
            assert hypervolume(f, corner) == pytest.approx(case["hv_sweep"], abs=1e-9, rel=0)
            compared += 1
    assert compared


def test_distances_run_from_the_reference_to_the_obtained_set():
    assert igdx([[0, 0]], [[0, 0], [3, 4]]) == igdf([[0, 0]], [[0, 0], [3, 4]]) == 2.5
    assert igdx([[0, 0], [3, 4]], [[0, 0]]) == 0


def test_igd_plus_counts_only_what_is_worse():
    assert igd_plus([[3, -4]], [[0, 0]]) == 3
    assert igd_plus([[1, 1], [5, 5]], [[1, 2], [1, 0]]) == 0.5
    assert igd_plus([[3]], [[1]]) == 2


def test_cover_rate_and_psp():
    x, reference = [[0, 0, 7], [0.25, 2, 7]], [[0, 0, 5], [1, 1, 5]]
    assert cover_rate(x, reference) == pytest.approx(0.25 ** (1 / 3))
    assert psp(x, reference) == cover_rate(x, reference) / igdx(x, reference)
    assert cover_rate([[2, 2], [3, 3]], CORNERS) == 0
    assert psp(CORNERS, CORNERS) == math.inf


def test_hypervolume_ignores_dominated_and_outlying_points_and_counts_every_objective():
    assert hypervolume([[1, 2], [2, 1], [2, 2], [0, 9]], [3, 3]) == 3
    assert hypervolume([[0, 0, 1], [1, 1, 0]], [2, 2, 2]) == 5
    assert hypervolume([[1]], [3]) == 2


def test_igdm_charges_for_a_missing_set():
    assert igdm([[0], [0.4], [0.6], [1]], FRONT * 2, TWINS, FRONT, [0], [1]) == 0
    assert igdm([[0], [0.25]], FRONT, TWINS, FRONT, [0], [1]) == 0.5


def test_an_empty_result_gets_the_worst_score():
    assert igdx([], CORNERS) == igdf([], CORNERS) == igd_plus([], CORNERS) == math.inf
    assert cover_rate([], CORNERS) == psp([], CORNERS) == hypervolume([], [1, 1]) == 0
    assert igdm([], [], TWINS, FRONT, [0], [1]) == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: igdx([[0, 0, 0]], CORNERS), r"x must have shape \(n, 2\).*got \(1, 3\)"),
        (lambda: igdf([[0, math.nan]], CORNERS), "f must hold finite numbers"),
        (lambda: igdx(CORNERS, []), "pareto_set must have shape"),
        (lambda: igdx([[0, 0], [1]], CORNERS), "x must be an array of numbers"),
        (lambda: hypervolume(CORNERS, CORNERS), "reference_point must have shape"),
        (lambda: igdm([[0]], FRONT, TWINS, FRONT, [0], [1]), "x and f must have the same number of rows"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_hypervolume_names_its_limit_of_objectives():
    assert hypervolume(np.zeros((1, 31)), np.ones(31)) == 1
    with pytest.raises(InputError, match="at most 31 objectives; got 32"):
        hypervolume(np.zeros((1, 32)), np.ones(32))
