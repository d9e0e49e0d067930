import copy
import math

import gest_api
import numpy as np
import pandas as pd
import pytest
from gest_api.vocs import VOCS, ContinuousVariable

from asktell_imfwa import Choice, Integer, Real
from asktell_imfwa.adapters.integrations.gest import IMFWAGenerator

from ...core.cases import refused

PARTS = {
    "variables": {"x": [-3, 3], "material": {"wood", "steel"}},
    "objectives": {"loss": "MINIMIZE", "gain": "MAXIMIZE"},
    "constraints": {"heat": ["LESS_THAN", 1.5]},
    "constants": {"load": 50},
    "observables": {"note"},
}
ELSEWHERE = {"x": 1.25, "material": "wood"}


def evaluated(point):
    x = point["x"]
    return point | {"loss": (x - 1) ** 2, "gain": -((x - 2) ** 2), "heat": x, "note": "fine"}


@pytest.fixture
def generator():
    return IMFWAGenerator(VOCS(**PARTS), seed=1, effort="quick")


def test_the_standards_loop_finds_the_constrained_front(generator):
    assert isinstance(generator, gest_api.Generator)
    for _ in range(30):
        points = generator.suggest(10)
        assert [list(point) for point in points] == [["x", "material", "load", "_id"]] * 10
        generator.ingest([evaluated(point) for point in reversed(points)])
    generator.finalize()
    result = generator.optimizer.result()
    assert [result.x[:, 0].min(), result.x[:, 0].max()] == pytest.approx([1, 1.5], abs=0.1)
    assert {design["material"] for design in result.params} == {"steel", "wood"}
    assert result.extras[0] == {"note": "fine"}


def test_a_constraint_may_be_a_list(generator):
    generator.ingest([evaluated(ELSEWHERE) | {"heat": np.array([1.0, 2.0])}])
    history = generator.optimizer.history()
    assert (history.outputs[0]["heat"], history.feasible.tolist()) == ([1, 2], [False])


def test_a_deep_copy_suggests_the_same(generator):
    twin = copy.deepcopy(generator)
    assert twin.suggest() == generator.suggest(None) != []


def test_each_kind_of_variable_has_its_match():
    variables = {
        "real": [0, 1],
        "whole": ContinuousVariable(domain=[0.5, 4], dtype=int),
        "count": {3, 1, 2},
        "size": {10, 2, 4.5},
        "mixed": {"b", 1, "a"},
    }
    problem = IMFWAGenerator(VOCS(**PARTS | {"variables": variables})).optimizer.problem
    assert list(problem.variables.values()) == [
        Real(0, 1),
        Integer(1, 4),
        Integer(1, 3),
        Choice([2, 4.5, 10]),
        Choice([1, "a", "b"]),
    ]


@pytest.mark.parametrize("constraint", [["LESS_THAN", 1], ["GREATER_THAN", 0], ["BOUNDS", 0, 1]])
def test_feasibility_is_the_standards(constraint):
    vocs = VOCS(**PARTS | {"constraints": {"heat": constraint}})
    values = [-1e-9, 0, 1e-9, 1, 1 + 1e-9]
    feasible = IMFWAGenerator(vocs).optimizer.problem.is_feasible(np.array(values)[:, None])
    assert feasible.tolist() == [vocs.constraints["heat"].check(value) for value in values]


def test_points_without_an_id_are_added_unless_they_are_pending(generator):
    first, second = generator.suggest(2)
    del first["_id"]
    generator.ingest([evaluated(first), evaluated(ELSEWHERE), evaluated(second | {"_id": 1.0})])
    generator.ingest([evaluated(ELSEWHERE) | {"_id": np.nan}])
    history = generator.optimizer.history()
    assert (history.status.tolist(), history.added.tolist()) == (["told"] * 3, [False, False, True])


@pytest.mark.parametrize("outputs", [{"loss": np.nan}, {"loss": None}, {"xopt_error": True}])
def test_a_point_without_a_result_is_a_failure(generator, outputs):
    generator.ingest([evaluated(generator.suggest(1)[0]) | outputs])
    assert generator.optimizer.history().status.tolist() == ["failed"]


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (evaluated(ELSEWHERE) | {"_id": 7}, "unknown id 7"),
        (evaluated(ELSEWHERE | {"x": 4}), "x must be a number from"),
        (ELSEWHERE, "the output 'loss' is missing"),
    ],
)
def test_one_bad_point_refuses_the_whole_call(generator, bad, message):
    good = [evaluated(generator.suggest(1)[0]), evaluated(ELSEWHERE)]
    with refused(generator.optimizer, message):
        generator.ingest([*good, bad])


def test_asking_for_more_than_is_left_is_refused_and_loses_nothing():
    generator = IMFWAGenerator(VOCS(variables={"n": {1, 2, 3}}, objectives={"f": "MINIMIZE"}))
    with pytest.raises(ValueError, match=r"4 points were asked for, .* leave 3"):
        generator.suggest(4)
    assert sorted(point["n"] for point in generator.suggest(2) + generator.suggest()) == [1, 2, 3]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"objectives": {"loss": "EXPLORE"}}, "loss: expected MINIMIZE or MAXIMIZE"),
        ({"objectives": {}, "constraints": {}}, "objectives"),
        ({"variables": {"x": [0, np.inf]}}, "x: expected finite bounds"),
        ({"variables": {"x": ContinuousVariable(domain=[0, 1], dtype=(float, (3,)))}}, "x: expected one"),
    ],
)
def test_what_we_cannot_search_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        IMFWAGenerator(VOCS(**PARTS | change))


def test_points_of_another_run_are_refused_until_they_lose_their_ids(generator):
    old = [evaluated(point) for point in IMFWAGenerator(VOCS(**PARTS), seed=2, effort="quick").suggest(3)]
    generator.suggest(3)
    with refused(generator.optimizer, "_id 0 has x=.* ingest it without its _id"):
        generator.ingest(old)
    generator.ingest([point | {"_id": None} for point in old])
    assert generator.optimizer.history().params[3:] == [{n: p[n] for n in ("x", "material")} for p in old]


def test_a_point_may_come_back_rounded_and_twice(generator):
    point = evaluated(generator.suggest(1)[0])
    generator.ingest([point | {"x": np.float32(point["x"])}, point | {"x": round(point["x"], 4)}])
    assert generator.optimizer.history().status.tolist() == ["told"]


def test_effort_and_noise_reach_the_optimiser():
    settings = IMFWAGenerator(VOCS(**PARTS), effort="quick", noisy=True).optimizer.settings
    assert (settings.effort, settings.noisy) == ("quick", True)


@pytest.mark.parametrize("form", [iter, pd.DataFrame, lambda points: pd.DataFrame(points).convert_dtypes()])
def test_points_may_come_as_an_iterator_or_as_a_data_frame_with_empty_cells(generator, form):
    good, bad = generator.suggest(2)
    error = {"xopt_error": True, "xopt_error_str": "no licence"}
    generator.ingest(form([evaluated(good), bad | error, evaluated(ELSEWHERE)]))
    history = generator.optimizer.history()
    assert history.status.tolist() == ["told", "failed", "told"]
    assert history.extras[1]["xopt_error_str"] == "no licence"


def test_a_point_with_another_constant_refuses_the_call(generator):
    same, other = (evaluated(ELSEWHERE) | {"load": load} for load in (np.float32(50), 80))
    with pytest.raises(ValueError, match="load=80"):
        generator.ingest([same, other])
    assert not len(generator.optimizer.history())
    generator.ingest([same])
    assert len(generator.optimizer.history()) == 1


@pytest.mark.parametrize(
    ("limits", "feasible"),
    [
        (["BOUNDS", 0, math.inf], [False, True]),
        (["BOUNDS", -math.inf, 0], [True, False]),
        (["BOUNDS", -math.inf, math.inf], [True, True]),
        (["LESS_THAN", math.inf], [True, True]),
    ],
)
def test_a_constraint_may_be_open_at_either_end(limits, feasible):
    generator = IMFWAGenerator(
        VOCS(variables={"x": [0, 1]}, objectives={"f": "MINIMIZE"}, constraints={"c": limits})
    )
    generator.ingest([{"x": 0.1, "f": 1, "c": -1}, {"x": 0.2, "f": 1, "c": 1}])
    assert generator.optimizer.history().feasible.tolist() == feasible
