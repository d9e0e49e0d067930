import shutil
import sys

import pytest

from asktell_imfwa import InputError, SimulatorError
from asktell_imfwa.adapters import Command, Study
from asktell_imfwa.adapters.runner.api import run_study

from ..processes import BOX, history_in, history_of, reasons


@pytest.fixture(autouse=True)
def _own_module_path(monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path[:])


def create(folder, files=(), **evaluate):
    Study.create(folder / "study", BOX, budget=3, seed=1, evaluate=evaluate)
    for name, text in dict(files).items():
        (folder / "study" / name).write_text(text)
    return folder / "study"


def test_a_study_of_optimize_goes_on_by_its_table_after_a_move_and_from_elsewhere(
    tmp_path, monkeypatch, caplog
):
    project = tmp_path / "project"
    (project / "decks").mkdir(parents=True)
    (project / "decks/in.txt").write_text("A {{x1}}\nf2 = {{x2}}")
    monkeypatch.chdir(project)
    command = Command(["cat", "decks/in.txt"], templates=["decks/in.txt"], patterns={"f1": r"^A (\S+)"})
    history_of(command, project, budget=2, workers=2)

    monkeypatch.chdir(tmp_path)
    moved = shutil.move(project, tmp_path / "moved")
    assert run_study("moved/study", budget=4, progress=False).stopped is None
    history = history_in(moved)
    assert history.f.shape == (4, 2)
    assert (history.f == history.x).all()
    assert caplog.text == ""

    (moved / "decks/in.txt").write_text("A {{x2}}\nf2 = {{x1}}")
    with pytest.raises(InputError, match=r"the template decks/in\.txt has changed"):
        run_study("moved/study", budget=5, progress=False)


@pytest.mark.parametrize("kind", ["def", "async def"])
def test_a_function_is_found_beside_study_toml_with_its_own_imports(kind, tmp_path):
    model = f"import threading, scale_of_model as s\nLOCK = threading.Lock()\n{kind} f(x): return s.K * x"
    study = create(tmp_path, {"signal.py": model, "scale_of_model.py": "K = 2"}, function="signal.py:f")
    run_study(study, progress=False)
    history = history_in(tmp_path)
    assert (history.f == 2 * history.x).all()


def test_a_parse_function_can_be_named(tmp_path):
    reader = "def read(folder): return [float(w) for w in (folder / 'stdout.txt').read_text().split()]"
    study = create(tmp_path, {"reader.py": reader}, command="echo {{x1}} {{x2}}", parse="reader.py:read")
    assert len(run_study(study, progress=False).result)


def test_arguments_win_over_the_table_which_fills_in_the_rest(tmp_path):
    model = "import anyio\nasync def f(x): await anyio.sleep_forever()"
    study = create(tmp_path, {"hang.py": model}, function="hang.py:f", timeout=0.01, max_time=0)
    assert run_study(study, progress=False).stopped == "max_time"
    run_study(study, progress=False, max_time=600)
    assert reasons(history_in(tmp_path)) == ["timed out after 0.01 s"] * 3


@pytest.mark.parametrize(
    ("table", "complaint"),
    [
        ({}, "has no .evaluate. table"),
        ({"workers": 2}, "either a command or a function"),
        ({"command": ["true"], "function": "m.py:f"}, "got both"),
        ({"command": ["true"], "template": ["a"]}, "did you mean 'templates'"),
        ({"command": ["true"], "workers": "2"}, "workers"),
        ({"command": 3}, "expected a program"),
        ({"function": "m.py:f", "keep": "all"}, "keep does not go with a function"),
        ({"function": "m.py"}, "model.py:simulate"),
        ({"function": "none.py:f"}, "there is no file"),
        ({"function": "m.py:simulat"}, "did you mean 'simulate'"),
    ],
)
def test_a_mistake_in_the_table_is_named(table, complaint, tmp_path):
    study = create(tmp_path, {"m.py": "def simulate(x): return x"}, **table)
    with pytest.raises(InputError, match=rf"study\.toml.*{complaint}"):
        run_study(study, progress=False)


def test_a_model_that_cannot_be_imported_is_a_broken_set_up(tmp_path):
    study = create(tmp_path, {"broken.py": "import no_such_solver"}, function="broken.py:f")
    with pytest.raises(SimulatorError, match=r"cannot import broken\.py: ModuleNotFoundError"):
        run_study(study, progress=False)
