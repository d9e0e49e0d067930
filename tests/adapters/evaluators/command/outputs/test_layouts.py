from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from asktell_imfwa import Problem, Real, StorageError
from asktell_imfwa.adapters import Command, Study, optimize
from asktell_imfwa.adapters.evaluators.command.outputs.layouts import FirstLayouts

TABLE = {"read": {"y": {"after": "Results", "column": 2, "take": "last"}}}
PROBLEM = Problem(variables={"x": Real(0, 1)}, objectives={"y": "min"})


def second_reading(read_all, first, second, settings):
    layouts = FirstLayouts()
    layouts.learn(read_all(first, values={"metal": "steel"}, **settings))
    return layouts.judge(read_all(second, values={"metal": "brass"}, **settings))["y"]


@pytest.mark.parametrize(
    ("first", "second", "settings", "complaint"),
    [
        ("y = 900 mW\n", "y = 1.2 W\n", {}, "the unit of 'y' is 'W', but was 'mW'"),
        ("y = 900 ms\n", "y = 1.2 m\n", {}, "unit"),
        ("y = 900\n", "y = 1.2 k\n", {}, "unit"),
        ("y = 5 %\n", "y = 5\n", {}, "unit"),
        ('{"y": 9, "unit": "mW"}', '{"y": 1, "unit": "W"}', {}, "unit"),
        ("P is 9 mW\n", "P is 1 W\n", {"patterns": {"y": r"is (\S+)"}}, "unit"),
        ("y = 1.25e-07\n", "y = 1.25", {}, "cut short"),
        ("Results\nt y [mm]\n1 2\n", "Results\nt y [m]\n1 2\n", TABLE, "header"),
        ("Results\nt y\ns mm\n1 2\n", "Results\nt y\ns m\n1 2\n", TABLE, "header"),
        ("Results in Pa\n1 2\n", "Results in MPa\n1 2\n", TABLE, "header"),
        ("Results\nunit = Pa\n1 2\n", "Results\nunit = MPa\n1 2\n", TABLE, "header"),
        ("Results\nt y z\n1 2 3\n", "Results\nt z y\n1 2 3\n", TABLE, "header"),
        ("Results\nt T1 T2\n1 2 3\n", "Results\nt T2 T1\n1 2 3\n", TABLE, "header"),
        ("Results\n1 2 3\n", "Results\n1 3\n", TABLE, "number of columns"),
        ("Results\n1 900 mW\n", "Results\n1 1.2 W\n", TABLE, "unit"),
        ("Results\n1 25\n", "Results\n1 2", TABLE, "cut short"),
    ],
)
def test_another_unit_or_header_is_a_failure(read_all, first, second, settings, complaint):
    assert complaint in second_reading(read_all, first, second, settings).failure


@pytest.mark.parametrize(
    ("first", "second", "settings"),
    [
        ("y = -1e3 W (1 step)\n", "y =  2  W (14 steps)\n", {}),
        (
            "Results\nAC  Jan 3 1:00  run17\nn\tt\ty\n0\t1\t1\t\n",
            "Results\nAC  Feb 4 2:00  run18\nn\tt\ty\n0\t2\t1\t\n",
            TABLE,
        ),
        ("y = 1", "y = 2\nWarning: slow\n", {}),
        ("y = 1 good\n", "y = 2 poor\n", {"read": {"y": {"varies": True}}}),
        ("Results for steel, Mon Jan 31 11:59\n1 1\n", "Results for brass, Tue Feb 1 0:01\n1 2\n", TABLE),
        (
            "Results\nRe = 1\n t  T(0.25)\n 1  1\n",
            "Results\nRe = 2\n   t  T(0.5)\n   1   1\n   2   2\n",
            TABLE,
        ),
    ],
)
def test_numbers_dates_and_choices_may_vary(read_all, first, second, settings):
    assert second_reading(read_all, first, second, settings).value == 2


def run(study, budget, executor=None, changed=None, **settings):
    """The program prints in the unit that a file beside the study has."""
    script = f'unit=$(cat {study}.unit); echo "y = {{{{x}}}} $unit"; echo "power = 1 $unit"'
    command = Command(script, shell=True, **settings)
    options = {"executor": executor, "changed": changed, "effort": "quick", "progress": False}
    optimize(command, PROBLEM, budget=budget, study=study, **options)
    return Study.open(study).history()


@pytest.fixture
def begun(tmp_path):
    """A study of one evaluation in mW, whose program has since gone over to W."""
    (tmp_path / "study.unit").write_text("mW")
    run(tmp_path / "study", 1, read={"power": {}})
    (tmp_path / "study.unit").write_text("W")
    return tmp_path / "study"


@pytest.mark.parametrize("kind", ["local", "threads", "processes", "dask"])
def test_the_first_layout_holds_after_a_resume(begun, kind):
    with ExitStack() as stack:
        executor = None
        if kind == "dask":
            client = pytest.importorskip("distributed").Client(n_workers=1, dashboard_address=None)
            executor = stack.enter_context(client).get_executor()
        elif kind != "local":
            executor = stack.enter_context(
                ThreadPoolExecutor(1) if kind == "threads" else ProcessPoolExecutor(1)
            )
        history = run(begun, 2, executor, read={"power": {}})
    assert history.status.tolist() == ["told", "failed"]
    assert "is 'W', but was 'mW'" in history.reasons[1]


def test_it_is_forgotten_with_the_values(begun):
    Study.open(begun).fail([0], "in the wrong unit", replace=True)
    assert run(begun, 2, read={"power": {}}).status.tolist() == ["failed", "told"]


def test_it_holds_while_old_values_are_kept_and_is_forgotten_when_they_are_discarded(begun):
    assert run(begun, 2, changed="keep", read={"power": {}}, env={"A": 1}).status.tolist() == [
        "told",
        "failed",
    ]
    history = run(begun, 3, changed="discard", read={"power": {}}, env={"A": 2})
    assert history.status[-1] == "told"


def test_it_is_forgotten_with_the_rule_and_an_extra_that_differs_is_empty(begun):
    history = run(begun, 2, changed="keep", read={"power": {}}, patterns={"y": r"y = (\S+)"})
    assert history.status.tolist() == ["told", "told"]
    assert [extras["power"] for extras in history.extras] == [1, None]


def test_a_damaged_file_is_named(begun):
    (begun / "layouts.json").write_text("{")
    with pytest.raises(StorageError, match=r"layouts\.json is damaged"):
        run(begun, 2, read={"power": {}})
