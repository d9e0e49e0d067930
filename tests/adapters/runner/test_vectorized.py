from collections import namedtuple

import numpy as np
import pandas as pd
import pytest

from asktell_imfwa import Choice, Problem, Real, SimulatorError

from ..processes import history_of


@pytest.mark.parametrize(
    "form",
    [
        lambda x: x,
        lambda x: x.tolist(),
        lambda x: (x[:, 0], x[:, 1]),
        lambda x: namedtuple("Columns", "f2 f1")(x[:, 1], x[:, 0]),
        lambda x: map(tuple, x),
        lambda x: {"f2": x[:, 1], "f1": list(x[:, 0]), "solver": "cg"},
        lambda x: [{"f1": a, "f2": b} for a, b in x],
        lambda x: pd.DataFrame({"f2": x[:, 1], "f1": x[:, 0]}),
    ],
)
def test_rows_and_columns_are_told_apart_even_in_a_square(form, tmp_path):
    sizes = []

    async def simulate(x):
        sizes.append(len(x))
        return form(x)

    history = history_of(simulate, tmp_path, budget=12, vectorized=5)
    assert sizes == [5, 5, 2]
    assert (history.f == history.x).all()


def test_a_named_problem_gets_an_array_for_each_name(tmp_path):
    problem = Problem(variables={"c": Real(0, 1), "core": Choice(["air", 2])}, objectives={"loss": "min"})
    history = history_of(
        lambda p: np.where(p["core"] == 2, p["c"], -1),
        tmp_path,
        problem,
        budget=70,
        vectorized=True,
        workers=2,
    )
    assert list(history.f[:, 0]) == [p["c"] if p["core"] == 2 else -1 for p in history.params]


def test_a_design_that_breaks_its_call_fails_alone(tmp_path):
    async def simulate(x):
        assert (x[:, 0] < 0.8).all()
        return np.where(x[:, :1] < 0.1, np.nan, x)

    history = history_of(simulate, tmp_path, budget=32, vectorized=True)
    assert list(history.status == "told") == [0.1 <= x < 0.8 for x in history.x[:, 0]]


def test_a_transposed_answer_stops_the_run(tmp_path):
    async def simulate(x):
        return x.T

    with pytest.raises(SimulatorError, match=r"32 rows, one a design; got shape \(2, 32\)"):
        history_of(simulate, tmp_path, budget=100, vectorized=True)


def test_a_sum_over_the_whole_batch_is_no_designs_value(tmp_path, caplog):
    async def simulate(x):
        return {"f1": np.sum(x[:, 0]), "f2": x[:, 1]}

    history = history_of(simulate, tmp_path, budget=12, vectorized=5)
    assert (history.f == history.x).all()
    assert caplog.text.count("'f1' does not have a value for each of 5 designs") == 1


@pytest.mark.parametrize("form", [lambda x: x.T, lambda x: [x[:, 0], x[:, 1]]])
def test_a_transposed_answer_is_noticed_even_if_every_batch_is_a_square(form, tmp_path):
    async def simulate(x):
        return form(x)

    with pytest.raises(SimulatorError, match="one a design"):
        history_of(simulate, tmp_path, budget=4, vectorized=2)


@pytest.mark.parametrize(
    "reorder",
    [
        lambda table: table.sort_values("f1")[["f1", "f2"]],
        lambda table: table.sort_values("f1").to_dict("records"),
        lambda table: table.groupby(["x1", "x2"]).mean(),
        lambda table: {"f1": table["f1"].sort_values(), "f2": table["f2"]},
        lambda table: (table["f1"].sort_values(), table["f2"]),
    ],
)
def test_a_function_that_sorts_its_rows_gets_one_design_at_a_time(reorder, tmp_path, caplog):
    async def simulate(x):
        return reorder(pd.DataFrame(np.hstack([x, x]), columns=["x1", "x2", "f1", "f2"]))

    history = history_of(simulate, tmp_path, budget=8, vectorized=5)
    assert (history.f == history.x).all()
    assert caplog.text.count("not in the order of their designs") == 1


@pytest.mark.parametrize("form", [lambda x: x, lambda x: {"f1": x[:, 0], "f2": x[:, 1]}])
def test_masks_and_units_are_not_dropped(form, tmp_path):
    async def masked(x):
        return form(np.ma.masked_greater(x, 0.7))

    async def with_unit(x):
        return form(x * pytest.importorskip("pint").get_application_registry().ms)

    history = history_of(masked, tmp_path / "masked", budget=8, vectorized=True)
    assert list(history.status == "told") == list((history.x <= 0.7).all(1))
    with pytest.raises(SimulatorError, match="a quantity in millisecond"):
        history_of(with_unit, tmp_path / "unit", budget=20, vectorized=True)
