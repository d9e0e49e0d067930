import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asktell_imfwa import IMFWA, Choice, InputError, Problem, Real

from ..noisy_result import noisy_result
from .cases import ALL_VARIANTS, BOX, MAIN_VARIANTS, SEARCHES, advance, simulate

on_main_variants = pytest.mark.parametrize("variant", MAIN_VARIANTS)


def result_of(problem, x, outputs, **options):
    opt = IMFWA(problem, seed=1, **options)
    opt.add(x, outputs)
    return opt.result()


@pytest.fixture(scope="module")
def two_sets():
    """Price and gain both rise with size. Steel covers the whole front, and wood its cheaper half."""
    problem = Problem(
        variables={"size": Real(0, 1), "material": Choice(["steel", "wood"])},
        objectives={"price": "min", "gain": "max"},
    )
    sizes = np.arange(65) / 64
    x = np.array([[size, 0] for size in sizes] + [[size, 1] for size in sizes[:33]])
    return result_of(problem, x, x[:, [0, 0]] * [1000, 2])


@settings(max_examples=60)
@given(
    variant=st.sampled_from(ALL_VARIANTS),
    archive_size=st.integers(1, 12),
    levels=st.lists(st.tuples(st.integers(0, 3), st.integers(0, 1)), min_size=1, max_size=20),
)
def test_the_archive_holds_its_size_and_keeps_designs_with_equal_objectives(variant, archive_size, levels):
    x = np.column_stack([np.linspace(-3, 3, len(levels)), np.zeros(len(levels))])
    f = np.array([[level, 3 - level + 10 * behind] for level, behind in levels])
    front = {i for i, row in enumerate(f) if not ((f <= row).all(1) & (f < row).any(1)).any()}
    result = result_of(BOX, x, f, variant=variant, archive_size=archive_size, tolerance=0)
    assert set(result.ids) <= front
    assert len(set(result.ids)) == len(result) == min(len(front), archive_size)
    assert not result.lag.any()


@pytest.mark.parametrize("search", SEARCHES)
def test_a_maximised_objective_mirrors_a_minimised_one(search):
    mirrored = Problem(variables=BOX.variables, objectives={"f1": "min", "f2": "max"})
    options = {"seed": 1, "archive_size": 10, **SEARCHES[search]}
    n = 20 if search == "thorough" else 150
    plain = advance(IMFWA(BOX, **options), n).result()
    result = advance(IMFWA(mirrored, **options), n, lambda x: simulate(BOX, x) * [1, -1]).result()
    assert result.x.tolist() == plain.x.tolist()
    assert result.f.tolist() == (plain.f * [1, -1]).tolist()


@on_main_variants
def test_feasible_beats_infeasible_and_then_less_violation_wins(variant):
    opt = IMFWA(Problem.box([0], [1], n_objectives=1, n_constraints=1), seed=1, variant=variant)
    opt.add([0.1, 0.5], [1, 2], constraints=[5, 4])
    result = opt.result()
    assert (result.ids.tolist(), result.feasible.tolist(), result.constraints.tolist()) == (
        [1],
        [False],
        [[4]],
    )
    assert "none is feasible" in repr(result)
    opt.add([0.9], [3], constraints=[0])
    assert (opt.result().ids.tolist(), opt.result().feasible.tolist()) == ([2], [True])


def test_different_choices_are_different_sets(two_sets):
    assert two_sets.n_sets == 2
    assert len({(design.set_id, design.params["material"]) for design in two_sets}) == 2
    assert sorted(design.params["material"] for design in two_sets.alternatives()) == ["steel", "wood"]
    assert repr(two_sets).startswith("Result: 98 designs in 2 sets")


@pytest.mark.parametrize(
    ("wish", "size"),
    [
        ({}, 0.5),
        ({"weights": [3, 1]}, 0.25),
        ({"weights": {"gain": 1}}, 1),
        ({"target": [750, 1.5]}, 0.75),
        ({"target": {"gain": 0.25}}, 0.125),
    ],
)
def test_a_compromise_follows_the_wish_whatever_the_units(two_sets, wish, size):
    assert two_sets.compromise(**wish).outputs == {"price": 1000 * size, "gain": 2 * size}


def test_a_twin_exists_only_where_another_set_performs_alike(two_sets):
    cheap, dear = two_sets.compromise(target={"price": 250}), two_sets.compromise(target={"price": 900})
    (twin,) = two_sets.twins(cheap)
    assert twin.outputs == cheap.outputs
    assert twin.params["material"] != cheap.params["material"]
    assert two_sets.twins(dear) == []


@pytest.mark.parametrize(
    ("wish", "message"),
    [
        ({"weights": [1]}, "weights must have one finite number for each of"),
        ({"weights": [-1, 1]}, "zero or more"),
        ({"weights": [0, 0]}, "not all zero"),
        ({"target": {"prize": 1}}, "did you mean 'price'"),
    ],
)
def test_a_bad_wish_is_named(two_sets, wish, message):
    with pytest.raises(InputError, match=message):
        two_sets.compromise(**wish)


def test_a_data_frame_shows_choices_by_value(two_sets):
    frame = two_sets.to_dataframe()
    assert " ".join(frame.columns) == "id size material price gain set lag feasible"
    assert frame["material"].value_counts().to_dict() == {"steel": 65, "wood": 33}


@on_main_variants
def test_an_empty_result_says_so(variant):
    result = IMFWA(BOX, variant=variant).result()
    assert (repr(result), result.alternatives(), len(result.to_dataframe())) == (
        "<Result: no designs yet>",
        [],
        0,
    )
    with pytest.raises(InputError, match="the result is empty"):
        result.compromise()


def test_a_slice_of_a_result_is_a_list_of_designs():
    optimizer = IMFWA(Problem.box([0], [1], n_objectives=2))
    optimizer.add([0.1, 0.2, 0.3], [[1, 3], [2, 2], [3, 1]])
    result = optimizer.result()
    assert [design.id for design in result[1:]] == result.ids[1:].tolist()


def test_an_exact_result_has_no_errors(two_sets):
    assert not two_sets.noisy
    assert two_sets.f_error.tolist() == [[0, 0]] * len(two_sets)
    assert two_sets.f_measured.tolist() == two_sets.f.tolist()
    assert (two_sets[3].f_error.tolist(), two_sets[3].f_measured.tolist()) == ([0, 0], two_sets.f[3].tolist())


def test_errors_and_readings_follow_their_designs_and_take_no_name_from_the_user():
    problem = Problem(variables={"a_error": Real(0, 1)}, objectives={"a": "min", "b": "max"})
    result = noisy_result(
        problem,
        x=[[0.9], [0.1]],
        estimates=[[3, 4], [1, 2]],
        errors=[[0.3, 0.4], [0.1, 0.2]],
        measured=[[3.5, 4.5], [1.5, 2.5]],
        extras=[{"b_measured": "rig 2"}, {}],
    )
    assert result.ids.tolist() == [1, 0]
    assert result.f_error.tolist() == [[0.1, 0.2], [0.3, 0.4]]
    assert (result[1].f_error.tolist(), result[1].f_measured.tolist()) == ([0.3, 0.4], [3.5, 4.5])
    row = result.to_dataframe().iloc[1].to_dict()
    assert (row["a_error"], row["b_measured"]) == (0.9, "rig 2")
    ours = ["imfwa_a_error", "b_error", "a_measured", "imfwa_b_measured"]
    assert [row[name] for name in ours] == [0.3, 0.4, 3.5, 4.5]


@pytest.mark.parametrize("heat", [0, 1])
def test_a_specification_does_not_change_whether_the_baseline_is_feasible(heat):
    problem = Problem(variables={"a": (0, 1)}, objectives={"loss": "min"}, constraints={"heat": "<= 0.5"})
    optimizer = IMFWA(problem, baseline={"a": 0.9}, effort="quick")
    optimizer.add([[0.9], [0.1]], [[9, heat], [1, 0]])
    assert optimizer.result().where("loss <= 2").where("a < 0.5").baseline.feasible == (heat == 0)
