import random

import anyio
import numpy as np
import pytest

from asktell_imfwa import InputError, Problem
from asktell_imfwa.adapters import Study, optimize
from asktell_imfwa.adapters.runner.patience import volume_gain
from asktell_imfwa.adapters.runner.session import Session

from ..processes import BOX, QUICK, history_in, history_of

BOWL = Problem.box([0, 0], [1, 1], n_objectives=1)


async def bowl(x):
    return [((x - 0.3) ** 2).sum()]


async def trade_off(x):
    return x[0], 1 - x[0] + x[1]


def test_one_objective_stops_near_its_best_says_so_and_goes_on_only_as_advised(tmp_path, capsys):
    optimize(bowl, BOWL, budget=2000, patience=60, seed=1, study=tmp_path / "study", **QUICK)
    history = history_in(tmp_path)
    assert 60 < len(history) < 1000
    assert history.f.min() < 0.01
    assert "Converged: 60 evaluations gave no new set" in capsys.readouterr().err
    assert len(history_of(bowl, tmp_path, BOWL, budget=2000, patience=60)) == len(history)
    more = len(history) + 5
    assert len(history_of(bowl, tmp_path, BOWL, budget=more, patience=0)) == more


def test_a_run_that_keeps_gaining_goes_on_and_never_counts_its_sets(tmp_path, monkeypatch):
    monkeypatch.delattr(Session, "result_among")
    values = iter(range(0, -1000, -1))

    async def ever_better(x):
        return [next(values)]

    assert len(history_of(ever_better, tmp_path, BOWL, budget=80, patience=5)) == 80


def test_a_new_set_counts_though_the_hypervolume_stands_still(tmp_path):
    problem = Problem.box([0], [1], n_objectives=1)

    async def two_valleys(x):
        return [min(abs(x[0] - 0.2), abs(x[0] - 0.8))]

    def evaluations(folder, second):
        study = Study.create(folder / "study", problem, seed=1, **QUICK)
        known = np.linspace(0, 0.7, 15)[:, None]
        study.add(known, [anyio.run(two_valleys, x) for x in known])
        study.enqueue([[0.01], [second], [0.02], [0.03], [0.04], [0.06], [0.07]])
        return len(history_of(two_valleys, folder, problem, budget=7, patience=2)) - len(known)

    assert evaluations(tmp_path / "nothing new", 0.41) == 3
    assert evaluations(tmp_path / "new set", 0.8) == 4


@pytest.mark.parametrize("answer", [(1.0, 1.0), None])
def test_a_run_with_nothing_feasible_or_only_failures_has_not_converged(answer, tmp_path):
    problem = Problem(variables={"a": [0, 1]}, objectives={"f": "min"}, constraints={"g": "<= 0"})
    answers = iter([(1.0, -1.0)] if answer is None else [])

    async def simulate(design):
        return next(answers, answer)

    assert len(history_of(simulate, tmp_path, problem, budget=15, patience=3)) == 15


def test_a_reproducible_run_stops_after_the_same_spark_whatever_its_workers_and_breaks(tmp_path):
    async def uneven(x):
        await anyio.sleep(random.random() / 200)
        return await bowl(x)

    options = {"problem": BOWL, "budget": 2000, "patience": 20, "reproducible": True}
    alone = history_of(bowl, tmp_path / "alone", **options)
    assert len(alone) < 1000
    for told in (30, len(alone) - 10):
        history_of(uneven, tmp_path, workers=7, callback=lambda p, told=told: p.told >= told, **options)
    for _ in range(2):
        assert np.array_equal(history_of(uneven, tmp_path, workers=40, **options).x, alone.x)


def test_two_objectives_stop_once_the_front_stands_still(tmp_path):
    history = history_of(trade_off, tmp_path, budget=3000, patience=20, workers=3)
    assert 40 < len(history) < 3000
    assert set(history.status) == {"told"}


@pytest.mark.parametrize("n_objectives", [2, 3, 6])
def test_the_gain_is_that_of_the_exact_hypervolume_in_any_units(n_objectives):
    import moocore

    now = np.random.default_rng(1).dirichlet(np.ones(n_objectives), 40)
    corner = now.min(0) + 1.1 * np.ptp(now, axis=0)
    exact = 1 - moocore.hypervolume(now[:10], ref=corner) / moocore.hypervolume(now, ref=corner)
    units = 1e3 ** np.arange(n_objectives)
    assert volume_gain(now[:10] * units - 5, now * units - 5, units - 5) == pytest.approx(exact, rel=0.15)
    assert volume_gain(now, now, np.ones(n_objectives)) == 0


def test_the_gain_of_one_objective_is_a_share_of_the_way_from_a_typical_design():
    assert volume_gain(np.array([[1002.0]]), np.array([[1000.0]]), np.array([1100.0])) == pytest.approx(0.02)


def test_a_negative_patience_is_refused():
    with pytest.raises(InputError, match="patience"):
        optimize(trade_off, BOX, patience=-1)
