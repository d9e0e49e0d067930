from itertools import product

import numpy as np
import pytest

from asktell_imfwa import IMFWA, Choice, InputError, Integer, Problem, Real

from .studies import box, guided, result_of, trade_off


@pytest.mark.parametrize("n", [80, 400])
def test_a_narrow_valley_is_more_sensitive_than_a_wide_one(n):
    def simulate(x):
        v = x[:, 1]
        return trade_off(x[:, 0], 100 * ((v - 0.2) * (v - 0.8) * (0.1 + v)) ** 2)

    x = guided(2, {1: [0.2, 0.8]}, n)
    x[n // 4 : n // 2, 1] += np.random.default_rng(1).normal(0, 0.04, n // 4)
    result = result_of(box(2), x, simulate(x))
    corners = [simulate(result.x + offset) for offset in product([-0.05, 0.05], repeat=2)]
    truth = ((np.array(corners) - result.f) / np.ptp(result.f, axis=0)).max((0, 2))
    assert np.median(abs(result.sensitivity(0.05) / truth - 1)) < 0.1
    narrow = result.x[:, 1] > 0.5
    assert result.sensitivity(0.05)[narrow].mean() > 1.5 * result.sensitivity(0.05)[~narrow].mean()


def test_only_real_variables_in_use_are_off_and_a_loss_follows_the_objectives_sense():
    variables = {
        "size": Real(10, 30, step=0.5),
        "n": Integer(0, 3),
        "kind": Choice(["plain", "finned"]),
        "fin": Real(0, 1, when='kind == "finned"'),
    }
    rng = np.random.default_rng(0)
    x = np.array(
        [[size, n, kind, 0] for size in range(10, 31, 2) for n in (0, 1, 3) for kind in (0, 1)], float
    )
    x[:, 3] = x[:, 2] * rng.random(len(x))
    gain = x[:, 0] - 30 * (x[:, 1] + x[:, 2] + x[:, 3])
    problem = Problem(variables=variables, objectives={"price": "min", "gain": "max"})
    result = result_of(problem, x, np.column_stack([2 * x[:, 0], gain]))
    assert result.sensitivity(0.02) == pytest.approx(np.full(11, 0.02), rel=0.02)
    assert not result.sensitivity(0).any()


def test_a_loss_is_a_share_of_the_range_that_the_result_shows_though_its_end_is_thinly_sampled():
    x = np.append(np.linspace(0, 0.1, 60), [0.5, 1])[:, None]
    result = result_of(box(1), x, np.hstack([x, 1 - x]))
    assert result.sensitivity(0.01)[:60] == pytest.approx(np.full(60, 0.01), rel=0.02)


def test_a_short_history_resolves_a_winding_valley():
    def simulate(x):
        return trade_off(x[:, 0], 4 * (x[:, 1] - 0.5 - 0.4 * np.sin(25 * x[:, 0])) ** 2)

    x = np.random.default_rng(1).random((150, 2))
    x[:30, 1] = 0.5 + 0.4 * np.sin(25 * x[:30, 0])
    result = result_of(box(2), x, simulate(x))
    corners = [simulate(result.x + offset) for offset in product([-0.01, 0.01], repeat=2)]
    truth = ((np.array(corners) - result.f) / np.ptp(result.f, axis=0)).max((0, 2))
    misses = abs(result.sensitivity(0.01) / truth - 1)
    assert np.isfinite(misses).sum() >= 5
    assert np.nanmedian(misses) < 0.06


def test_a_design_on_a_knife_edge_is_more_sensitive_than_its_safe_twin():
    size, tilt = (grid.ravel() for grid in np.meshgrid(np.linspace(0, 1, 7), np.linspace(0, 1, 21)))
    waste = np.minimum((tilt - 0.25) ** 2, 8 * (tilt - 0.75) ** 2)
    outputs = np.column_stack([trade_off(size, waste), 0.248 - tilt])
    result = result_of(box(2, 2, 1), np.column_stack([size, tilt]), outputs)
    sensitivity, fragile = result.sensitivity(0.01), result.x[:, 1] < 0.5
    assert np.nanmedian(sensitivity[fragile]) == pytest.approx(0.4 + 0.016, abs=0.03)
    assert np.nanmedian(sensitivity[~fragile]) == pytest.approx(0.016, abs=0.005)


def test_a_valley_that_the_evaluations_do_not_resolve_has_no_number_rather_than_a_wrong_one():
    def simulate(x):
        return trade_off(x[:, 0], 20 * (x[:, 1] - 0.5 - 0.4 * np.sin(40 * x[:, 0])) ** 2)

    x = np.random.default_rng(1).random((40, 2))
    x[:20, 1] = 0.5 + 0.4 * np.sin(40 * x[:20, 0])
    assert np.isnan(result_of(box(2), x, simulate(x)).sensitivity(0.01)).mean() > 0.9


def test_with_one_objective_a_loss_is_a_share_of_the_way_to_the_median_value():
    rng = np.random.default_rng(0)
    x = 0.5 + rng.uniform(-0.5, 0.5, (60, 2)) * np.append(np.ones(10), np.geomspace(0.2, 0.001, 50))[:, None]
    f = ((x - 0.5) ** 2).sum(1, keepdims=True)
    expected = 2 * 0.02**2 / np.median(f[:50])
    assert result_of(box(2, 1), x, f).sensitivity(0.02)[0] == pytest.approx(expected, rel=0.1)


def test_too_few_evaluations_give_no_number():
    assert IMFWA(box(2)).result().sensitivity().shape == (0,)
    assert (
        np.isnan(result_of(box(2), [[0, 0], [1, 1]], [[0, 1], [1, 0]]).sensitivity()).tolist() == [True] * 2
    )


@pytest.mark.parametrize("tolerance", [-0.1, 5, np.nan, "much"])
def test_a_bad_tolerance_is_named(tolerance):
    with pytest.raises(InputError, match="tolerance"):
        IMFWA(box(2)).result().sensitivity(tolerance)
