"""The forms that an answer may take, and the rules for giving one."""

from collections import namedtuple

import numpy as np
import pandas as pd
import pytest

from asktell_imfwa import IMFWA, Problem, Real

from ..cases import BOX, MIXED, SEARCHES, advance, refused, simulate, unchanged

ROWS = [{"heat": 80.0, "gain": 2.0, "loss": 1.0}, {"heat": 90.0, "gain": 4.0, "loss": 3.0}]
Row = namedtuple("Row", ROWS[0])


@pytest.fixture
def opt():
    """Has the sparks 0 and 1 pending."""
    opt = IMFWA(MIXED, seed=1)
    opt.ask(2)
    return opt


@pytest.mark.parametrize(
    "answer",
    [
        ([[1, 2, 80], [3, 4, 90]],),
        (np.array([[1, 2, 80], [3, 4, 90]], np.float32),),
        ([[1, 2], [3, 4]], [80, 90]),
        ([[1, 2], [3, 4]], [[80], [90]]),
        ([[1, 2], [3, 4]], [[80, 2], [90, 4]]),
        ([[1, 2], [3, 4]], [{"heat": 80}, {"heat": 90}]),
        (ROWS,),
        ([ROWS[0], [3, 4, 90]],),
        (iter(ROWS),),
        ([Row(**row) for row in ROWS],),
        ([pd.Series(row) for row in ROWS],),
        (pd.DataFrame(ROWS),),
    ],
)
def test_every_form_of_answer_is_read_alike(opt, answer):
    opt.tell([1, 0], *answer)
    assert opt.history().f.tolist() == [[3, 4], [1, 2]]
    assert opt.history().constraints.tolist() == [[90, 4], [80, 2]]
    assert opt.history().feasible.tolist() == [False, True]


@pytest.mark.parametrize("row", [[1, 2, 80], ROWS[0], Row(**ROWS[0]), pd.Series(ROWS[0])])
def test_one_spark_needs_no_list_around_it(opt, row):
    opt.tell(opt.pending[1], row)
    assert opt.history([1]).f.tolist() == [[1, 2]]


def test_one_objective_needs_no_column():
    opt = IMFWA(Problem(variables={"x": Real(0, 1)}, objectives={"gain": "max"}), seed=1)
    opt.tell(opt.ask(3), [1.0, 3.0, 2.0])
    assert opt.result().f.tolist() == [[3.0]]


def test_other_keys_are_kept_as_plain_extras(opt):
    opt.tell(0, ROWS[0] | {"modes": np.array([1, 2]), "z": 1j}, extras={"host": "a"})
    assert opt.result().extras == [{"modes": [1, 2], "z": "1j", "host": "a"}]
    assert IMFWA.from_bytes(opt.to_bytes()).history().extras == opt.history().extras


@pytest.mark.parametrize("column", ["loss", "gain", "heat"])
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_a_row_that_is_not_finite_fails_alone(opt, column, value):
    opt.tell([0, 1], [ROWS[0] | {column: value}, ROWS[1]])
    assert opt.history().status.tolist() == ["failed", "told"]
    assert opt.history().reasons == [f"{column} is {value}", None]


@pytest.mark.parametrize("form", [np.ma.array, list])
def test_a_masked_value_is_a_failure(opt, form):
    opt.tell([0, 1], form(np.ma.masked_equal([[1, 2, 80], [-999, 4, 90]], -999)))
    assert opt.history().status.tolist() == ["told", "failed"]


def test_only_the_same_values_may_be_told_again(opt):
    opt.tell([0, 0], [ROWS[0], ROWS[0]])
    with unchanged(opt):
        opt.tell(0, ROWS[0])
    with refused(opt, r"spark 0 was told \[1.0, 2.0, 80.0\] before.*replace=True"):
        opt.tell([1, 0], [ROWS[1], ROWS[0] | {"heat": 81}])


def test_a_late_value_of_a_cancelled_spark_is_kept_and_paid_for(opt):
    opt.cancel(0)
    opt.tell(0, ROWS[0])
    assert (opt.result().ids.tolist(), opt.spent) == ([0], 2)


def test_a_failure_stands_until_the_user_says_replace_or_retry(opt):
    opt.fail([0, 1], "the sample cracked", outputs=ROWS)
    with refused(opt, "spark 0 is failed: .* retry it first, or .* replace=True"):
        opt.tell(0, ROWS[0])
    with unchanged(opt):
        assert opt.add(opt.history().x, ROWS).tolist() == [0, 1]
    opt.tell(0, ROWS[0], replace=True)
    opt.tell(opt.retry(1), ROWS[1])
    assert (opt.counts["told"], opt.history().reasons, opt.spent) == (2, [None, None], 2)


@pytest.mark.parametrize("digits", [17, 15, 4])
@pytest.mark.parametrize("how", ["withdrawn", "corrected"])
def test_a_value_that_was_taken_away_stays_out_however_it_is_rounded(opt, how, digits, caplog):
    bogus, x = np.array([-1000 / 3, 2 / 3, 80.0]), opt.history().x[0]
    opt.tell(0, bogus)
    opt.fail(0, replace=True) if how == "withdrawn" else opt.tell(0, ROWS[0], replace=True)
    opt = IMFWA.from_bytes(opt.to_bytes())
    printed, design = ([float(f"{number:.{digits}g}") for number in row] for row in (bogus, x))
    with unchanged(opt):
        opt.tell(0, printed)
        assert opt.add(design, printed).tolist() == [0]
    assert caplog.text.count("so they stay out") == 2
    assert opt.add(x, ROWS[1]).tolist() == [2]
    opt.tell(0, bogus, replace=True)
    assert opt.history(0).f.tolist() == [bogus[:2].tolist()]


def test_answers_are_told_apart_by_what_the_simulator_gave_and_a_correction_keeps_the_extras():
    problem = Problem(
        variables={"x": Real(0, 1)}, computed={"miss": "abs(f - 50)"}, objectives={"miss": "min"}
    )
    opt = IMFWA(problem, seed=1, effort="quick")
    opt.tell(opt.ask(1), {"f": 51.0}, extras={"operator": "night shift"})
    with refused(opt, r"was told \[51.0\] before"):
        opt.tell(0, {"f": 49.0})
    opt.tell(0, {"f": 49.0}, replace=True)
    assert opt.history().outputs == [{"miss": 1.0, "f": 49.0, "operator": "night shift"}]


def test_a_failure_never_replaces_a_value(opt):
    opt.tell(0, ROWS[0])
    with refused(opt, "spark 0 is told"):
        opt.fail(0, "too late")
    with refused(opt, "spark 0 is told"):
        opt.tell(0, [np.nan] * 3, replace=True)


@pytest.mark.parametrize("search", SEARCHES)
def test_the_search_forgets_a_corrected_mistake(search):
    before, after = (12, 6) if search == "thorough" else (100, 50)

    def after_correcting(mistake):
        opt = advance(IMFWA(BOX, seed=1, archive_size=10, **SEARCHES[search]), before)
        batch = opt.ask(1)
        opt.tell(batch, [mistake])
        opt.tell(batch, simulate(BOX, batch.x), replace=True)
        return advance(opt, after)

    too_good, too_bad = after_correcting([-1e6, -1e6]), after_correcting([1e6, 1e6])
    assert too_good.history().x.tolist() == too_bad.history().x.tolist()
    assert too_good.result().f.min() >= 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 1], np.ones((3, 2))), r"objectives must have shape \(2, 3\), one row a spark.*got \(3, 2\)"),
        (([0, 1], np.ones((2, 2))), r"the constraints \['heat'\] follow the objectives"),
        (([0, 1], np.ones(6)), r"got \(6,\)"),
        (([0, 1], np.ones((2, 2)), np.ones((2, 3))), r"constraints must have shape \(2, 1\)"),
        (([0, 1], [[1, 2, 3], [1, 2]]), "rows of equal length"),
        (([0, 1], [[1, 2, 3], ["1", "2", "3"]]), "must be real numbers"),
        (([0, 1], [[1, 2, 3], [1, 2, {3}]]), "must be real numbers"),
        (([0, 1], np.ones((2, 3)) * 1j), "must be real numbers"),
        (([0, 1], ROWS[0]), "2 rows"),
        (([0, 1], ROWS[:1]), r"got \(1, 3\)"),
        ((0, {"loss": 1, "gian": 2, "heat": 3}), "'gain' is missing .did you mean 'gain' for 'gian'"),
        ((0, ROWS[0] | {"gain": [1, 2]}), "gain must be one number"),
        ((0, [1, 2], [80, 3]), "gain .* two different values"),
        (([0, 0], ROWS), "spark 0 is told twice"),
        (([0, 2], ROWS), "unknown id 2"),
        ((np.array([0, -1]), ROWS), "unknown id -1"),
        (([0, 0.5], ROWS), "an id must be a whole number"),
        ((np.array([False, True]), ROWS), "an id must be a whole number"),
        ((IMFWA(BOX, seed=1).ask(2), ROWS), "another optimiser asked it"),
    ],
)
def test_a_bad_answer_is_named_and_changes_nothing(opt, arguments, message):
    with refused(opt, message):
        opt.tell(*arguments)


@pytest.mark.parametrize("extras", [[{}], "ab", 3])
def test_extras_must_match_the_sparks(opt, extras):
    with refused(opt, "extras must be 2 dicts"):
        opt.tell([0, 1], ROWS, extras=extras)
