import numpy as np

from asktell_imfwa.analysis.sets import label_sets

from ..ledgers import front_of, grid, ledger_of, two_valleys

X = grid(21)
ON_A_SET = np.isin(X[:, 1], [0.25, 0.75])


def labels(x, outputs, chosen):
    ledger = ledger_of(x, outputs)
    return label_sets(ledger, np.flatnonzero(chosen), front_of(ledger)).tolist()


def test_a_hill_parts_two_sets_which_are_numbered_along_the_variables():
    assert labels(X, two_valleys(X), ON_A_SET) == [0] * 21 + [1] * 21
    assert labels(X[::-1], two_valleys(X[::-1]), ON_A_SET[::-1]) == [1] * 21 + [0] * 21


def test_a_stretch_without_evaluations_does_not_part_a_set():
    kept = ~ON_A_SET | (abs(X[:, 0] - 0.5) > 0.12)
    assert labels(X[kept], two_valleys(X[kept]), ON_A_SET[kept]) == [0] * 16 + [1] * 16


def test_a_hill_across_a_set_parts_it():
    hill = 0.5 * (abs(X[:, :1] - 0.5) < 0.12)
    chosen = (X[:, 1] == 0.25) & (hill[:, 0] == 0)
    assert labels(X, two_valleys(X, handicap=1) + hill, chosen) == [0] * 8 + [1] * 8
