import numpy as np
import pytest

from ..samples import one_valley, sample_of

X = np.random.default_rng(0).random((40, 2))
BAD = X[:, 1] > 0.7


@pytest.mark.parametrize("size", [1e3, 1e19, 1e308])
@pytest.mark.parametrize("alike", [True, False], ids=["a penalty", "diverged"])
def test_values_far_beyond_all_others_are_bogus_and_leave_the_scale_alone(size, alike):
    sample = sample_of(X, np.where(BAD[:, None], size * (1 if alike else 0.1 + X[:, :1]), one_valley(X)))
    assert sample.worked.tolist() == (~BAD).tolist()
    assert sample.scale.extent == pytest.approx(sample_of(X[~BAD], one_valley(X[~BAD])).scale.extent)
    assert np.isfinite(sample.scaled).all()


def test_a_huge_gain_is_bogus_only_in_a_design_that_is_infeasible():
    outputs = np.where(BAD[:, None], -1e9, one_valley(X))
    assert sample_of(X, outputs).worked.all()
    assert sample_of(X, np.column_stack([outputs, X[:, 1] - 0.7]), 1).worked.tolist() == (~BAD).tolist()


@pytest.mark.parametrize(
    "outputs",
    [
        10 ** (12 * X),
        np.maximum(X - 0.5, 0) ** 8,
        np.where(np.arange(40)[:, None] > 35, 1e-12 * X, 1 + X),
        np.where(X < 0.6, 1e-17 * (1 + X), X) * [1, -1],
    ],
    ids=["decades", "a floor", "polished optima", "rounded zeros"],
)
def test_values_that_merely_differ_much_are_not_bogus(outputs):
    assert sample_of(X, outputs).worked.all()


def test_a_cluster_does_not_crowd_the_box_out_of_the_most_telling_evaluations():
    x = np.vstack([X, 0.5 + 1e-3 * np.random.default_rng(1).random((600, 2))])
    sample = sample_of(x, one_valley(x))
    assert set(range(len(X))) <= set(sample.most_telling(100).rows.tolist())
