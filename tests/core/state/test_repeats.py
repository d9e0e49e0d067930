import numpy as np
import pytest

from asktell_imfwa import IMFWA, Integer, Problem, Real

PROBLEM = Problem(variables={"c": Real(1e-9, 1e-6, log=True), "a": Real(0.1, 0.7)}, objectives={"f": "min"})
DESIGN = [3.3e-8, 0.3]


def optimizer(problem=PROBLEM, **settings):
    return IMFWA(problem, seed=1, effort="quick", **settings)


@pytest.mark.parametrize("noisy", [False, True])
def test_only_a_noisy_search_gets_a_design_again_by_proposing_its_point(noisy, monkeypatch):
    opt = optimizer(noisy=noisy)
    x = np.random.default_rng(1).uniform(PROBLEM.lower, PROBLEM.upper, (30, 2))
    opt.add(x, x[:, 1])
    monkeypatch.setattr(opt._search, "propose", lambda n: opt._ledger.unit[np.arange(n) % 30])
    again = opt.ask(60)
    assert again.ids.tolist() == list(range(30, 90))
    assert (again.x.tolist() == 2 * x.tolist()) == noisy
    assert len(np.unique(opt.history().x, axis=0)) == (30 if noisy else 90)


def test_each_reading_has_its_own_id_and_is_withdrawn_on_its_own():
    opt = optimizer(noisy=True)
    opt.enqueue([DESIGN] * 3)
    opt = IMFWA.from_bytes(opt.to_bytes())
    batch = opt.ask(3)
    assert batch.x.tolist() == [DESIGN] * 3
    opt.tell(batch, [1.0, 1.2, 9.0])
    opt.fail(2, replace=True)
    assert opt.add([DESIGN] * 3, [1.2, 1.1, 1.0]).tolist() == [1, 3, 0]
    assert opt.history().status.tolist() == ["told", "told", "failed", "told"]


@pytest.mark.parametrize("one_by_one", [False, True])
def test_equal_readings_are_several_but_a_script_that_runs_again_adds_nothing(one_by_one):
    def script(opt):
        readings = [0.0, 0.0, 0.0, 10.0]
        if one_by_one:
            return [int(opt.add(DESIGN, reading)[0]) for reading in readings]
        return opt.add([DESIGN] * 4, readings).tolist()

    opt = optimizer(noisy=True)
    assert script(opt) == [0, 1, 2, 3]
    assert opt.result().f_measured.tolist() == [[2.5]]
    opt.fail(1, replace=True)
    again = IMFWA.from_bytes(opt.to_bytes())
    assert sorted(script(again)) == [0, 1, 2, 3]
    assert again.counts == opt.counts
    assert again.add([DESIGN] * 4, [0.0] * 4).tolist() == [0, 2, 1, 4]


@pytest.mark.parametrize("high", [1, 3])
def test_a_finite_space_never_runs_out_under_noise(high):
    opt = optimizer(
        Problem(variables={"n": Integer(1, high)}, objectives={"f": "min"}), noisy=True, budget=40
    )
    while not opt.done:
        batch = opt.ask(5)
        opt.tell(batch, batch.x)
    assert (opt.spent, set(opt.history().x.ravel())) == (40, set(range(1, high + 1)))


@pytest.mark.parametrize("noisy", [False, True])
def test_clearly_different_values_for_one_design_are_mentioned_once(noisy, caplog):
    opt = optimizer(noisy=noisy)
    opt.add([[1e-9, 0.1], DESIGN, DESIGN], [5.0, 1.0, 1.001])
    assert not caplog.text
    opt.add(DESIGN, 1.5)
    opt.add(DESIGN, 1.7)
    IMFWA.from_bytes(opt.to_bytes()).add(DESIGN, 0.2)
    assert caplog.text.count("set noisy=True") == (not noisy)


@pytest.mark.parametrize("variant", ["extended", "paper"])
def test_readings_that_contradict_each_other_give_estimates_until_one_is_withdrawn(variant):
    opt = IMFWA(Problem.box([0], [1], 1), seed=1, variant=variant)
    opt.add([0.2, 0.2, 0.2, 0.7], [1.0, 9.0, 8.0, 3.0])
    for each in (opt, IMFWA.from_bytes(opt.to_bytes())):
        best = each.result().compromise()
        assert best.f[0] > 1 and best.f_error[0] > 0
    opt.fail([0, 1], replace=True)
    assert (opt.result().f.tolist(), opt.result().f_error.tolist()) == ([[3.0]], [[0.0]])
