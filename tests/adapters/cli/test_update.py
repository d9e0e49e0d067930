"""`imfwa update`, on a study that a real program has filled."""

import io
import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from asktell_imfwa import InputError
from asktell_imfwa.adapters import Study
from asktell_imfwa.adapters.cli import main
from asktell_imfwa.adapters.runner.session import open_session
from asktell_imfwa.adapters.study import salvage
from asktell_imfwa.adapters.study.jobs import Submission
from asktell_imfwa.adapters.study.storage import disk
from asktell_imfwa.adapters.study.storage.locks import run_lock

from ...repository import ROOT
from ..study.helpers import contents

SOLVER = """
a, b = {{a}}, {{b}}
assert a != 0.875
print("loss =", a)
open("forces.dat", "w").write(f"# t lift drag\\n1 {a + b} {a * b}\\n")
"""
TOML = f"""
budget = 8
seed = 1
effort = "quick"

[variables]
a = [0.0, 1.0]
b = [0.0, 1.0]

[objectives]
loss = "min"
lift = "max"

[evaluate]
command = [{json.dumps(sys.executable)}, "-S", "solver.py"]
templates = ["solver.py"]

[evaluate.read]
lift = {{ file = "forces.dat", column = 2 }}
"""
DESIGNS = [[a / 8, (a * 3 % 8) / 8] for a in range(8)]  # the last fails
DRAG = [
    ('lift = "max"', 'lift = "max"\ndrag = "min"'),
    ("read]", 'read]\ndrag = { file = "forces.dat", column = 3 }'),
]


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    (folder / "study.toml").write_text(TOML)
    (folder / "solver.py").write_text(SOLVER)
    Study(folder).enqueue(DESIGNS)
    assert main(["run", str(folder), "--no-progress"]) == 0
    return folder


@pytest.fixture
def wing(imfwa, original):
    return shutil.copytree(original, Path("wing"))


def edit(folder, *changes, name="study.toml"):
    text = (folder / name).read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new, 1)
    (folder / name).write_text(text)


def journal(folder):
    return (folder / "journal.jsonl").read_bytes()


def test_narrower_bounds_keep_every_evaluation_and_the_run_goes_on(imfwa, wing):
    before, old = Study(wing), journal(wing)
    history, timings = before.history(), before.timings()
    edit(wing, ("a = [0.0, 1.0]", "a = [0.0, 0.4999]"), ("budget = 8", "budget = 10"))
    assert "imfwa update" in imfwa("status", wing, code=2).err
    assert "3 of those infeasible" in imfwa("update", wing, "--dry-run").err
    assert journal(wing) == old
    done = imfwa("update", wing, "--json").json
    assert Path(done["original"]).read_bytes() == old
    after = Study(wing).history()
    for part in ("ids", "x", "f", "status", "reasons", "added"):
        np.testing.assert_array_equal(getattr(after, part), getattr(history, part))
    assert after.feasible.tolist() == [True] * 4 + [False] * 4
    assert Study(wing).timings() == timings
    with pytest.raises(InputError, match="Open it again"):
        before.ask()
    assert imfwa("run", wing, "--retry-failed", "--json").json["told"] == 9
    assert [timing.id for timing in Study(wing).timings()[8:]] == [8, 9]
    assert Study(wing).history().x[8:, 0].max() < 0.5
    for command in (["report"], ["show", 6], ["export", "--all"]):
        imfwa(command[0], wing, *command[1:])
    assert "nothing to update" in imfwa("update", wing).err


def test_a_new_output_is_read_from_the_folders_that_are_left_and_true(imfwa, wing):
    shutil.move(wing / "evaluations/1", "aside")
    (wing / "evaluations/2/forces.dat").write_text("# t lift drag\n1 99 99\n")
    Study(wing).tell(3, {"loss": 5, "lift": 5}, replace=True)
    edit(wing, *DRAG)
    done = imfwa("update", wing, "--json").json
    assert (done["kept"], done["read"], done["lost"]) == (4, 4, 3)
    assert done["lacking"] == {
        "there is no folder to read drag from": 1,
        "the folder has another lift than is on record": 1,
        "drag has no value": 1,
    }
    history = Study(wing).history()
    assert history.f[4:7, 2].tolist() == [a * b for a, b in DESIGNS[4:7]]
    assert history.outputs[1] == {"loss": 0.125, "lift": 0.5}
    assert Study(wing).spent == 8

    shutil.move("aside", wing / "evaluations/1")
    assert imfwa("update", wing, "--json").json["recovered"] == 1
    edit(wing, *(pair[::-1] for pair in DRAG))
    assert imfwa("update", wing, "--json").json["kept"] == 7
    assert Study(wing).history(3).f.tolist() == [[5, 5]]
    Study(wing).tell(3, {"loss": 0.375, "lift": 0.5})  # the value that was corrected stays out
    assert Study(wing).history(3).f.tolist() == [[5, 5]]


def test_those_that_lack_it_run_again_at_no_cost(imfwa, wing):
    shutil.rmtree(wing / "evaluations/1")
    edit(wing, *DRAG)
    assert "--retry-failed" in imfwa("update", wing).err
    status = imfwa("run", wing, "--retry-failed", "--json").json
    assert (status["told"], status["spent"]) == (7, 8)


def test_a_reading_that_was_wrong_is_read_again_and_never_mixed(imfwa, wing):
    edit(wing, *DRAG, ("column = 3", "column = 1"))
    imfwa("update", wing)
    edit(wing, ("column = 1", "column = 3"))
    assert "reading of drag has changed" in imfwa("run", wing, code=2).err
    assert "drag is read in another way" in imfwa("update", wing).err
    assert Study(wing).history().f[:7, 2].tolist() == [a * b for a, b in DESIGNS[:7]]
    imfwa("run", wing)


def test_folders_of_another_program_are_read_only_if_the_user_vouches_for_them(imfwa, wing):
    edit(wing, *DRAG)
    edit(wing, ("0.875", "0.9"), name="solver.py")
    assert "template solver.py has changed" in imfwa("update", wing, code=2).err
    assert imfwa("update", wing, "--changed", "keep", "--json").json["read"] == 7
    edit(wing, ("column = 3", "column = 1"))
    assert "reading of drag has changed" in imfwa("run", wing, code=2).err


def test_an_old_file_that_came_along_with_the_inputs_is_no_answer(imfwa, wing):
    for folder in [wing, *wing.glob("evaluations/*")]:
        (folder / "old.dat").write_text("drag = 7\n")
    edit(
        wing,
        DRAG[0],
        ("read]", 'read]\ndrag = { file = "old.dat" }'),
        ("templates", 'inputs = ["old.dat"]\ntemplates'),
    )
    old = journal(wing)
    refused = imfwa("update", wing, "--changed", "keep", code=2).err
    assert "only a copy of an input" in refused
    assert "no value would be left" in refused
    assert journal(wing) == old


def test_cases_are_read_one_by_one(imfwa, wing):
    edit(
        wing,
        ("[objectives]", '[computed]\nmost = "max(lift)"\n[objectives]'),
        ('loss = "min"\nlift =', "most ="),
    )
    edit(wing, ("budget = 8", "budget = 2"), ("[evaluate.read]", "cases = { k = [1, 2] }\n[evaluate.read]"))
    edit(wing, ("{{b}}", "{{b}} * {{k}}"), name="solver.py")
    for name in ("journal.jsonl", "checkpoint.bin"):
        (wing / name).unlink()
    imfwa("run", wing)
    edit(wing, DRAG[1], ("[evaluate]", '[constraints]\ndrag = "<= 9"\n[evaluate]'))
    imfwa("update", wing)
    history = Study(wing).history()
    assert [one["drag"] for one in history.outputs] == [[a * b, a * (b * 2)] for a, b in history.x.tolist()]


def test_a_new_variable_needs_its_value_and_all_else_comes_along(imfwa, wing):
    study = Study(wing)
    study.budget = 20
    study.add([0.3, 0.3], [1, 1], extras=[{"who": "Ann"}])
    _, cancelled = study.ask(2)
    study.cancel(cancelled)
    study.enqueue([0.2, 0.2])
    study.focus("a <= 0.5")
    before = study.history()
    edit(wing, ("[variables]", "[variables]\nwall = [1.0, 3.0]"))
    assert "spark 9 is under way, but wall is a new variable" in imfwa("update", wing, code=2).err
    imfwa("update", wing, "--value", "wall=2")
    salvage(wing)
    study = Study(wing)
    after = study.history()
    assert after.x.tolist() == [[2, *x] for x in before.x.tolist()]
    for part in ("ids", "status", "added", "outputs"):
        np.testing.assert_array_equal(getattr(after, part), getattr(before, part))
    assert (study.budget, study.spent, study.seed, study.focused_on) == (20, 9, 1, ["a <= 0.5"])
    assert study.ask(1).x.tolist() == [[2, 0.2, 0.2]]


def test_a_fixed_variable_keeps_the_evaluations_out_of_the_models(imfwa, wing):
    Study(wing).focus("b >= 0.9")
    edit(wing, ("b = [0.0, 1.0]", "b = [0.5, 0.5]"), ("budget = 8", "budget = 12"))
    said = imfwa("update", wing).err
    assert "6 of those of no use to the models" in said
    assert "The focus is lifted" in said
    assert Study(wing).result().ids.tolist() == [4]
    assert imfwa("run", wing, "--json").json["told"] == 11


def test_a_terminal_is_asked_before_values_are_lost(wing, monkeypatch):
    edit(wing, ("b = [0.0, 1.0]", "b = { choices = [0.0, 0.5] }"))
    old = journal(wing)
    for answer in "ny":
        assert journal(wing) == old
        terminal = io.StringIO(f"{answer}\n")
        terminal.isatty = lambda: True
        monkeypatch.setattr("sys.stdin", terminal)
        assert main(["update", str(wing)]) == 0
    study = Study(wing)
    assert study.history().ids.tolist() == [0, 4]
    assert study.ask(1).ids.tolist() == [8]


def test_an_interrupted_update_leaves_the_old_study(imfwa, wing, monkeypatch):
    old, replace_file = journal(wing), disk.replace_file

    def cut_short(chunks):
        yield from list(chunks)[:5]
        raise OSError(28, "No space left on device")

    edit(wing, *DRAG)
    with run_lock(wing.absolute()):
        assert "already being run" in imfwa("update", wing, code=1).err
        assert "7 with a value" in imfwa("update", wing, "--dry-run").err
    with monkeypatch.context() as patch:
        patch.setattr(
            disk,
            "replace_file",
            lambda p, chunks: replace_file(p, cut_short(chunks) if p.stem == "journal" else chunks),
        )
        imfwa("update", wing, code=1)
    assert journal(wing) == old
    assert imfwa("update", wing, "--json").json["kept"] == 7


@pytest.mark.parametrize("by_script", [False, True])
def test_a_baseline_that_new_bounds_exclude_is_still_compared_with(imfwa, wing, by_script):
    if by_script:
        with open_session(Study(wing).problem, wing, reproducible=None, baseline=DESIGNS[6]):
            pass
    else:
        edit(wing, ("[evaluate]", "[baseline]\na = 0.75\nb = 0.25\n[evaluate]"))
    edit(wing, ("a = [0.0, 1.0]", "a = [0.0, 0.5]"), ("budget = 8", "budget = 9"))
    imfwa("update", wing)
    status = imfwa("run", wing, "--json").json
    assert (status["told"], status["baseline"]["id"], status["baseline"]["feasible"]) == (8, 6, False)
    if not by_script:
        edit(wing, ("a = 0.75", "a = 0.8"))
        assert "baseline: a must be" in imfwa("status", wing, code=2).err


@pytest.mark.parametrize("version", [1, 2])
def test_a_study_of_an_earlier_format_loses_nothing(imfwa, version):
    folder = shutil.copytree(ROOT / f"tests/fixtures/version-{version}/study", Path("old"))

    def held():
        return json.dumps(json.loads(contents(Study(folder))), sort_keys=True), Study(folder).settings

    before = held()
    edit(folder, ('"<= ', '"<= 1'))
    imfwa("update", folder)
    assert held() == before


def test_a_killed_runs_sparks_are_cancelled_if_they_are_now_excluded_unless_they_have_a_job(imfwa, wing):
    Study(wing).enqueue([[0.1, 0], [0.8, 0], [0.9, 0]])
    with open_session(Study(wing).problem, wing, reproducible=None, budget=11) as session:
        session.record_and_ask([], 3)
        session.jobs.note(job := Submission(10, "slurm", "token", 0, "77"))
    edit(wing, ("a = [0.0, 1.0]", "a = [0.0, 0.5]"))
    imfwa("update", wing)
    with open_session(Study(wing).problem, wing, reproducible=None) as session:
        assert session.resume(retry_failed=False).ids.tolist() == [10, 8]
        assert session.jobs.outstanding() == {10: job}
    assert Study(wing).history(9).status == "cancelled"
