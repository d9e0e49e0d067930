import sys

import pytest

from asktell_imfwa import InputError, Problem, Real
from asktell_imfwa.adapters import Command, optimize
from asktell_imfwa.adapters.evaluators.command.prepared_command import PreparedCommand

PROBLEM = Problem(variables={"x": Real(0, 1)}, objectives={"y": "min"})
WAYS = [
    ("y = 2\n", {}),
    ('{"y": 2}\n', {}),
    ("Y is 2\n", {"patterns": {"y": r"is (\S+)"}}),
    ("t y\n1 2\n", {"read": {"y": {"column": 2}}}),
]


@pytest.mark.parametrize(("text", "settings"), WAYS)
def test_trouble_after_the_value_fails_it_unless_the_line_is_exempt(read_all, text, settings):
    trouble = "The solution diverged\n"
    failed = read_all(f"{text}\nTiming\n{trouble}Done\n", **settings)["y"]
    assert (failed.value, failed.lines) == (None, [trouble.strip()])
    assert "`ignore`" in failed.failure
    assert read_all(text + trouble, ignore=["solution diverged"], **settings)["y"].value == 2
    assert read_all(f"{trouble}\n{text}", **settings)["y"].value == 2


@pytest.mark.parametrize("text", ["y = 2 (not converged)", '{\n "status": "diverged",\n "y": 2\n}'])
def test_trouble_beside_the_value_counts_and_exempting_it_keeps_the_value(read_all, text):
    assert read_all(f"y = 9\n{text}")["y"].failure
    assert read_all(f"y = 9\n{text}", ignore=["verged"])["y"].value == 2


def test_an_output_or_a_column_may_be_named_error(read_all):
    found = read_all("y = 2\nerror: 3\n\nstep  error\n----\n1  0.5\n", ["y", "error"])
    assert (found["y"].value, found["error"].value) == (2, 3)


@pytest.mark.parametrize(
    ("log", "is_trouble"),
    [
        ("ERROR: no mesh\nDone\n", True),
        ("convergence\nno convergence\n", True),
        ("no convergence\nconvergence\n", False),
        ("ERROR: no mesh\nconverged\n", True),
        ("ERROR: retrying\n" + "step\n" * 20, False),
    ],
)
def test_a_log_without_the_value_is_judged_by_its_end(read_all, log, is_trouble):
    assert bool(read_all("y = 2\n", stderr=log)["y"].failure) == is_trouble


@pytest.mark.parametrize("message", ["Solver diverged", " ERROR here"])
def test_a_message_above_numbers_is_no_header(read_all, message):
    assert read_all(f"y = 2\n{message}\n1 2\n")["y"].failure


def test_an_empty_text_would_exempt_every_line():
    with pytest.raises(InputError, match="ignore: expected some words"):
        Command("sim", ignore=[" "])


def evaluate(base, code, **settings):
    command = Command([sys.executable, "-c", code, "{{x}}"], base=base, **settings)
    return optimize(command, PROBLEM, budget=1, seed=1, effort="quick", progress=False)


def test_of_several_matches_the_last_in_natural_order_is_read_and_a_list_is_an_extra(tmp_path):
    code = (
        "from pathlib import Path\n"
        "for t in '0', '1e-05', '9', '10.25', '10.5':\n"
        "    Path('probes', t).mkdir(parents=True)\n"
        "    Path('probes', t, 'T.dat').write_text(f'1 {t}\\n2 {t}\\n')"
    )
    entry = {"file": "probes/*/T.dat", "column": 2}
    result = evaluate(tmp_path, code, read={"y": entry | {"take": "last"}, "T": entry | {"take": "all"}})
    assert (result.f.tolist(), result.extras) == ([[10.5]], [{"T": [10.5, 10.5]}])


def test_a_match_that_came_with_the_users_files_is_no_answer(tmp_path):
    for name in "copied/9/T.dat", "linked/9/T.dat", "filled/9/T.dat":
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text("y = 9\n")
    files = {"inputs": ["copied"], "links": ["linked"], "templates": ["filled/9/T.dat"]}
    settings = Command(["sim", "{{x}}"], base=tmp_path, output="*/*/T.dat", **files).settings
    command = PreparedCommand(settings, PROBLEM, local=False)
    command.prepare(tmp_path / "0", {"x": 0}, 0)
    assert command.read(tmp_path / "0", {"x": 0})["y"].failure == "the program wrote no */*/T.dat"
    assert len(list(tmp_path.glob("*/9/T.dat"))) == 3
