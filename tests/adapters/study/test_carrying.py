import math
import sys

import pytest

from asktell_imfwa import InputError, Problem, SimulatorError
from asktell_imfwa.adapters import Command, optimize
from asktell_imfwa.adapters.study import Study, carry_over

from .helpers import PROBLEM, changed_problem, edit_toml, evaluate


@pytest.fixture
def carry(study, folder, tmp_path):
    evaluate(study, 40)
    study.fail(study.ask(2)[0].id)

    def into(problem):
        new = Study.create(tmp_path / "new", problem, budget=10)
        return carry_over(new.path, folder), new

    return into


def test_all_values_fit_wider_bounds_and_cost_no_budget(study, folder, carry):
    edit_toml(folder, "length = [0.0, 1.0]", "length = [0.0, 2.0]")
    carried, new = carry(changed_problem(variables={"length": [0, 2]}))
    assert (carried.carried, carried.left_out, new.spent) == (40, {}, 0)
    old = study.history(range(40))
    assert (new.history().params, new.history().extras) == (old.params, old.extras)
    assert new.history().constraints.tolist() == old.constraints.tolist()
    carry_over(new.path, folder)
    assert len(new.history()) == 40


def test_everything_is_matched_by_name(study, carry):
    plain = changed_problem(
        variables={"core": {"choices": ["iron", "ferrite", "air"]}},
        objectives={"loss": None, "mesh": "min"},
    ).to_dict()
    plain["variables"] = dict(reversed(plain["variables"].items()))
    history, old = carry(PROBLEM.from_dict(plain))[1].history(), study.history(range(40))
    assert history.params == old.params
    assert history.f.tolist() == [[f[1], extras["mesh"]] for f, extras in zip(old.f, old.extras, strict=True)]
    assert history.extras == [{"loss": loss} for loss in old.f[:, 0]]


@pytest.mark.parametrize(
    ("change", "reason", "fits"),
    [
        (
            {"variables": {"core": {"choices": ["air"]}}},
            "core is none of its choices",
            lambda p: p["core"] == "air",
        ),
        ({"variables": {"core": [0, 1]}}, "core is outside its bounds", lambda p: False),
        ({"variables": {"width": [0, 1]}}, "width is a new variable", lambda p: False),
        ({"variables": {"c": None}}, "c is no longer a variable", lambda p: False),
        ({"objectives": {"cost": "min"}}, "cost has no value", lambda p: False),
    ],
)
def test_what_does_not_fit_is_counted_by_reason(study, carry, change, reason, fits):
    carried, new = carry(changed_problem(**change))
    fitting = [design for design in study.history(range(40)).params if fits(design)]
    assert new.history().params == fitting
    assert carried.left_out == {reason: 40 - len(fitting)}


def test_a_real_variable_that_becomes_whole_keeps_its_whole_values(study, carry):
    study.add({"length": 1.0, "c": 1e-7, "turns": 3, "core": "air"}, [1, 2, 3])
    history = study.history()
    whole = sum(length in (0, 1) for length in history.x[history.status == "told", 0])
    carried, _ = carry(changed_problem(variables={"length": {"low": 0, "high": 1, "integer": True}}))
    assert (carried.carried, carried.left_out) == (whole, {"length is no whole number": 41 - whole})


def test_the_source_must_be_another_study(study, folder, tmp_path):
    with pytest.raises(InputError, match="a folder of its own"):
        carry_over(folder, folder)
    with pytest.raises(InputError, match="is no study"):
        carry_over(folder, tmp_path)


SHARES = {"variables": {"a": [0, 1], "b": [0, 1]}, "objectives": {"f": "min", "g": "min"}}


@pytest.fixture
def create(tmp_path):
    def named(name, **changes):
        return Study.create(tmp_path / name, Problem.from_dict(SHARES | changes), effort="quick")

    return named


def with_variables(**variables):
    return {"variables": SHARES["variables"] | variables}


def test_a_new_variable_takes_its_value_and_new_objectives_are_computed(create):
    old = create("old", computed={"g": "2 * area"})
    old.add([[0.5, 0.25], [0, 1]], [{"f": 1, "area": 3}, {"f": 2, "area": 4}], extras=[{"wall": 9}, {}])
    computed = {"g": "wall * area", "ratio": "f / a"}
    objectives = {"g": "min", "ratio": "min", "wall": "max"}
    new = create("new", **with_variables(wall=[1, 3]), computed=computed, objectives=objectives)
    for _ in range(2):
        assert carry_over(new.path, old.path, values={"wall": 2.5}).carried == 2
    history = new.history()
    assert history.x.tolist() == [[0.5, 0.25, 2.5], [0, 1, 2.5]]
    assert (history.f[0].tolist(), history.status.tolist()) == ([7.5, 2, 2.5], ["told", "failed"])
    assert "division by zero" in history.reasons[1]
    assert history.outputs[1]["area"] == 4


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"wal": 2}, "did you mean 'wall'"),
        ({"wall": 4}, "wall = 4 is outside its bounds"),
        ({"a": 0.5}, "a is not new"),
        ([2], "must be a dict"),
    ],
)
def test_bad_values_are_refused(create, values, message):
    old, new = create("old"), create("new", **with_variables(wall=[1, 3]))
    old.add([0, 0], [1, 2])
    with pytest.raises(InputError, match=message):
        carry_over(new.path, old.path, values)
    assert not len(new.history())


def test_only_a_failure_that_lacked_what_is_no_longer_needed_gets_a_value(create):
    old, new = create("old"), create("new", objectives={"f": "min", "a": "max"})
    ids = old.ask(8).ids.tolist()
    old.tell(ids[:3], [[1, math.nan], [math.nan, 2], [3, 3]])
    old.fail(ids[2], "the rig was loose", replace=True)
    old.fail(ids[3], "diverged", outputs={"f": 4, "g": 4})
    old.fail(ids[4], "g is missing", outputs={"f": 5})
    old.fail(ids[5], "crashed")
    old.fail(ids[6], "diverged", outputs={"f": 6})
    old.fail(ids[7], "diverged", outputs={"f": 7, "g": math.nan})
    carried = carry_over(new.path, old.path)
    assert (carried.carried, carried.recovered, carried.left_out) == (2, 2, {})
    assert new.history().f[:, 0].tolist() == [1, 5]


@pytest.mark.parametrize("read", [None, {"g": {"file": "g.txt", "column": 1}}])
def test_an_output_that_a_program_did_not_write_may_be_dropped(create, read):
    old, new = create("old"), create("new", objectives={"f": "min"})
    command = Command([sys.executable, "-c", "print('f = 4')"], **{"read": read} if read else {})
    with pytest.raises(SimulatorError, match="nothing succeeded"):
        optimize(command, old.problem, budget=1, study=old.path, progress=False)
    assert carry_over(new.path, old.path).recovered == 1
    assert new.history().f.tolist() == [[4]]


def test_carrying_again_does_not_bring_a_withdrawn_value_back(create):
    old, new = create("old"), create("new")
    old.add([[0, 0], [1, 1]], [[1, 2], [3, 4]])
    carry_over(new.path, old.path)
    new.fail(1, "the rig was loose", replace=True)
    assert carry_over(new.path, old.path).left_out == {"its value was withdrawn in the new study": 1}
    assert new.history().status.tolist() == ["told", "failed"]


def test_carrying_again_follows_what_the_old_study_has_withdrawn_and_corrected(create):
    old, new = create("old"), create("new")
    old.add([[0, 0], [1, 1], [0, 1]], [[-99, 2], [30, 4], [5, 6]])
    carry_over(new, old)
    old.fail(0, "the rig was loose", replace=True)
    old.tell(1, [3, 4], replace=True)
    assert [carry_over(new, old).withdrawn for _ in range(2)] == [2, 0]
    history = new.history()
    assert history.f[history.status == "told"].tolist() == [[5, 6], [3, 4]]


def test_equal_readings_are_carried_and_withdrawn_one_by_one(tmp_path):
    old, new = (Study.create(tmp_path / name, Problem(**SHARES), noisy=True) for name in ("old", "new"))
    old.enqueue([[0.5, 0.5]] * 4)
    old.tell(old.ask(4), [[0, 0]] * 3 + [[10, 0]])
    assert (carry_over(new, old).carried, new.counts["told"]) == (4, 4)
    old.fail(0, replace=True)
    carried = carry_over(new, old)
    assert (carried.carried, carried.withdrawn, new.counts["told"]) == (3, 1, 3)


def test_a_variable_that_a_new_condition_makes_inactive_moves_only_on_the_users_word(create):
    old, new = create("old"), create("new", **with_variables(b={"low": 0, "high": 1, "when": "a > 0.5"}))
    old.add([[0.1, 0.9], [0.2, 0], [0.7, 0.9]], [[1, 2]] * 3)
    carried = carry_over(new, old)
    assert (carried.carried, ["b is now inactive" in reason for reason in carried.left_out]) == (2, [True])
    carry_over(new, old, changed="keep")
    assert new.history().x.tolist() == [[0.2, 0], [0.7, 0.9], [0.1, 0]]


def test_a_mended_expression_gives_a_failure_its_value(create):
    old = create("old", computed={"g": "1 / f"})
    old.add([0, 0], {"f": 0})
    same, mended = create("same", computed={"g": "1 / f"}), create("mended", computed={"g": "1 / (1 + f)"})
    assert carry_over(same.path, old.path).carried == 0
    assert carry_over(mended.path, old.path).recovered == 1
    assert mended.history().f.tolist() == [[0, 1]]


def test_new_rules_steps_and_conditions(create):
    old = create("old")
    old.add([[0.1 + 0.2, 0.9], [0.6, 0.1], [0.35, 0.1], [0.7, 0.9], [0.9, 0.1]], [[1, 2]] * 5)
    variables = with_variables(
        a={"low": 0, "high": 1, "step": 0.1},
        b={"low": 0, "high": 0.5, "when": "a > 0.5"},
        c={"low": 1, "high": 2, "when": "a > 0.8"},
    )
    new = create("new", **variables, rules=["a < 0.6"])
    assert carry_over(new.path, old.path, changed="keep").left_out == {"c is a new variable": 1}
    assert new.history().x.tolist() == [[0.3, 0, 1], [0.6, 0.1, 1], [0.35, 0, 1], [0.7, 0.9, 1]]
    assert new.history().feasible.tolist() == [True, False, False, False]


def test_a_variable_may_become_computed_and_the_other_way_round(create):
    old, back = create("old"), create("back")
    old.add([[0.7, 0.3], [0.5, 0.1]], [[1, 2], [3, 4]])
    new = create("new", variables={"a": [0, 1]}, computed={"b": "1 - a"})
    assert carry_over(new.path, old.path).left_out == {"b differs from what is now computed": 1}
    carry_over(back.path, new.path)
    assert back.history().x.tolist() == [[0.7, 1 - 0.7]]


def test_a_design_just_outside_a_new_bound_is_not_taken_for_a_rounded_one(create):
    old, new = create("old"), create("new", **with_variables(a=[0, 0.99]))
    old.add([1, 0], [1, 2])
    assert carry_over(new.path, old.path).outside == 1
    assert new.history().x.tolist() == [[1, 0]]
