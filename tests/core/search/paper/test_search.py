import copy

import numpy as np
import pytest

from asktell_imfwa import IMFWA, Problem, benchmarks, indicators

from . import plain_reading

MMF1 = benchmarks.get("MMF1")
SMALL = {"name": "paper", "n_sparks": 4, "first_amplitude": 1}


def small(seed=1, **options):
    """Five fireworks of four sparks."""
    return IMFWA(MMF1.problem, seed=seed, archive_size=5, **{"variant": SMALL} | options)


def tell(optimizer, batch, benchmark=MMF1):
    optimizer.tell(batch, benchmark.evaluate(batch.x))


def started(**options):
    optimizer = small(**options)
    tell(optimizer, optimizer.ask())
    return optimizer


def amplitudes(optimizer):
    return optimizer._search.state()["amplitudes"].tolist()


def assert_follows_the_plain_reading(
    name, variant, spaces, adaptive, n_fireworks=12, batch_size=None, first=0.03
):
    benchmark, budget = benchmarks.get(name), 400  # over five generations, and ending within an explosion
    settings = {"name": variant, "n_sparks": 6, "n_fireworks": n_fireworks, "first_amplitude": first}
    optimizer = IMFWA(benchmark.problem, budget=budget, seed=3, archive_size=12, variant=settings)
    rng = copy.deepcopy(optimizer._rng)
    evaluated, answer = plain_reading.run(benchmark, budget, n_fireworks, 12, 6, spaces, adaptive, rng, first)
    while not optimizer.done:
        tell(optimizer, optimizer.ask(batch_size), benchmark)
    np.testing.assert_allclose(optimizer.history().x, [point.x for point in evaluated], atol=1e-9)
    assert sorted(optimizer.result().ids) == [point.age for point in answer]


@pytest.mark.parametrize("name", ["MMF1_e", "MMF14"])
@pytest.mark.parametrize(
    ("variant", "spaces", "adaptive"),
    [
        ("paper", "xf", True),
        ("IMFWA_D", "x", True),
        ("IMFWA_O", "f", True),
        ("MFWA_a", "", True),
        ("MFWA_s", "xf", False),
        ("MFWA", "", False),
    ],
)
def test_told_in_order_it_follows_a_plain_reading_step_by_step(name, variant, spaces, adaptive):
    assert_follows_the_plain_reading(name, variant, spaces, adaptive)


def test_explosions_as_wide_as_the_box_follow_the_plain_reading_too():
    assert_follows_the_plain_reading("MMF4", "paper", "xf", True, first=1)


def test_by_default_an_explosion_stays_near_its_guide():
    optimizer = started(variant="MFWA")
    steps = abs(optimizer.ask().x - optimizer.history().x[0]) / 2
    assert 0.02 < steps.max() <= 0.03


def test_sparks_clipped_into_one_corner_are_still_new_designs():
    optimizer = started(variant=SMALL | {"n_sparks": 200, "out_of_bounds": "clip"})
    x = optimizer.ask().x
    assert np.isin(x[:, 0], [1, 3]).sum() > 20
    assert len(np.unique(x, axis=0)) == 200


@pytest.mark.parametrize("n_fireworks", [3, 21])
def test_the_number_of_fireworks_may_differ_from_the_archives_size(n_fireworks):
    assert_follows_the_plain_reading("MMF4", "paper", "xf", True, n_fireworks)


@pytest.mark.parametrize("batch_size", [1, 3])
def test_asking_in_smaller_portions_gives_the_same_run(batch_size):
    assert_follows_the_plain_reading("MMF4", "paper", "xf", True, batch_size=batch_size)


def test_a_plain_ask_gives_the_start_and_then_one_explosion():
    optimizer = IMFWA(MMF1.problem, seed=1, variant="paper")
    start = optimizer.ask()
    tell(optimizer, start)
    assert [len(start), len(optimizer.ask()), len(optimizer.ask(7)), len(optimizer.ask())] == [200, 20, 7, 13]


def test_failed_points_of_the_start_are_drawn_again_and_added_ones_count():
    optimizer = small()
    optimizer.add([[1.5, 0], [2.5, 0]], MMF1.evaluate([[1.5, 0], [2.5, 0]]))
    start = optimizer.ask()
    optimizer.fail(start[:2], "no licence")
    assert (len(start), len(optimizer.ask())) == (3, 2)


def test_fireworks_join_as_the_starts_answers_come_in():
    optimizer = small()
    start = optimizer.ask()
    tell(optimizer, start[:2])
    optimizer.ask(8)
    assert len(amplitudes(optimizer)) == 2
    tell(optimizer, start[2:])
    optimizer.ask(1)
    assert len(amplitudes(optimizer)) == 5


def test_a_missing_answer_holds_its_explosion_up_only_until_the_generation_ends():
    optimizer = started()
    explosion = optimizer.ask()
    optimizer.tell(explosion[:3], [[-1, -1], [9, 9], [9, 9]])
    optimizer.ask(16)
    assert amplitudes(optimizer) == [1] * 5
    optimizer.ask(1)
    assert amplitudes(optimizer) == [1.2, 1, 1, 1, 1]

    optimizer.tell(explosion[3:], [[-2, -2]])
    assert optimizer.result().ids.tolist() == [explosion.ids[3]]


def test_an_explosion_answered_generations_later_still_moves_its_firework():
    optimizer = started()
    explosion = optimizer.ask()
    optimizer.ask(100)
    optimizer.tell(explosion, [[-1, -1]] * 4)
    assert amplitudes(optimizer) == [1.2, 1, 1, 1, 1]


def test_failures_neither_reward_nor_punish():
    optimizer = started()
    optimizer.fail(optimizer.ask(), "mesh")
    assert (amplitudes(optimizer), optimizer._search.explosion_probability) == ([1] * 5, 0.5)


def test_a_spark_improves_by_being_feasible_and_not_by_its_objectives_alone():
    optimizer = IMFWA(
        Problem.box([0], [1], n_objectives=2, n_constraints=1), seed=1, archive_size=2, variant=SMALL
    )
    optimizer.tell(optimizer.ask(), [[0, 0]] * 2, [[1]] * 2)
    optimizer.tell(optimizer.ask(), [[-1, -1]] * 4, [[2]] * 4)
    assert sorted(optimizer.result().ids.tolist()) == [0, 1]
    optimizer.tell(optimizer.ask(), [[-1, -1], [5, 5], [-1, -1], [-1, -1]], [[0.5], [0], [2], [2]])
    assert amplitudes(optimizer) == [0.9, 1.2]
    assert optimizer.result().f.tolist() == [[5, 5]]


def test_after_a_restart_the_best_of_the_history_guide_the_sparks():
    old = small()
    batch = old.ask(300)
    tell(old, batch)
    narrow = {"name": "MFWA", "n_sparks": 4, "first_amplitude": 1e-4}
    new = IMFWA.from_history(MMF1.problem, old.history(), seed=1, archive_size=5, variant=narrow)
    assert indicators.igdx(old.result().x, new.ask(20).x) < 1e-3


def test_a_twin_restored_at_each_step_of_a_disorderly_run_does_the_same():
    optimizer, twin, rng = small(budget=300), small(budget=300), np.random.default_rng(0)
    while not optimizer.done:
        twin, n = IMFWA.from_bytes(twin.to_bytes()), int(rng.integers(7))
        np.testing.assert_array_equal(twin.ask(n).x, optimizer.ask(n).x)
        pending = optimizer.pending
        answered = pending[rng.permutation(len(pending))[:3]]
        values = np.where(rng.random((len(answered), 1)) < 0.1, np.nan, MMF1.evaluate(answered.x))
        for one in (optimizer, twin):
            one.tell(answered.ids, values)
    assert twin.to_bytes() == optimizer.to_bytes()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("fireworks", np.array([0, 1, 2, 3, 6])),
        ("archive", np.array([], np.int64)),
        ("candidates", np.array([0.0])),
        ("amplitudes", np.ones(4)),
        ("turn", np.array([6])),
        ("open_fireworks", np.array([5])),
        ("open_rows", np.array([[5, 99, -1, -1]])),
        ("open_rows", np.array([[5, 5, -1, -1]])),
        ("unasked", np.zeros((3, 2))),
        ("unasked", np.full((2, 2), np.nan)),
    ],
)
def test_a_state_that_does_not_fit_the_ledger_is_refused(name, value):
    optimizer = started()
    optimizer.ask(2)
    search = optimizer._search
    with pytest.raises(ValueError, match=r"fit|told rows|missing|reshape|range"):
        search.restore({**search.state(), name: value})
