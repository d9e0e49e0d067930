import numpy as np
import pytest

from asktell_imfwa import IMFWA, Choice, History, InputError, Problem, Real

from .cases import BOX, MAIN_VARIANTS, MIXED, advance, n_distinct


@pytest.fixture
def history():
    opt = IMFWA(MIXED, seed=1)
    opt.ask(4)
    opt.tell(2, {"loss": 1, "gain": 2, "heat": 80, "status": "converged"})
    opt.fail(0, "mesh did not converge")
    opt.cancel(3)
    opt.add({"length": 0.5, "c": 1e-7, "turns": 3, "core": "ferrite"}, [0.5, 4, 90])
    return opt.history()


def test_it_is_in_id_order_and_in_the_users_signs(history):
    assert history.status.tolist() == ["failed", "pending", "told", "cancelled", "told"]
    assert history.f[[2, 4]].tolist() == [[1, 2], [0.5, 4]]
    assert history.feasible.tolist() == [False, False, True, False, False]
    assert repr(history) == "<History of 5 designs: 1 pending, 2 told, 1 failed, 1 cancelled>"


def test_a_data_frame_has_every_column_once(history):
    frame = history.to_dataframe()
    assert (
        " ".join(frame.columns) == "id length c turns core loss gain heat status feasible reason extra_status"
    )
    assert frame.loc[4, ["core", "gain", "heat", "status"]].tolist() == ["ferrite", 4, 90, "told"]
    assert frame.loc[0, "reason"] == "mesh did not converge"


@pytest.mark.parametrize("variant", MAIN_VARIANTS)
def test_starting_from_it_keeps_everything(history, variant):
    opt = IMFWA.from_history(MIXED, history, budget=10, seed=1, variant=variant)
    assert opt.history().to_dataframe().equals(history.to_dataframe())
    assert (opt.pending.ids.tolist(), opt.spent) == ([1], 3)
    assert opt.ask(100).ids.tolist() == list(range(5, 12))


@pytest.mark.parametrize("variant", MAIN_VARIANTS)
def test_starting_from_it_with_the_same_seed_does_not_retrace_old_steps(variant):
    old = advance(IMFWA(BOX, seed=1, variant=variant), 10).history()
    new = IMFWA.from_history(BOX, old, seed=1, variant=variant).ask(10)
    assert n_distinct(np.vstack([old.x, new.x]).round(4)) == 20


def test_ids_may_have_gaps_and_any_order():
    history = History(BOX, [70, 3], [[1, 0], [2, 0]], [[0, 1], [np.nan] * 2], ["told", "pending"])
    opt = IMFWA.from_history(BOX, history, seed=1)
    opt.tell(3, [1, 0])
    assert opt.history().x.tolist() == [[2, 0], [1, 0]]
    assert opt.ask(1).ids.tolist() == [71]


def test_it_is_read_by_name_into_a_reordered_and_wider_problem(history):
    wider = Problem(
        variables=dict(reversed(MIXED.variables.items()))
        | {"length": Real(0, 2), "core": Choice(["iron", "ferrite", "air"])},
        objectives={"gain": "max", "loss": "min"},
        constraints={"gain": ">= 0", "heat": "<= 95"},
    )
    carried = IMFWA.from_history(wider, history).history()
    assert carried.params == history.params
    assert (carried.f[4].tolist(), carried.constraints[4].tolist()) == ([4, 0.5], [4, 90])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"ids": [1, 1]}, "ids must be distinct"),
        ({"x": [[1, 0], [9, 0]]}, "x1 must be a number from -3.0 to 3.0; got 9"),
        ({"f": [[0, 1], [np.nan, 0]]}, "spark 1 is told, so its outputs must be finite"),
        ({"f": [0, 1]}, r"f must have shape \(2, 2\)"),
        ({"status": ["told", "done"]}, "status must be one of .* got 'done'"),
    ],
)
def test_a_senseless_history_is_refused(changes, message):
    parts = {"ids": [0, 1], "x": [[1, 0], [2, 0]], "f": [[0, 1], [1, 0]], "status": ["told"] * 2}
    with pytest.raises(InputError, match=message):
        IMFWA.from_history(BOX, History(BOX, **parts | changes))


def test_the_history_of_another_problem_is_refused(history):
    with pytest.raises(InputError, match=r"variables \['x1', 'x2'\]"):
        IMFWA.from_history(BOX, history)
