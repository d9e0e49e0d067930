"""Answers that numpy, or their order, would turn into other values."""

from collections import namedtuple

import numpy as np
import pandas as pd
import pytest

from asktell_imfwa import IMFWA, Choice, Problem, Real
from asktell_imfwa.adapters import Study

from ..cases import refused

PROBLEM = Problem(
    variables={"a": Real(0, 1), "b": Real(0, 100), "kind": Choice(["x", "y"])},
    objectives={"f": "min", "g": "min"},
)


@pytest.fixture(params=["optimiser", "study"])
def opt(request, tmp_path):
    settings = {"seed": 1, "effort": "quick"}
    made = (
        Study.create(tmp_path, PROBLEM, **settings)
        if request.param == "study"
        else IMFWA(PROBLEM, **settings)
    )
    made.ask(8)
    return made


def table_of(batch):
    return pd.DataFrame([{"id": s.id, **s.params, "f": s.params["a"], "g": 1.0} for s in batch])


@pytest.mark.parametrize(
    "shape",
    [
        lambda table: table,
        lambda table: table.round(2),
        lambda table: table[["id", "f", "g"]],
        lambda table: table[["f", "g"]].assign(ID=table["id"].astype(str)).to_dict("records"),
        lambda table: table[["b", "f", "g"]].round(1),
        lambda table: table.set_index("id")[["f", "g"]],
    ],
)
def test_a_sorted_table_is_refused_until_its_ids_go_with_it(opt, shape):
    batch = opt.pending
    table = table_of(batch).sort_values("f")
    with refused(opt, "the answer for spark . says .* If the rows were sorted"):
        opt.tell(batch, shape(table))
    opt.tell(table["id"], shape(table))
    assert opt.history().f[:, 0] == pytest.approx(batch.x[:, 0], abs=0.05)


def test_one_answer_for_another_design_is_refused(opt):
    first, second = opt.pending[:2]
    elsewhere = {"a": 0.5, "b": 7.0, "kind": "x"}
    for said in ({"a": second.params["a"]}, elsewhere):
        with refused(opt, "spark 0 says a = .*, where the design has .* give it to add"):
            opt.tell(first, {"f": 1, "g": 2, **said})
    with refused(opt, "the answer for row 0 says a = 0.5"):
        opt.add(first.params, {"f": 1, "g": 2, **elsewhere})
    opt.add(elsewhere, {"f": 1, "g": 2, **elsewhere})
    opt.tell(first, {"f": 1, "g": 2}, extras=[elsewhere])
    assert opt.counts["told"] == 2


@pytest.mark.parametrize(
    "extra",
    [
        lambda spark: {"id": f"job-{spark.id}"},
        lambda spark: {"id": str(spark.id), "kind": spark.params["kind"].upper()},
        lambda spark: {"b": [1, 2], "a": None},
        lambda spark: {"a": f"{spark.params['a']:.2f}", "b": round(spark.params["b"])},
        lambda spark: spark.params | {"a": float(np.float32(spark.params["a"]))},
    ],
)
def test_keys_that_agree_with_the_design_or_say_nothing_of_it_are_extras(opt, extra):
    batch = opt.pending
    opt.tell(batch, [{"f": 1, "g": 2, **extra(spark)} for spark in batch])
    assert opt.history().extras == list(map(extra, batch))


@pytest.mark.parametrize(
    "extra",
    [
        lambda spark: {"id": spark.id + 2},
        lambda spark: {"ID": str(spark.id + 100)},
        lambda spark: {"a": spark.params["a"] + 1e-4},
        lambda spark: {"b": 1000 + spark.params["b"]},
        lambda spark: {"kind": "z"},
    ],
)
def test_keys_that_disagree_are_refused_unless_they_come_as_extras(opt, extra):
    batch = opt.pending[:2]
    with refused(opt, "the answer for spark 0 says .* pass it in extras="):
        opt.tell(batch, [{"f": 1, "g": 2, **extra(spark)} for spark in batch])
    opt.tell(batch, np.ones((2, 2)), extras=list(map(extra, batch)))
    assert opt.history(batch).extras == list(map(extra, batch))


def test_a_coarse_number_is_no_rounding_and_an_inactive_variable_says_nothing():
    variables = {"a": Real(0, 1), "fins": Real(2, 9, when="a > 0.9")}
    opt = IMFWA(Problem(variables=variables, objectives={"f": "min"}), effort="quick")
    opt.enqueue({"a": 0.46})
    opt.ask(1)
    with refused(opt, "says a = 0.5"):
        opt.tell(0, {"f": 2, "a": 0.5})
    opt.tell(0, {"f": 2, "a": 0.46, "fins": 0})
    assert opt.counts["told"] == 1


def test_quantities_are_refused_as_values_and_keep_their_unit_as_extras(opt):
    units = pytest.importorskip("pint").UnitRegistry()
    delay = 500 * units.ms
    for row in ({"f": delay, "g": 1}, [delay, 1], np.ones(2) * units.ms, pd.Series([delay, 1], dtype=object)):
        with refused(opt, "got a quantity in millisecond"):
            opt.tell(0, row)
    with refused(opt, "in millisecond"):
        opt.enqueue({"a": delay, "b": 1, "kind": "x"})
    opt.tell(0, {"f": delay.m_as("s"), "g": delay / delay, "took": delay})
    assert opt.history(0).outputs == [{"f": 0.5, "g": 1.0, "took": "500 millisecond"}]


@pytest.mark.parametrize(
    ("ids", "row", "complaint"),
    [
        (0, namedtuple("Row", "g ff")(1, 2), "'g' stands where 'f' belongs"),
        (0, [pd.Series({"loss": 1, "f": 2})], "'f' stands where 'g' belongs"),
        (0, pd.Series({"G": 1, "F": 2}), "'G' stands where 'f' belongs"),
        (0, pd.DataFrame([[1, 2, 3]], columns=["f", "g", "f"]), "more than one column 'f'"),
        (0, np.array([np.timedelta64(5, "ns"), 1.5], object), "real numbers"),
        (0, np.array([np.complex64(1j), 1.5], object), "real numbers"),
        (np.ma.array([0, 1], mask=[0, 1]), np.ones((2, 2)), "must not be masked"),
    ],
)
def test_what_would_be_misread_is_refused(opt, ids, row, complaint):
    with refused(opt, complaint):
        opt.tell(ids, row)


def test_a_masked_value_is_a_failure_however_deep_it_stands(opt):
    hidden = np.ma.array([7.0], mask=[True])
    opt.tell([0, 1], [[hidden[0], 1.0], [hidden.reshape(()), 2.0]])
    assert opt.counts["failed"] == 2


@pytest.mark.parametrize(
    "shape", [lambda t: t, lambda t: t.itertuples(), lambda t: [row for _, row in t.iterrows()]]
)
def test_a_sorted_table_without_ids_shows_by_its_index(opt, shape, caplog):
    batch = opt.pending
    table = table_of(batch).sort_values("f", ascending=False)
    values = table[["f", "g"]]
    with refused(opt, "not in the order of the ids.* from the same table, .* sort_index"):
        opt.tell(batch, shape(values))
    with refused(opt, "not in the order of the designs"):
        opt.add(table_of(batch)[["a", "b", "kind"]], shape(values))
    opt.tell(batch, shape(values.sort_index()))
    opt.tell(table["id"], shape(values))
    opt.tell(table["id"].tolist(), shape(values))
    opt.add(table[["a", "b", "kind"]], shape(values))
    assert opt.history().f[:, 0].tolist() == batch.x[:, 0].tolist()
    assert not caplog.text


def test_a_shuffled_index_is_refused_unless_the_rows_say_whose_they_are(opt):
    batch = opt.pending
    table = table_of(batch).sample(frac=1, random_state=1, ignore_index=True).sort_values("id")
    with refused(opt, r"use reset_index\(drop=True\)"):
        opt.tell(batch, table[["f", "g"]])
    with refused(opt, "by its index"):
        opt.tell(batch, table[["f", "g"]].to_numpy(), extras=table[["kind"]])
    with refused(opt, "by its index"):
        opt.add(batch.x, table[["f", "g"]])
    opt.tell(batch, table)
    opt.tell(batch, table[["f", "g"]].reset_index(drop=True))
    assert opt.history().f[:, 0].tolist() == batch.x[:, 0].tolist()


def test_part_of_a_table_must_be_the_part_of_those_sparks(opt):
    first = opt.pending
    values = table_of(first)[["f", "g"]]
    with refused(opt, "by its index"):
        opt.tell(first[:2], values[2:4])
    opt.tell(first[2:], values[2:])
    opt.tell(first[:2], values[:2])
    second = opt.ask(5)
    values = table_of(second)[["f", "g"]]
    with refused(opt, "by its index"):
        opt.tell(second[:3], values.iloc[[0, 2, 3]])
    opt.tell(second[[0, 2, 3]], values.iloc[[0, 2, 3]])
    history = opt.history()
    assert (history.f[:, 0] == history.x[:, 0]).tolist() == (history.status == "told").tolist()


def test_names_in_the_index_of_designs_and_of_answers_must_agree(opt):
    table = table_of(opt.pending).set_axis(list("stuvwxyz"))
    with refused(opt, "by its index"):
        opt.add(table[["a", "b", "kind"]], table[["f", "g"]][::-1])
    assert len(opt.add(table[["a", "b", "kind"]], table[["f", "g"]])) == 8


@pytest.mark.parametrize("row", [{"f": pd.NA, "g": 1}, [pd.NA, 1], pd.Series([pd.NA, 1], dtype=object)])
def test_pandas_word_for_no_value_is_a_failure(opt, row):
    opt.tell(0, row, extras={"mesh": pd.NA})
    history = opt.history(0)
    assert (history.reasons[0], history.outputs[0]["g"], history.extras) == ("f is nan", 1, [{"mesh": None}])


def test_numpy_records_are_read_by_name(opt):
    batch = opt.pending
    opt.tell(batch, table_of(batch)[["g", "f"]].to_records(index=False))
    assert opt.history().f[:, 0].tolist() == batch.x[:, 0].tolist()
