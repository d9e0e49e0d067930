import pickle
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asktell_imfwa import IMFWA, Choice, InputError, Integer, Problem, Real

from .cases import BOX, FINITE, MIXED
from .samples import space_of

NEW = [
    Real(0.5, 3, step=0.1),
    Real(1, 9, log=True, step=0.5),
    Integer(8, 512, step=8),
    Integer(1, 4096, log=True),
    Choice([10, 12, 15], ordered=True),
    Real(1, 9, when="other > 0.5"),
]


def problem_of(variable):
    return Problem(variables={"v": variable, "other": Real(0, 1)}, objectives={"f": "MIN", "g": "Max"})


def every_value(variable):
    opt = IMFWA(Problem(variables={"v": variable}, objectives={"f": "min"}), seed=1, effort="quick")
    return sorted(spark.params["v"] for spark in opt.ask(100))


@given(st.integers(-999, 999), st.integers(1, 99), st.integers(1, 12), st.integers(-30, 20))
def test_levels_are_the_decimals_that_one_would_write(first, stride, n, exponent):
    levels = [float(Decimal(first + i * stride).scaleb(exponent)) for i in range(n + 1)]
    assert every_value(Real(levels[0], levels[-1], step=float(Decimal(stride).scaleb(exponent)))) == levels


@pytest.mark.parametrize(
    ("variable", "values"),
    [
        (Real(0, 1, step=0.3), [0, 0.3, 0.6, 0.9]),
        (Real(0, 1, step=1 / 3), [0, 1 / 3, 2 / 3, 1]),
        (Integer(-3, 10, step=4), [-3, 1, 5, 9]),
        (Integer(1, 70, log=True), list(range(1, 71))),
        (Integer(1, 30, step=8, log=True), [1, 9, 17, 25]),
    ],
)
def test_each_level_is_asked_once(variable, values):
    assert every_value(variable) == values
    assert variable.high == values[-1]


def test_a_logarithmic_integer_gives_each_octave_its_share():
    space = space_of(Integer(1, 4096, log=True))
    unit = (np.arange(1300)[:, None] + 0.5) / 1300
    x = space.to_designs(unit)
    np.testing.assert_allclose(np.histogram(x, [16, 64, 256, 1024, 4097])[0], 200, atol=5)
    np.testing.assert_allclose(space.snap(unit), space.to_unit(x))


def test_an_ordered_choice_is_searched_as_an_integer_is():
    def sparks(variable):
        opt = IMFWA(problem_of(variable), seed=1, budget=80, effort="quick")
        while len(batch := opt.ask()):
            opt.tell(batch, np.column_stack([batch.x.sum(1), batch.x[:, 0]]))
        return opt.history().x.tolist(), opt.result().set_ids.tolist()

    assert sparks(Choice([10, 12, 15, 18, 22, 27], ordered=True)) == sparks(Integer(0, 5))


@pytest.mark.parametrize(
    ("variable", "near", "meant", "far"),
    [
        (Real(0, 1, step=0.1), 0.1 + 0.2, 0.3, 0.3001),
        (Real(-1, 1, step=0.1), 0.1 + 0.2 - 0.3, 0, 1e-6),
        (Integer(0, 9), 0.3 / 0.1, 3, 2.999),
        (Choice(np.arange(0, 1, 0.1)), 0.3, 3 * 0.1, 0.31),
        (Choice(np.arange(-1, 1, 0.1)), 0, np.arange(-1, 1, 0.1)[10], 1e-6),
        (Choice([1e-12, 1.0]), 1.0000000000000002e-12, 1e-12, 2e-12),
        (Real(0, np.pi / 7), float(f"{np.pi / 7:.13g}") + 1e-13, np.pi / 7, 0.4489),
        (Real(0, 1), 0.3 - 0.1 - 0.2, 0, -1e-9),
        (Real(1e-15, 1, log=True), 0.99999999999999e-15, 1e-15, 0.9e-15),
    ],
)
def test_a_value_that_differs_by_rounding_alone_is_the_level_or_the_bound(variable, near, meant, far):
    problem = problem_of(variable)
    assert near != meant
    assert problem.to_params(problem.to_x({"v": near, "other": 0}))[0]["v"] == meant
    assert variable.why_not(near) is None
    assert variable.why_not(far)
    with pytest.raises(InputError, match="v"):
        problem.to_x({"v": far, "other": 0})


def test_the_hint_for_a_number_is_the_nearest_choice():
    with pytest.raises(InputError, match="the nearest is 12"):
        Choice([10, 12, 113]).index(13)


@pytest.mark.parametrize("variable", NEW)
def test_what_is_new_survives_as_plain_data(variable):
    problem = problem_of(variable)
    assert Problem.from_dict(problem.to_dict()) == problem == pickle.loads(pickle.dumps(problem))
    assert problem.objectives == {"f": "min", "g": "max"}


@pytest.mark.parametrize("problem", [BOX, FINITE, MIXED])
def test_an_old_problem_keeps_the_first_format(problem):
    assert list(problem.to_dict()) == ["variables", "objectives", "constraints", "vector"]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Real(0, 1, step=0), "step: .*greater than 0"),
        (lambda: Real(0, 1, step=2), "step must not be wider"),
        (lambda: Real(0, 1, step=1e-20), "step is too small"),
        (lambda: Integer(0, 9, step=0.5), "step: "),
        (lambda: Integer(0, 9, log=True), "low must be above zero"),
        (lambda: Choice([1, 2], when="a = 1"), "when: .*write =="),
    ],
)
def test_a_bad_variable_is_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()


@pytest.mark.parametrize(
    ("variable", "printed", "meant"),
    [
        (Real(0, np.pi), 3.142, np.pi),
        (Real(0, 0.1), float(np.float32(0.1)), 0.1),
        (Real(0, 1, step=0.0625), 0.188, 0.1875),
        (Choice([1 / 3, 2 / 3]), 0.333, 1 / 3),
    ],
)
def test_old_data_with_fewer_digits_is_added_with_a_warning(variable, printed, meant, caplog):
    optimizer = IMFWA(problem_of(variable), effort="quick")
    optimizer.add([{"v": printed, "other": 0}, {"v": printed, "other": 1}], [[1, 2], [3, 4]])
    assert [design["v"] for design in optimizer.history().params] == [meant, meant]
    assert caplog.messages == [f"v = {printed!r} is taken for a rounded {meant!r}, as are others like it"]


@pytest.mark.parametrize(
    ("variable", "given"),
    [(Real(0, 1.27), 1.3), (Real(0, 9.96), 10), (Real(1e-9, 1, log=True), 0), (Choice([1 / 6, 0.5]), 0.17)],
)
def test_a_design_is_never_moved_by_more_than_a_negligible_share_of_its_range(variable, given):
    with pytest.raises(InputError, match=r"^v\b.* got"):
        IMFWA(problem_of(variable), effort="quick").add({"v": given, "other": 0}, [1, 2])


def test_a_history_holds_exact_designs_so_a_narrower_bound_does_not_move_them():
    optimizer = IMFWA(problem_of(Real(0, 3.1)), effort="quick")
    optimizer.add({"v": 3.1, "other": 0}, [1, 2])
    with pytest.raises(InputError, match=r"v must be a number from 0\.0 to 3\.08"):
        IMFWA.from_history(problem_of(Real(0, 3.08)), optimizer.history())
