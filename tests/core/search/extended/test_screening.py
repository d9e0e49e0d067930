import numpy as np

from asktell_imfwa.geometry.front import cone_transform
from asktell_imfwa.search.extended.screening import screen

from ...ledgers import front_of, grid, ledger_of, one_valley, training_data

X = grid(11)
FIREWORK = np.array([[0.5, 0.6]])


def chosen(candidates, for_front=False, constraints=()):
    ledger = ledger_of(X, np.column_stack([one_valley(X), *constraints]), len(constraints))
    data, own = training_data(ledger), cone_transform(front_of(ledger).scale.apply(one_valley(FIREWORK)))
    best = screen(
        data.models_at(FIREWORK), np.array([candidates]), own, data.edge, np.array([for_front]), 1e-7
    )
    return candidates.index(best[0].tolist())


def test_a_spark_aims_to_dominate_its_firework_or_else_to_advance_the_front():
    candidates = [[0.5, 0.65], [0.5, 0.57], [0.45, 0.5]]
    assert chosen(candidates) == 1
    assert chosen(candidates, for_front=True) == 2


def test_a_feasible_candidate_beats_a_better_one_that_is_not():
    assert chosen([[0.5, 0.52], [0.5, 0.65]], constraints=[0.55 - X[:, 1]]) == 1


def test_a_design_that_is_already_evaluated_is_passed_over():
    assert chosen([[0.5, 0.5], [0.5, 0.65]]) == 1
