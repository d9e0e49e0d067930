import numpy as np

from asktell_imfwa.search.extended.spread import Layout

from ...ledgers import ledger_of, one_valley

# Elites on a line, with a gap from 0.4 to 0.6 between the elites 10 and 11.
ALONG = np.concatenate([np.linspace(0.2, 0.4, 11), np.linspace(0.6, 0.8, 11)])
X = np.column_stack([ALONG, np.full(22, 0.5)])


def layout(awaited=()):
    return Layout(ledger_of(X, one_valley(X)), np.arange(22), np.reshape(awaited, (-1, 2)))


def test_an_awaited_spark_takes_up_room():
    middle = np.array([[0.5, 0.5]])
    np.testing.assert_allclose(layout().room_at(middle), 0.1)
    np.testing.assert_allclose(layout(awaited=[0.52, 0.5]).room_at(middle), 0.02)


def test_an_elite_beside_a_gap_is_chosen_more_often():
    chosen = np.bincount(layout().choose(5000, np.random.default_rng(0)))
    assert chosen[10] > 1.5 * chosen[5]


def test_a_lone_elite_explodes_with_its_amplitude():
    lone = Layout(ledger_of(X, one_valley(X)), np.array([10]), np.empty((0, 2)))
    x = lone.spread(np.zeros(300, int), np.full(300, 0.01), np.random.default_rng(0))
    assert 0.01 < np.median(np.linalg.norm(x - X[10], axis=1)) < 0.02


def test_sparks_follow_the_set_into_its_gap():
    x = layout().spread(np.full(300, 10), np.full(300, 0.05), np.random.default_rng(0))
    assert ((x[:, 0] > 0.4) & (x[:, 0] < 0.6)).mean() > 0.8
    along, across = np.median(abs(x - X[10]), axis=0)
    assert across < along / 4
