import numpy as np
import pytest

from asktell_imfwa import ExtendedSettings
from asktell_imfwa.analysis.predictor import Predictor
from asktell_imfwa.analysis.selection import choosing
from asktell_imfwa.analysis.selection.choosing import select

from ..samples import grid, sample_of, two_valleys

X = grid(41)


def selected(sample, size, tolerance):
    return sample.x[select(sample, size, ExtendedSettings(tolerance=tolerance), Predictor(sample))]


@pytest.mark.parametrize(("tolerance", "heights"), [(0, {0.25}), (0.03, {0.25}), (0.1, {0.25, 0.75})])
def test_a_local_set_counts_within_the_tolerance_and_the_slopes_beside_it_never_do(tolerance, heights):
    x = selected(sample_of(X, two_valleys(X, handicap=0.06)), 200, tolerance)
    assert set(x[:, 1].tolist()) == heights
    assert len(x) == 41 * len(heights)


def test_a_small_result_has_both_sets_and_both_ends_of_the_front():
    x = selected(sample_of(X, two_valleys(X)), 12, 0.005)
    assert len(x) == 12
    assert {0, 1} <= set(x[:, 0].tolist())
    assert min((x[:, 1] == 0.25).sum(), (x[:, 1] == 0.75).sum()) >= 5


def test_without_a_feasible_design_those_that_violate_least_are_chosen():
    x = selected(sample_of(X, np.column_stack([two_valleys(X), 2 - X[:, 1]]), n_constraints=1), 200, 0.005)
    assert x[:, 1].tolist() == [1] * 41


@pytest.mark.parametrize("dims", [2, 12, 30])
def test_more_good_designs_never_give_a_smaller_result(dims, monkeypatch):
    monkeypatch.setattr(choosing, "MOST_PLACED", 200)
    monkeypatch.setattr(choosing, "MOST_COMPARED", 600)
    x = np.random.default_rng(0).random((900, dims))
    for n in (10, 150, 250, 900):
        sample = sample_of(x[:n], np.column_stack([x[:n, 0], 1 - x[:n, 0]]))
        assert len(selected(sample, 20, 0.005)) == min(n, 20)
