"""Asking, the budget, the queue, and what holds for every call."""

import copy
import pickle

import numpy as np
import pytest

from asktell_imfwa import IMFWA, ExtendedSettings, InputError, Integer, PaperSettings, Problem, Real

from .cases import (
    BOX,
    FINITE,
    FINITE_SIZE,
    MAIN_VARIANTS,
    MIXED,
    SEARCHES,
    advance,
    n_distinct,
    quick,
    refused,
    simulate,
    within_bounds,
)

on_main_variants = pytest.mark.parametrize("variant", MAIN_VARIANTS)
on_every_search = pytest.mark.parametrize("search", SEARCHES)
BASELINE = {"length": 0.25, "c": 4.7e-8, "turns": 3, "core": "ferrite"}


@on_every_search
def test_the_plain_loop_spends_the_budget_exactly(search):
    budget = 19 if search == "thorough" else 333
    opt = IMFWA(BOX, budget=budget, seed=1, archive_size=20, **SEARCHES[search])
    while not opt.done:
        batch = opt.ask()
        opt.tell(batch, simulate(BOX, batch.x))
    assert opt.history().status.tolist() == ["told"] * budget
    assert opt.ask().x.shape == (0, 2)


@on_main_variants
def test_ask_never_waits_for_answers(variant):
    opt = IMFWA(MIXED, seed=1, archive_size=10, variant=variant)
    assert [len(opt.ask(n)) for n in (1, 700, 13)] == [1, 700, 13]
    assert len(opt.ask()) > 0
    assert n_distinct(opt.pending.x) == opt.spent
    assert not opt.done


@on_main_variants
def test_a_finite_space_is_asked_once_and_then_done(variant):
    opt = advance(IMFWA(FINITE, seed=1, variant=variant), 100, step=4)
    assert opt.done
    assert n_distinct(opt.history().x) == opt.spent == FINITE_SIZE
    assert opt.result().params == [{"n": 0, "fixed": 0.5, "kind": "a"}]


def test_a_raised_budget_goes_on():
    opt = advance(IMFWA(BOX, budget=20, seed=1), 100)
    assert opt.done
    opt.budget = 25
    assert not opt.done
    assert len(opt.ask(100)) == 5


def test_cancelling_refunds_and_failing_does_not():
    opt = IMFWA(BOX, budget=4, seed=1)
    batch = opt.ask(4)
    opt.cancel(batch[:1])
    opt.fail(batch[1:], "mesh did not converge")
    assert opt.ask(4).ids.tolist() == [4]


def test_a_retry_is_free_and_keeps_the_id_and_the_design():
    opt = IMFWA(BOX, budget=1, seed=1)
    batch = opt.ask()
    opt.fail(batch, "no licence")
    assert opt.done
    again = opt.retry(batch.ids)
    assert (again.ids.tolist(), again.x.tolist()) == (batch.ids.tolist(), batch.x.tolist())
    assert (opt.done, opt.spent, opt.history().reasons) == (False, 1, [None])


@on_main_variants
def test_an_enqueued_design_is_asked_next_exactly_and_once(variant):
    opt = advance(IMFWA(MIXED, seed=1, variant=variant), 10)
    opt.enqueue([BASELINE, BASELINE])
    assert opt.queued.tolist() == [[0.25, 4.7e-8, 3, 1]]
    assert opt.ask(3).params[0] == BASELINE
    opt.enqueue(BASELINE)
    assert BASELINE not in opt.ask(3).params


@on_main_variants
def test_added_designs_are_free_and_reach_the_result(variant):
    opt = IMFWA(BOX, budget=3, seed=1, variant=variant)
    ids = opt.add([[1.5, 0], [3, 1]], [[0.25, 0.25], [5, 2]])
    assert opt.result().ids.tolist() == [ids[0]]
    assert len(opt.ask(10)) == 3
    assert opt.history().added.tolist() == [True, True, False, False, False]


def test_adding_again_keeps_only_what_is_new():
    opt = IMFWA(BOX, seed=1)
    assert opt.add([[1, 0], [1, 0]], [[0, 1], [0, 1]]).tolist() == [0, 0]
    assert opt.add([[1, 0], [1, 0]], [[0, 1], [0, 1.01]]).tolist() == [0, 1]


@on_every_search
def test_the_seed_decides_the_sparks(search):
    def run(seed):
        n = 16 if search == "thorough" else 120
        return advance(IMFWA(MIXED, seed=seed, archive_size=10, **SEARCHES[search]), n)

    unseeded = run(None)
    assert run(unseeded.seed).to_bytes() == unseeded.to_bytes()
    assert run(1).history().x.tolist() != run(2).history().x.tolist()


def test_the_global_generator_is_left_alone():
    before = pickle.dumps(np.random.get_state())  # noqa: NPY002
    advance(IMFWA(BOX), 20).result()
    advance(quick(BOX), 100).result()
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002


@on_every_search
def test_looking_changes_nothing(search):
    watched, alone = (IMFWA(MIXED, seed=1, archive_size=10, **SEARCHES[search]) for _ in range(2))
    turns, n = (5, 4) if search == "thorough" else (15, 10)
    for _ in range(turns):
        advance(alone, n)
        advance(watched, n)
        for look in (watched.result, watched.history, watched.to_bytes, watched.__repr__):
            look()
    assert watched.history().x.tolist() == alone.history().x.tolist()


@on_main_variants
def test_the_callers_arrays_are_neither_changed_nor_kept(variant):
    opt = IMFWA(MIXED, seed=1, variant=variant)
    batch = opt.ask(5)
    x = MIXED.to_x([BASELINE, BASELINE | {"turns": 4}])
    given = [batch.ids.copy(), simulate(MIXED, batch.x), x, simulate(MIXED, x[:1])]
    copies, extras = copy.deepcopy(given), [{"modes": [1]} for _ in batch]
    opt.tell(given[0], given[1], extras=extras)
    opt.add(x[:1], given[3])
    opt.enqueue(x[1:])
    assert all(map(np.array_equal, given, copies))

    opt.enqueue(BASELINE | {"turns": 5})
    opt.ask(1)
    before, history, result = opt.to_bytes(), opt.history(), opt.result()
    shown = [
        batch.x,
        batch.ids,
        opt.pending.x,
        opt.queued,
        history.x,
        history.f,
        history.ids,
        result.x,
        result.f,
    ]
    for array in given + shown:
        array[...] = 77
    for row in (extras[0], history.extras[1], *result.extras):
        row.setdefault("modes", []).append(2)
    assert opt.to_bytes() == before


def test_a_batch_can_be_sliced_indexed_and_iterated():
    batch = IMFWA(MIXED, seed=1).ask(5)
    assert batch[1:3].ids.tolist() == [1, 2]
    assert batch[[4, 0]].params == [batch.params[4], batch.params[0]]
    assert batch[batch.ids > 2].x.tolist() == batch.x[3:].tolist()
    assert batch[-1].params == batch.params[4]
    assert [spark.id for spark in batch] == [0, 1, 2, 3, 4]
    assert [type(value) for value in batch[0].params.values()] == [float, float, int, str]


@on_main_variants
def test_sparks_cover_each_variable_on_its_own_scale(variant):
    problem = Problem(
        variables={"c": Real(1e-9, 1e-3, log=True), "n": Integer(1, 3)}, objectives={"f": "min"}
    )
    x = IMFWA(problem, seed=1, variant=variant).ask(600).x
    assert within_bounds(problem, x)
    assert (x[:, 0] < 1e-6).mean() == pytest.approx(1 / 2, abs=0.1)
    assert [(x[:, 1] == n).mean() for n in (1, 2, 3)] == pytest.approx([1 / 3] * 3, abs=0.07)


def test_settings_go_by_name_as_objects_or_as_plain_data():
    settings = PaperSettings(guidance="decision")
    assert IMFWA(BOX, variant="IMFWA_D").settings == settings
    assert IMFWA(BOX, variant=settings).settings == settings
    assert IMFWA(BOX, variant=settings.model_dump(mode="json")).settings == settings
    assert IMFWA(BOX, tolerance=0.3).settings == ExtendedSettings(tolerance=0.3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budget": -1}, "budget must be a whole number, at least 0; got -1"),
        ({"budget": 2.5}, "budget .* got 2.5"),
        ({"budget": True}, "budget .* got True"),
        ({"seed": "one"}, "seed .* got 'one'"),
        ({"archive_size": 0}, "archive_size .* got 0"),
        ({"tolerance": -0.1}, "tolerance.* got -0.1"),
        ({"tolerance": float("nan")}, "tolerance.* got nan"),
        ({"variant": "extnded"}, "did you mean 'extended'"),
        ({"variant": {"name": "paper", "n_spark": 3}}, "did you mean 'n_sparks'"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        IMFWA(BOX, **options)


@pytest.mark.parametrize("n", [-1, 1.5, "3", 10**12])
def test_a_bad_count_is_refused(n):
    opt = IMFWA(BOX, seed=1)
    with refused(opt, "n must be a whole number"):
        opt.ask(n)


def test_a_bad_budget_leaves_the_old_one():
    opt = IMFWA(BOX, budget=5, seed=1)
    with refused(opt, "budget"):
        opt.budget = -5
