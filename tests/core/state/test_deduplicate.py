import numpy as np

from asktell_imfwa import Integer, Problem
from asktell_imfwa.state.deduplicate import fresh_designs
from asktell_imfwa.state.ledger import Ledger


def test_a_new_design_stays_and_a_repeated_one_moves_a_little_within_the_bounds():
    points = np.array([[0.5, 0.5], [0.5, 0.5], [0.0, 1.0]])
    ledger = Ledger(Problem.box([0, 0], [1, 1], 2))
    ledger.append(np.array([[0.0, 1.0]]))
    x = fresh_designs(points, ledger, np.random.default_rng(0))
    assert (x == points).all(1).tolist() == [True, False, False]
    moved = np.abs(x - points)[1:].max(1)
    assert ((moved > 1e-5) & (moved < 0.01)).all()  # a smaller step would pay for the same design again
    assert ((x >= 0) & (x <= 1)).all()


def test_one_point_asked_again_and_again_uses_up_a_finite_space():
    ledger = Ledger(Problem(variables={"n": Integer(0, 99)}, objectives={"f": "min"}))
    ledger.append(np.array([[0.0], [99.0]]))
    x = fresh_designs(np.zeros((98, 1)), ledger, np.random.default_rng(0))
    assert sorted(x[:, 0]) == list(range(1, 99))
