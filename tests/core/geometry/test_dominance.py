import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from asktell_imfwa.geometry.dominance import best, dominates, least_violating, nondominated, ranks

# Few distinct values, so that ties and equal points are the rule.
VALUES = st.sampled_from([0.0, 1.0, 2.0, 3.0, -0.0, 1e-300, 1e300, -1e300])


@st.composite
def populations(draw):
    """Costs (n, M) and violations (n,)."""
    n, n_objectives = draw(st.integers(0, 14)), draw(st.integers(1, 5))
    violations = draw(st.sampled_from([[0.0], [0.0, 0.5, 2.0]]))
    return (
        draw(arrays(float, (n, n_objectives), elements=VALUES, fill=st.nothing())),
        draw(arrays(float, n, elements=st.sampled_from(violations), fill=st.nothing())),
    )


def beats(cost, violation, i, j):
    if violation[i] or violation[j]:
        return violation[i] < violation[j]
    return all(cost[i] <= cost[j]) and any(cost[i] < cost[j])


def peel_fronts(cost, violation):
    rank, left = {}, set(range(len(cost)))
    while left:
        front = {j for j in left if not any(beats(cost, violation, i, j) for i in left)}
        rank |= dict.fromkeys(front, max(rank.values(), default=-1) + 1)
        left -= front
    return [rank[i] for i in range(len(cost))]


def relation(cost, violation):
    return dominates(cost[:, None], cost, violation[:, None], violation)


@given(populations())
def test_dominance_is_a_strict_partial_order(population):
    better = relation(*population)
    assert not better.diagonal().any()
    assert not (better & better.T).any()
    assert not (better @ better & ~better).any()


@given(populations())
def test_dominance_agrees_with_its_definition(population):
    rows = range(len(population[0]))
    assert relation(*population).tolist() == [[beats(*population, i, j) for j in rows] for i in rows]


@given(populations())
def test_ranks_agree_with_peeling_off_fronts(population):
    assert ranks(*population).tolist() == peel_fronts(*population)


@given(populations())
def test_the_front_keeps_equal_points(population):
    cost, _ = population
    assert nondominated(cost).tolist() == [rank == 0 for rank in peel_fronts(cost, np.zeros(len(cost)))]


def test_the_least_violating_are_the_feasible_if_there_are_any_and_never_those_without_a_value():
    assert least_violating(np.array([2, 0, np.nan, 0])).tolist() == [1, 3]
    assert least_violating(np.array([2, 1, np.nan, 1])).tolist() == [1, 3]
    assert least_violating(np.array([np.nan])).tolist() == least_violating(np.empty(0)).tolist() == []


def test_the_best_are_the_nondominated_among_the_least_violating():
    cost = np.array([[0, 0], [1, 2], [np.nan, np.nan], [2, 1], [2, 2], [1, 2]])
    assert best(cost, np.array([3, 1, np.nan, 1, 1, 1])).tolist() == [1, 3, 5]


def test_more_objectives_than_moocore_takes():
    cost = np.random.default_rng(1).integers(4, size=(40, 2)).astype(float)
    wide = np.tile(cost, 150)
    assert nondominated(wide).tolist() == nondominated(cost).tolist()
    assert ranks(wide).tolist() == ranks(cost).tolist()
