"""Outputs that are lists, in an optimiser and in a study."""

import math
import pickle
import re

import numpy as np
import pandas as pd
import pytest

from asktell_imfwa import IMFWA, History, InputError, Problem, Real
from asktell_imfwa.adapters import Study
from asktell_imfwa.inputs.outputs import MAX_IN_LISTS, MAX_LIST
from asktell_imfwa.optimizer import ledger_of

from ..cases import refused, unchanged

VARIABLES = {"a": Real(0, 1)}
FIT = Problem(
    variables=VARIABLES,
    constants={"measured": [1, 2, 3]},
    computed={"error": "curve - measured", "misfit": "rms(error)"},
    objectives={"misfit": "min"},
    constraints={"stress": ">= -10, <= 100"},
)
ANSWER = {"stress": [5.0, -9.0, 90.0, 7.0], "curve": [3.0, 4.0, 5.0]}
WHOLE = {"misfit": 2, "error": [2, 2, 2], **ANSWER}
BEAM = Problem(variables=VARIABLES, objectives={"mass": "min"}, constraints={"stress": "<= 100"})


@pytest.fixture(params=["optimiser", "study"])
def make(request, tmp_path):
    def made(problem):
        settings = {"seed": 1, "effort": "quick"}
        is_study = request.param == "study"
        opt = Study.create(tmp_path, problem, **settings) if is_study else IMFWA(problem, **settings)
        opt.ask(3)
        return opt

    return made


def copies(opt):
    """It again, by every way in which it may be stored."""
    yield opt
    yield IMFWA.from_bytes(opt.to_bytes())
    if isinstance(opt, Study):
        yield Study.open(opt.path)
        (opt.path / "checkpoint.bin").unlink(missing_ok=True)
        yield Study.open(opt.path)


@pytest.mark.parametrize(
    "told",
    [
        ANSWER,
        [{name: np.array(numbers, np.float32) for name, numbers in ANSWER.items()}],
        {"stress": pd.Series(ANSWER["stress"]), "curve": np.array([[3], [4], [5]])},
        {"stress": tuple(ANSWER["stress"]), "curve": range(3, 6)},
        list(ANSWER.values()),
        [tuple(map(np.array, ANSWER.values()))],
        pd.DataFrame([ANSWER]),
        {"stress": ANSWER["stress"], "curve[1]": 4, "curve[0]": 3, "curve[2]": 5, "curve[3]": None},
    ],
)
def test_lists_come_back_whole_however_they_were_given(make, told):
    opt = make(FIT)
    opt.tell(0, told)
    for copy in (*copies(opt), IMFWA.from_history(FIT, pickle.loads(pickle.dumps(opt.history())))):
        history, result = copy.history(0), copy.result()
        assert (history.f.tolist(), history.constraints.tolist()) == ([[2]], [[-9]])
        assert history.outputs == [WHOLE]
        assert (result[0].outputs["stress"], result[0].extras["stress"]) == (-9, ANSWER["stress"])
        with unchanged(copy):
            copy.tell(0, ANSWER)
            assert copy.add(history.params, history.outputs).tolist() == [0]


def test_a_limit_holds_for_each_number_of_lists_of_any_length(make):
    opt, lists = make(BEAM), [[99.0], [1.0, 101.0, 2.0], [-1e300, 100.0]]
    opt.tell([0, 1, 2], [1, 2, 3], [{"stress": numbers} for numbers in lists])
    history = opt.history()
    assert history.constraints.tolist() == [[99], [101], [100]]
    assert history.feasible.tolist() == [True, False, True]
    assert [outputs["stress"] for outputs in history.outputs] == lists


@pytest.mark.parametrize(("text", "worst"), [("stress - a", 2.5), ("a * measured", 1.5)])
def test_a_limit_on_a_computed_list_holds_for_each_number(text, worst):
    problem = Problem(
        variables=VARIABLES,
        constants={"measured": [1, 3]},
        computed={"g": text},
        objectives={"a": "min"},
        constraints={"g": "<= 2"},
    )
    opt = IMFWA(problem)
    opt.add({"a": 0.5}, {"stress": [1, 3]})
    assert opt.history().constraints.tolist() == [[worst]]
    assert opt.history().outputs[0]["g"] == [0.5, worst]
    assert problem.known_outputs([[0.5]]).tolist() == [[0.5, worst][: len(problem.known_names)]]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"curve": [3.0, 4.0]}, "error cannot be computed: the lists differ in length: 2 and 3"),
        ({"curve": [3.0]}, "error cannot be computed: the lists differ in length: 1 and 3"),
        ({"curve": []}, "curve is an empty list"),
        ({"stress": []}, "stress is an empty list"),
        ({"curve": [3.0, math.nan, 5.0]}, "curve[1] is nan"),
        ({"stress": [1.0, -math.inf]}, "stress[1] is -inf"),
    ],
)
def test_a_bad_list_fails_its_spark_alone_and_loses_nothing(make, change, reason):
    opt = make(FIT)
    opt.tell([0, 1], [ANSWER | change, ANSWER])
    for copy in (*copies(opt), IMFWA.from_history(FIT, opt.history())):
        history = copy.history([0, 1])
        assert history.status.tolist() == ["failed", "told"]
        assert history.reasons[0].startswith(reason)
        assert str({name: history.outputs[0][name] for name in ANSWER}) == str(ANSWER | change)
        assert copy.add(history.params[0], ANSWER | change).tolist() == [0]


def test_an_objective_is_one_number(make):
    opt = make(Problem(variables=VARIABLES, computed={"f": "2 * g"}, objectives={"f": "min", "h": "min"}))
    with refused(opt, "h must be one number, .* as with max or rms"):
        opt.tell(0, {"g": 1, "h": [1, 2]})
    opt.tell([0, 1], [{"g": [1, 2], "h": 3}, {"g": [1], "h": np.array([3])}])
    history = opt.history([0, 1])
    assert history.reasons[0].startswith("f is a list of 2; an objective is one number")
    assert (history.outputs[0]["g"], history.f[1].tolist()) == ([1, 2], [2, 3])


@pytest.mark.parametrize(
    ("stress", "complaint"),
    [
        (range(10**12), "a list may have 100,000 numbers; stress has 1,000,000,000,000"),
        (np.broadcast_to(0.0, (1, 10**12)), "a list may have 100,000 numbers"),
        ([0.0] * (MAX_LIST + 1), "stress has 100,001"),
        (np.ones((2, 2)), re.escape("a number or a list of numbers; got shape (2, 2)")),
        ([1, "2"], "stress must be real numbers"),
        ([1j, 2], "stress must be real numbers"),
        ({"node": 1, "other": 2}, "stress must be real numbers"),
    ],
    ids=range(7),
)
def test_what_is_no_list_or_too_long_is_refused(make, stress, complaint):
    opt = make(BEAM)
    with refused(opt, complaint):
        opt.tell(0, {"mass": 1, "stress": stress})


def test_the_lists_of_one_answer_are_limited_together():
    names = [f"g{i}" for i in range(MAX_IN_LISTS // MAX_LIST + 1)]
    problem = Problem(variables=VARIABLES, objectives={"a": "min"}, constraints=dict.fromkeys(names, "<= 1"))
    with pytest.raises(InputError, match="1,000,000 numbers in all"):
        problem.read_answer(dict.fromkeys(names, np.zeros(MAX_LIST)))


def test_a_bare_list_is_taken_only_where_a_formula_shows_that_it_is_one():
    opt = IMFWA(Problem(variables=VARIABLES, computed={"d": "c - a", "f": "max(d)"}, objectives={"f": "min"}))
    opt.add([[0], [1]], np.array([[1, 2, 3], [4, 6, 5]]))
    opt.add([0.5], [1, 2])
    assert opt.history().f.tolist() == [[3], [5], [1.5]]
    opt = IMFWA(Problem(variables=VARIABLES, objectives={"a": "min"}, constraints={"g": "<= 0"}))
    with refused(opt, "must have shape"):
        opt.add([[0], [1]], [[0, -1], [1, -1]])
    with refused(opt, "must have shape"):
        opt.add([[0]], [[0, -1]])


def test_a_failure_keeps_the_lists_that_came_with_it(make):
    opt = make(FIT)
    opt.fail([0, 1], "diverged", outputs=[{"stress": np.array([1, 200])}, {"curve": range(10**12)}])
    for copy in copies(opt):
        assert copy.history().outputs[0] == {"stress": [1, 200]}
        assert "may have 100,000 numbers" in copy.history().outputs[1]["curve"]


def test_a_list_that_the_problem_does_not_use_stays_an_extra(make):
    opt = make(BEAM)
    opt.tell(0, {"mass": 1, "stress": 2, "modes": [1, math.inf, "x"]}, extras={"stress": [7, 8]})
    for copy in (*copies(opt), IMFWA.from_history(BEAM, opt.history())):
        assert copy.history(0).outputs == [{"mass": 1, "stress": 2, "modes": [1, math.inf, "x"]}]
        with unchanged(copy):
            copy.tell(0, [1, 2])


def test_lists_with_the_same_worst_number_are_still_two_answers(make):
    opt, first, second = make(BEAM), [1, [1 / 3, 50]], [1, [2, 50]]
    with refused(opt, re.escape("twice in this call, as stress[0] = 0.33")):
        opt.tell([0, 0], [first, second])
    opt.tell(0, first, extras={"note": "kept"})
    with refused(opt, re.escape("was told no stress[2] before, and now stress[2] = 3.0")):
        opt.tell(0, [1, [1 / 3, 50, 3]])
    opt.tell(0, second, replace=True)
    assert opt.history(0).extras == [{"note": "kept", "stress": [2, 50]}]
    opt.tell(0, [1, 50], replace=True)
    for copy in copies(opt):
        assert copy.history(0).extras == [{"note": "kept"}]


def test_a_withdrawn_list_stays_out_even_when_rounded(make):
    opt = make(BEAM)
    opt.tell(0, [1, [1e-5, 1 / 3, 50]])
    opt.fail(0, "wrong mesh", replace=True)
    for copy in copies(opt):
        design = copy.history(0).params
        with unchanged(copy):
            assert copy.add(design, [1, [0.0, 0.333, 50]]).tolist() == [0]
    assert opt.add(design, [1, [0.0, 0.4, 50]]).tolist() == [3]


def test_the_ledger_shares_its_lists_with_nobody_and_stores_no_computed_one():
    opt, curve = IMFWA(FIT), np.array(ANSWER["curve"])
    opt.add([0.5], ANSWER | {"curve": curve})
    curve[0] = opt.history().outputs[0]["curve"][1] = opt.result()[0].extras["curve"][2] = 0
    for copy in (*copies(opt), IMFWA.from_history(FIT, opt.history())):
        (extras,) = ledger_of(copy).extras.values()
        assert {name: numbers.tolist() for name, numbers in extras.items()} == ANSWER
        assert not any(numbers.flags.writeable for numbers in extras.values())
        assert copy.to_bytes() == IMFWA.from_bytes(copy.to_bytes()).to_bytes()


def test_a_result_has_the_computed_lists_and_predicts_them():
    problem = FIT.model_copy(update={"constraints": {"error": "<= 1"}})
    opt, a = IMFWA(problem), np.linspace(0, 1, 11)
    opt.add(a[:, None], [{"curve": 2 * one * np.array([1, 2, 3])} for one in a])
    result = opt.result()
    assert result.compromise().extras == {"curve": [1, 2, 3], "error": [0, 0, 0]}
    assert "error[0]" not in result.to_dataframe()
    assert result.predict([[0.75]]).values["error"][0] == pytest.approx([0.5, 1, 1.5], abs=0.01)
    assert result.accuracy()["error"] > 0.99


def test_a_history_of_ones_own_may_hold_lists():
    history = History(FIT, [7], [[0.5]], [[2]], ["told"], [[-9]], extras=[ANSWER])
    assert IMFWA.from_history(FIT, history).history().outputs == [WHOLE]


def test_a_data_frame_has_a_column_for_each_number_and_reads_back(make):
    opt = make(FIT)
    opt.ask(1)
    opt.tell(range(4), [ANSWER, *(ANSWER | {"stress": stress} for stress in ([1, 2], [1, math.nan], 5))])
    frame = opt.history().to_dataframe()
    assert list(frame.columns[-7:]) == [
        *(f"stress[{i}]" for i in range(4)),
        *(f"curve[{i}]" for i in range(3)),
    ]
    assert frame.loc[0, ["stress", "stress[2]"]].tolist() == [-9, 90]
    assert opt.result().to_dataframe().loc[0, "curve[2]"] == 5
    other = IMFWA(FIT)
    other.add(frame[["a"]], frame.drop(columns="id"))
    assert other.history().status.tolist() == ["told", "told", "failed", "told"]
    assert [outputs["stress"] for outputs in other.history().outputs[:2]] == [ANSWER["stress"], [1, 2]]


@pytest.mark.parametrize(
    ("columns", "complaint"),
    [
        ({"stress[1]": 1, "stress[2]": 2}, "stress[0] is missing"),
        ({"stress": 3, "stress[0]": 1, "stress[1]": 2}, "stress is given as 3.0, and as stress[0]"),
    ],
)
def test_columns_that_make_no_list_are_refused(columns, complaint):
    with pytest.raises(InputError, match=re.escape(complaint)):
        BEAM.read_answer({"mass": 1, **columns})


def test_an_answer_is_read_into_plain_lists():
    assert FIT.read_answer([np.array([1, 2]), (3, 4)]) == {"stress": [1, 2], "curve": [3, 4]}


def test_the_models_take_lists_of_any_length_beside_plain_numbers():
    opt = IMFWA(BEAM, seed=1)
    for n in range(12):
        (spark,) = opt.ask(1)
        stress = 200 * (1 - spark.x[0])
        opt.tell(
            spark, {"mass": spark.x[0], "stress": np.linspace(stress, 0, 3 - n % 4) if n % 4 < 3 else stress}
        )
    assert opt.counts["told"] == 12
    assert opt.result().feasible.all()


def test_a_noisy_result_has_its_lists_in_columns_beside_the_estimate():
    opt = IMFWA(BEAM, noisy=True, effort="quick")
    opt.add([[0.5]] * 4, [[1, [0, 50 + n]] for n in range(4)])
    assert opt.result().to_dataframe().loc[0, "stress[1]"] == 50
