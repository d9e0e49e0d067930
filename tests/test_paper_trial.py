"""The algorithms and the cache behind benchmarks/claims.py."""

import importlib
from dataclasses import replace

import numpy as np
import pytest

from asktell_imfwa import PaperSettings, benchmarks
from asktell_imfwa.adapters.cli.bench.scoring import Reference
from asktell_imfwa.geometry.dominance import nondominated, ranks
from asktell_imfwa.search.paper.sorting import special_crowding_distance

from .repository import ROOT

pytest.importorskip("pymoo")
with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(ROOT / "benchmarks")
    population, ranking, rivals, runs = (
        importlib.import_module(f"paper.{name}") for name in ("population", "ranking", "rivals", "runs")
    )

RIVALS = ["MO_Ring_PSO_SCD", "IMO_Ring_PSO_SCD", "MODE", "IMODE", "DN-NSGA-II"]


def small(name, **changes):
    return replace(benchmarks.get(name), **{"archive_size": 20, "budget": 600} | changes)


def answer(algorithm, benchmark, seed=1):
    return algorithm.solve(benchmark, seed, algorithm.settings)[0]


@pytest.mark.parametrize(
    "changes",
    [
        *({"variant": name} for name in ("IMFWA", "IMFWA_D", "IMFWA_O", "MFWA_a", "MFWA_s", "MFWA")),
        {"first_amplitude": 1, "out_of_bounds": "reflect", "reward_rule": "normalised"},
        {"n_fireworks": 7, "reward_rule": "separate"},
    ],
    ids=str,
)
def test_a_generation_at_a_time_gives_the_answer_of_ask_and_tell(changes):
    benchmark, quick = small("MMF14_a"), runs.imfwa(n_sparks=7, **changes)
    real = replace(runs.ALGORITHMS["IMFWA by ask and tell"], settings=quick.settings)
    np.testing.assert_allclose(*(np.sort(answer(one, benchmark), axis=0) for one in (quick, real)), atol=1e-9)


def test_many_groups_are_each_sorted_by_front_and_then_by_room():
    groups = population.evaluate(benchmarks.get("MMF4"), np.random.default_rng(1).random((30, 12, 2)))
    for group, first in zip(groups, population.best_of_each(groups, 5), strict=True):
        rank, room = ranks(group.cost), np.empty(12)
        for front in (rank == number for number in set(rank)):
            room[front] = special_crowding_distance(group.unit[front], group.cost[front])
        np.testing.assert_array_equal(first.unit, group.unit[np.lexsort((-room, rank))[:5]])


@pytest.mark.parametrize("name", RIVALS)
def test_a_rival_spends_its_budget_within_the_box_and_beats_random_search(name):
    plain, asked = benchmarks.get("SYM_PART_simple"), []

    def formula(*columns):
        asked.append(np.column_stack(columns))
        return plain._formula(*columns)

    benchmark = small(plain.name, archive_size=40, budget=2000, _formula=formula)
    assert benchmark.problem == plain.problem
    asked.clear()
    x = answer(runs.ALGORITHMS[name], benchmark)
    assert np.vstack(asked).shape == (2000, 2)
    assert abs(np.vstack(asked)).max() <= 20
    assert len(x) <= 40
    assert nondominated(plain.evaluate(x)).all()

    uniform = plain.evaluate(np.random.default_rng(1).uniform(-20, 20, (2000, 2)))
    ours, chance = (np.sqrt(f[nondominated(f)]).sum(axis=1) - 2 for f in (plain.evaluate(x), uniform))
    assert np.median(ours) < np.median(chance)  # The front is where the two roots sum to 2.


@pytest.mark.parametrize("probability", [0, 1])
def test_a_graft_keeps_the_proposed_designs_with_the_probability_of_exploding(probability):
    benchmark, rng = benchmarks.get("MMF1"), np.random.default_rng(1)
    graft = rivals.Graft(benchmark, rng, PaperSettings(first_explosion_probability=probability))
    parents, proposed = population.evaluate(benchmark, rng.random((50, 2))), rng.random((50, 2))
    first, second = ((graft.offspring(parents, proposed).unit == proposed).mean() for _ in range(2))
    assert first == probability
    assert second != probability  # The reward has moved it.


def test_differential_evolution_draws_three_distinct_others():
    drawn = np.vstack([np.arange(4), rivals.three_others(4, np.random.default_rng(1))])
    assert np.sort(drawn, axis=0).T.tolist() == [[0, 1, 2, 3]] * 4


def test_a_run_is_made_once_for_each_setting_and_seed_whatever_it_is_scored_on(tmp_path):
    made = []

    def solve(benchmark, seed, settings):
        made.append((settings.reward, seed))
        return benchmark.pareto_set(50), []

    def igdx(reward, seed, local=False):
        algorithm = runs.Algorithm("exact", solve, PaperSettings(reward=reward))
        return runs.run_once(algorithm, Reference.load("MMF11", None, local=local), tmp_path, seed).igdx

    assert igdx(0.1, 1) == igdx(0.1, 1) == igdx(0.1, 2) == igdx(0.2, 1) < 0.01 < igdx(0.1, 1, local=True)
    assert made == [(0.1, 1), (0.1, 2), (0.2, 1)]


def test_ranks_and_wins_favour_the_higher_psp():
    def by_problem(*psps):
        return {"MMF1": [runs.Run(0, 0, psp, 0, None, 0, None) for psp in psps]}

    found = {"good": by_problem(6, 7, 8, 9, 10), "bad": by_problem(0, 0, 1, 2, 3)}
    assert ranking.average_ranks(found) == {"good": 1, "bad": 2}
    assert ranking.significant_wins(found) == {"good": 1, "bad": 0}
    assert ranking.verdicts(found["good"], found["bad"]) == {"MMF1": "better"}
