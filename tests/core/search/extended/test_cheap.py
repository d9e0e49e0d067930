"""What the cheap emitters achieve, beyond the contract that every variant keeps."""

import typing
from functools import cache, partial

import numpy as np
import pytest

import asktell_imfwa
from asktell_imfwa import Choice, ExtendedSettings, Integer, Problem, Real, benchmarks, indicators
from asktell_imfwa.search.extended.constants import LEADERS, STANDSTILL
from asktell_imfwa.search.extended.emitters.restarts import progress_between
from asktell_imfwa.settings import Idea

from ...cases import SEED, finish

IMFWA = partial(asktell_imfwa.IMFWA, effort="quick")
SQUARE = Problem.box([0, 0], [1, 1], n_objectives=2)


def run(name, budget, **options):
    benchmark = benchmarks.get(name)
    optimizer = IMFWA(
        benchmark.problem, budget=budget, seed=SEED, archive_size=benchmark.archive_size, **options
    )
    return benchmark, finish(optimizer, benchmark.evaluate).result()


def two_valleys(x, handicap=0.0):
    """Sets along x2 = 0.25 and x2 = 0.75; the second is worse by `handicap` in both objectives."""
    depth = 20 * np.minimum((x[:, 1] - 0.25) ** 2, (x[:, 1] - 0.75) ** 2 + handicap / 20)
    return np.column_stack([x[:, 0] + depth, 1 - x[:, 0] + depth])


@pytest.mark.parametrize(
    ("name", "budget", "n_sets"),
    [("SYM_PART_rotated", 2000, 9), ("Omni_test", 8000, 27), ("IDMP_M2_T4", 4000, 2), ("MMF12", 2000, 4)],
)
def test_finds_and_counts_every_set(name, budget, n_sets):
    benchmark, result = run(name, budget)
    assert result.n_sets == n_sets
    assert indicators.igdx(result.x, benchmark.pareto_set(400)) < 0.05


def test_many_sets_grow_side_by_side_in_a_short_run():
    benchmark, result = run("Omni_test", 1500)
    assert indicators.igdx(result.x, benchmark.pareto_set(400)) < 0.14


def test_beats_the_paper_with_a_fifth_of_its_evaluations():
    benchmark, ours = run("SYM_PART_simple", 2000)
    _, theirs = run("SYM_PART_simple", 10_000, variant="paper")
    true = benchmark.pareto_set(400)
    assert indicators.igdx(ours.x, true) < indicators.igdx(theirs.x, true) / 3


@pytest.mark.parametrize(("tolerance", "n_sets"), [(0, 1), (0.005, 1), (0.05, 2)])
def test_a_lagging_set_counts_within_the_tolerance(tolerance, n_sets):
    optimizer = IMFWA(SQUARE, budget=1500, seed=SEED, archive_size=40, tolerance=tolerance)
    result = finish(optimizer, lambda x: two_valleys(x, handicap=0.03)).result()
    assert result.n_sets == n_sets
    assert result.lag.max() <= tolerance
    assert np.abs(result.x[:, 1] % 0.5 - 0.25).max() < 0.03


def test_one_objective_gives_each_optimum():
    def himmelblau(x):
        return (x[:, 0] ** 2 + x[:, 1] - 11) ** 2 + (x[:, 0] + x[:, 1] ** 2 - 7) ** 2

    result = finish(IMFWA(Problem.box([-6, -6], [6, 6], 1), budget=1500, seed=SEED), himmelblau).result()
    assert result.n_sets == len(result) == 4
    assert result.f.max() < 0.01


def test_choices_part_sets_and_neighbouring_integers_do_not():
    variables = {"n": Integer(0, 9), "y": Real(0, 1), "metal": Choice(["gold", "lead", "copper"])}
    problem = Problem(variables=variables, objectives={"a": "min", "b": "max"})

    def evaluate(x):
        loss = 9 * (x[:, 1] - 0.4) ** 2 + 2 * (x[:, 2] == 1)
        return np.column_stack([x[:, 0] + loss, x[:, 0] - loss])

    result = finish(IMFWA(problem, budget=1000, seed=SEED), evaluate).result()
    assert [design.params["metal"] for design in result.alternatives()] == ["gold", "copper"]


def test_converges_with_many_variables():
    optimum = np.linspace(0.2, 0.8, 19)

    def evaluate(x):
        g = 1 + ((x[:, 1:] - optimum) ** 2).sum(1)
        return np.column_stack([x[:, 0], g * (1 - np.sqrt(x[:, 0] / g))])

    result = finish(IMFWA(Problem.box([0] * 20, [1] * 20, 2), budget=1500, seed=SEED), evaluate).result()
    f1 = np.linspace(0, 1, 200)
    assert indicators.igd_plus(result.f, np.column_stack([f1, 1 - np.sqrt(f1)])) < 0.02


def test_finds_separate_sets_among_eight_variables():
    centres = np.random.default_rng(1).uniform(0.2, 0.8, (3, 8))

    def evaluate(x):
        offsets = x[:, None] - centres
        z = offsets[np.arange(len(x)), (offsets**2).sum(-1).argmin(1)]
        return np.column_stack([((z - 0.03) ** 2).sum(1), ((z + 0.03) ** 2).sum(1)])

    result = finish(IMFWA(Problem.box([0] * 8, [1] * 8, 2), budget=5000, seed=SEED), evaluate).result()
    assert result.n_sets == 3


@pytest.mark.parametrize(("without", "found"), [((), {3}), (("restarts",), {1, 2})])
def test_restarts_find_separate_sets_among_sixteen_variables(without, found):
    centres = np.random.default_rng(1).uniform(0.2, 0.8, (3, 16))

    def evaluate(x):
        return np.column_stack([((x[:, None] - centres - end) ** 2).sum(2).min(1) for end in (-0.03, 0.03)])

    settings = ExtendedSettings(without=without)
    optimizer = IMFWA(Problem.box([0] * 16, [1] * 16, 2), budget=3000, seed=SEED, variant=settings)
    x = finish(optimizer, evaluate).result().x
    assert (np.linalg.norm(x[:, None] - centres, axis=2).min(0) < 0.15).sum() in found


def test_leaders_that_only_come_and_go_are_no_progress_of_the_front():
    front = np.random.default_rng(1).dirichlet(np.ones(3), LEADERS)
    rough = 0.01 * (np.arange(LEADERS)[:, None] % 2)
    assert progress_between(front + rough, front + 0.01 - rough) < STANDSTILL
    assert progress_between(front + 0.01, front) == pytest.approx(0.01)


def test_a_front_of_one_point_makes_progress_by_one_objective_alone():
    assert progress_between(np.array([[0.0, 1.0]]), np.array([[0.0, 0.8]])) == pytest.approx(0.1)


def test_restarts_go_on_from_a_saved_state_with_sparks_pending_and_failing():
    def advance(optimizer, steps):
        for _ in range(steps):
            optimizer.ask(9 - len(optimizer.pending))
            batch = optimizer.pending[::-2]
            f = np.column_stack([((batch.x - end) ** 2).sum(1) for end in (0.4, 0.5)])
            optimizer.tell(batch, np.where(batch.ids[:, None] % 11 == 0, np.nan, f))
        return optimizer

    optimizer = advance(IMFWA(Problem.box([0] * 5, [1] * 5, 2), seed=SEED), 180)
    assert optimizer._search._by_name["restarts"].tries[0] > 0
    twin = asktell_imfwa.IMFWA.from_bytes(optimizer.to_bytes())
    assert advance(twin, 30).to_bytes() == advance(optimizer, 30).to_bytes()


@pytest.mark.parametrize("effort", ["quick", "thorough"])
def test_probes_go_between_groups_of_which_the_history_cannot_tell(effort):
    rng = np.random.default_rng(1)
    near = np.column_stack([rng.random(60), rng.choice([0.25, 0.75], 60) + 0.004 * rng.normal(size=60)])
    optimizer = IMFWA(SQUARE, seed=SEED, effort=effort)
    optimizer.add(near, two_valleys(near))
    assert 0.35 < optimizer.ask(1).x[0, 1] < 0.65


def test_a_set_that_is_found_late_is_probed_too():
    rng, optimizer = np.random.default_rng(1), IMFWA(SQUARE, seed=SEED)
    for valley, n in ((0.25, 2500), (0.75, 2000)):
        near = np.column_stack([rng.random(n), valley + 0.004 * rng.normal(size=n)])
        optimizer.add(near, two_valleys(near))
        batch = optimizer.ask(1)
        optimizer.cancel(batch)
    assert optimizer._search._by_name["probes"].asked[0] > 0
    assert 0.35 < batch.x[0, 1] < 0.65


def test_settling_leaves_out_the_designs_beside_a_lagging_set():
    x = np.random.default_rng(1).random((1500, 2))

    def off_the_sets(without):
        optimizer = IMFWA(SQUARE, archive_size=30, tolerance=0.3, variant=ExtendedSettings(without=without))
        optimizer.add(x, two_valleys(x, handicap=0.1))
        return np.abs(optimizer.result().x[:, 1] % 0.5 - 0.25).mean()

    assert off_the_sets(()) < off_the_sets(["settling"])


def test_outputs_with_few_digits_do_not_shatter_the_sets():
    result = finish(IMFWA(SQUARE, budget=1000, seed=SEED), lambda x: two_valleys(x).round(2)).result()
    assert result.n_sets == 2


def test_follows_the_edge_of_a_constraint():
    problem = Problem.box([0, 0], [1, 1], n_objectives=2, n_constraints=1)
    optimizer = IMFWA(problem, budget=800, seed=SEED, archive_size=30)
    result = finish(optimizer, lambda x: np.column_stack([x, 0.64 - (x**2).sum(1)])).result()
    assert result.feasible.all()
    assert np.median(np.linalg.norm(result.x, axis=1)) < 0.805


def test_a_constraint_may_be_told_as_zero_wherever_it_holds():
    problem = Problem.box([-3] * 3, [3] * 3, n_objectives=1, n_constraints=1)

    def evaluate(x):
        return np.column_stack([((x - 1) ** 2).sum(1), np.maximum(x[:, 0], 0)])

    best = [finish(IMFWA(problem, budget=300, seed=seed), evaluate).result().f.min() for seed in range(5)]
    assert 1 <= np.median(best) < 1.005


@pytest.mark.parametrize("axis", [0, 1], ids=["through the sets", "over one set"])
def test_learns_where_the_simulator_fails(axis):
    optimizer = IMFWA(SQUARE, budget=600, seed=SEED)
    finish(optimizer, lambda x: np.where(x[:, [axis]] > 0.5, np.nan, two_valleys(x)), n=1)
    assert (optimizer.history().status[100:] == "failed").mean() < 0.15


def test_forgets_failures_that_are_retried():
    optimizer = IMFWA(SQUARE, budget=300, seed=SEED)
    history = finish(optimizer, lambda x: np.where(x[:, [1]] > 0.5, np.nan, two_valleys(x))).history()
    again = optimizer.retry(history.ids[history.status == "failed"])
    optimizer.tell(again, two_valleys(again.x))
    optimizer.budget = 600
    assert (finish(optimizer, two_valleys).history().x[300:, 1] > 0.5).mean() > 0.35


def test_added_designs_guide_the_first_ask():
    x = np.random.default_rng(1).random((150, 2))
    optimizer = IMFWA(SQUARE, seed=SEED)
    optimizer.add(x, two_valleys(x))
    off_the_sets = np.abs(optimizer.ask(40).x[:, 1] % 0.5 - 0.25)
    assert (off_the_sets < 0.025).mean() > 0.3  # by chance it would be 0.1


def test_a_raised_budget_goes_on_as_if_it_had_been_there_from_the_start():
    raised = finish(IMFWA(SQUARE, budget=200, seed=SEED), two_valleys, n=10)
    raised.budget = 400
    whole = finish(IMFWA(SQUARE, budget=400, seed=SEED), two_valleys, n=10)
    assert finish(raised, two_valleys, n=10).to_bytes() == whole.to_bytes()


def test_sparks_asked_while_others_are_pending_do_not_crowd():
    optimizer = finish(IMFWA(SQUARE, budget=300, seed=SEED), two_valleys)
    optimizer.budget = None
    x = np.vstack([optimizer.ask(1).x for _ in range(100)])
    assert len(np.unique(np.floor(x * [10, 2]).clip(max=[9, 1]), axis=0)) >= 18


@cache
def designs_without(*ideas):
    def evaluate(x):
        ripples = (np.abs(x[:, 2:] - 0.4) + np.sin(30 * (x[:, 2:] - 0.4)) ** 2).sum(1, keepdims=True)
        return np.where(x[:, [2]] > 0.8, np.nan, two_valleys(x) + ripples)

    problem, settings = Problem.box([0] * 7, [1] * 7, 2), ExtendedSettings(without=ideas)
    optimizer = IMFWA(problem, budget=500, seed=SEED, archive_size=10, variant=settings, tolerance=0.05)
    return finish(optimizer, evaluate, n=20).result().x


@pytest.mark.parametrize(
    "idea",
    sorted(
        set(typing.get_args(Idea))
        - {"probes", "restarts", "seeking", "settling", "trust_region", "minima", "caution", "wide"}
    ),
)
def test_each_idea_can_be_switched_off(idea):
    assert not np.array_equal(designs_without(idea), designs_without())


def test_a_model_that_swings_between_distant_sets_does_not_join_them():
    benchmark = benchmarks.get("IDMP_M3_T4")
    for seed in range(8):
        anywhere = np.random.default_rng(seed).uniform(-1, 1, (3000, 3))
        x = np.vstack([benchmark.pareto_set(400), anywhere])
        optimizer = IMFWA(benchmark.problem, archive_size=60)
        optimizer.add(x, benchmark.evaluate(x))
        assert optimizer.result().n_sets == 4
