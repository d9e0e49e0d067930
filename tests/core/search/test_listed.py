import numpy as np
import pytest

from asktell_imfwa import IMFWA, Fidelity, InputError, Problem, Real
from asktell_imfwa.state.calls import MAX_LISTED

from ..cases import unchanged

BOX = Problem.box([0, 0], [1, 1], n_objectives=2)
LISTED = np.random.default_rng(0).random((400, 2))


def simulate(x):
    return np.column_stack([x[:, 0], 1 - x[:, 0]]) + 4 * (x[:, 1:] - 0.3) ** 2


@pytest.mark.parametrize("options", [{}, {"effort": "quick"}, {"variant": "paper"}])
def test_the_picks_are_far_better_than_chance(options):
    optimizer = IMFWA(BOX, seed=1, **options)
    for n in (12, 5, 5):
        batch = optimizer.ask(n, among=LISTED)
        optimizer.tell(batch, simulate(batch.x))
    x = optimizer.history().x
    assert len({*map(tuple, x)} & {*map(tuple, LISTED)}) == 22
    assert np.median(abs(x[12:, 1] - 0.3)) < 0.1  # by chance it is 0.25
    assert np.ptp(x[12:, 0]) > 0.5


@pytest.mark.parametrize("answer", [simulate, lambda x: np.nan * x, np.ones_like])
def test_a_list_is_used_up_whatever_the_answers(answer):
    optimizer = IMFWA(BOX, seed=1)
    for n, expected in ((10, 10), (200, 140), (1, 0)):
        batch = optimizer.ask(n, among=np.vstack([LISTED[:150], LISTED[:5]]))
        assert len(batch) == expected
        optimizer.tell(batch, answer(batch.x))
    assert len(np.unique(optimizer.history().x, axis=0)) == 150


def test_the_baseline_and_the_queue_go_first_if_they_are_listed_and_the_focus_holds():
    listed = LISTED[LISTED[:, 0].argsort()]
    optimizer = IMFWA(BOX, baseline=listed[3], budget=6)
    optimizer.enqueue([[0.1, 0.1], listed[7]])
    optimizer.focus("x1 <= 0.2")
    x = optimizer.ask(9, among=listed).x
    assert (len(x), x[:2].tolist()) == (6, listed[[3, 7]].tolist())
    assert x[:, 0].max() <= 0.2
    assert optimizer.queued.tolist() == [[0.1, 0.1]]


def test_with_noise_each_entry_is_one_spark():
    optimizer = IMFWA(BOX, noisy=True)
    optimizer.add(LISTED[0], [1, 1])
    asked = optimizer.ask(9, among=LISTED[[0, 0, 0, 1]]).x
    assert sorted(asked.tolist()) == sorted(LISTED[[0, 0, 1]].tolist())


def test_with_a_fidelity_it_asks_exact_evaluations():
    variables = {"a": Real(0, 1), "mesh": Fidelity([1, 3], costs=[1, 10])}
    optimizer = IMFWA(Problem(variables=variables, objectives={"f": "min"}), budget=9)
    listed = [{"a": a, "mesh": 3} for a in LISTED[:30, 0]]
    for expected in (7, 2):
        batch = optimizer.ask(7, among=listed)
        assert len(batch) == expected
        optimizer.tell(batch, batch.x[:, 0])
    with pytest.raises(InputError, match="must have mesh = 3"):
        optimizer.ask(among=[{"a": 0.5, "mesh": 1}])


@pytest.mark.parametrize(
    ("among", "words"),
    [([[0.5, 2]], "x2 must be"), ([{"x1": 1}], "lacks"), (np.zeros((MAX_LISTED + 1, 2)), "may have 100,000")],
)
def test_a_wrong_list_is_refused(among, words):
    optimizer = IMFWA(BOX)
    with unchanged(optimizer), pytest.raises(InputError, match=f"among: .*{words}"):
        optimizer.ask(among=among)
