import pytest

from asktell_imfwa import InputError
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
        ({"variables": {"length": [0, 0.5]}}, "length is outside its bounds", lambda p: p["length"] <= 0.5),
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
