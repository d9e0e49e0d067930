import numpy as np

from asktell_imfwa import IMFWA, Problem
from asktell_imfwa.models.outputs import LAG, Evidence, OutputModels
from asktell_imfwa.search.extended.caution import Caution

X = np.random.default_rng(1).random((60, 3))
BEST, BESIDE, BEST_ON_A_BOUND = [0.5, 0.5, 0.3], [0.5, 0.5, 0.7], [0.5, 0.0, 0.3]


def evidence_of(place, height):
    optimizer = IMFWA(Problem.box([0] * 3, [1] * 3, 2))
    optimizer.add(X[: len(place)], np.column_stack([place + height, 1 - place + height]))
    return Evidence(optimizer._ledger, np.arange(len(place)), noisy=False)


def cautions(place, height):
    evidence, rng = evidence_of(place, height), np.random.default_rng(1)
    fits = {column: evidence.fit(column) for column in (0, 1, LAG)}
    models = OutputModels(evidence, fits.get, X[:0])
    return [Caution(evidence, models, rng) for _ in range(20)]


def rough(axis):
    return np.sin(997 * X[:, axis]) ** 2


def test_the_evidence_holds_each_lag():
    lags = evidence_of(np.array([0, 1, 0.5, 0.5]), np.array([0, 0, 0, 0.2])).values[:, LAG]
    assert lags.round(9).tolist() == [0, 0, 0, 0.2]


def test_good_models_need_no_caution():
    for caution in cautions(X[:, 0], (X[:, 2] - 0.3) ** 2):
        assert not caution.both(np.array([BEST, BESIDE, BEST_ON_A_BOUND])).any()


def test_a_smooth_lag_leads_to_the_front_although_the_objectives_are_rough():
    points = np.array([BEST, BESIDE, BEST_ON_A_BOUND])
    weights = np.median([caution.both(points) for caution in cautions(rough(0), (X[:, 2] - 0.3) ** 2)], 0)
    assert weights[1] < min(weights[0], weights[2]) - 3


def test_sparks_keep_inside_if_the_lag_is_rough_too():
    points = np.array([BEST, BEST_ON_A_BOUND])
    middle, bound = np.median([caution.inside(points) for caution in cautions(rough(0), rough(2))], 0)
    assert bound < middle - 5
