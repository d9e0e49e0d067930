"""The user's files are theirs, and a full disk is the machine's trouble."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from asktell_imfwa import IMFWA, InputError, Problem, SimulatorError, StorageError
from asktell_imfwa.adapters import Command, Study
from asktell_imfwa.adapters.evaluators.command.folders import Folders

from ...processes import BOX, history_in, history_of
from .test_evaluator import ANSWER, folders, shell, write


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def files_in(folder):
    return {path.relative_to(folder).as_posix() for path in Path(folder).rglob("*") if path.is_file()}


def test_the_best_are_kept_with_those_that_would_take_their_place(tmp_path):
    problem = Problem(variables={"a": [0, 1]}, objectives={"loss": "min", "gain": "max"})
    optimizer = IMFWA(problem, effort="quick")
    bogus, front, near, far = [-1e19, 1e19], [[0, 0], [50, 50], [100, 100]], [50.5, 49.5], [52, 48]
    optimizer.add([[0.1], [0.2], [0.3], [0.4], [0.5], [0.6]], [bogus, *front, near, far])
    for spark_id in range(6):
        (tmp_path / str(spark_id)).mkdir()
    result = SimpleNamespace(ids=[0])
    run = SimpleNamespace(
        history=optimizer.history, result=lambda: result, tolerance=0.005, baseline_ids=list
    )
    Folders(tmp_path).tidy(run, "best")
    assert {path.name for path in tmp_path.iterdir()} == set("01234")


def test_a_folder_of_the_users_in_the_way_is_refused_before_anything_runs(tmp_path):
    write("study/evaluations/1/stdout.txt", "a week's work")
    write("study/evaluations/1/stderr.txt", "")
    for _ in range(2):
        with pytest.raises(InputError, match="1 was not made by this study"):
            history_of(Command(ANSWER), tmp_path, budget=3)
    assert not len(history_in(tmp_path))
    assert Path("study/evaluations/1/stdout.txt").read_text() == "a week's work"


def test_a_folder_that_the_user_makes_during_the_run_stays_too(tmp_path):
    command = shell(f"mkdir -p ../1; touch ../1/mine; {ANSWER}", keep="none")
    for _ in range(2):
        with pytest.raises(SimulatorError, match="1 was not made by this study"):
            history_of(command, tmp_path, budget=3)
    assert files_in("study/evaluations") == {"1/mine"}


def test_the_folder_of_a_spark_that_ran_on_a_rig_is_never_tidied(tmp_path):
    study = Study.create("study", BOX, seed=1, effort="quick")
    study.tell(study.ask(1), [[9, 9]])
    for name in ("0/stdout.txt", "0/stderr.txt", "notes/a", "007/a"):
        write(f"study/evaluations/{name}", "mine")
    history_of(Command(ANSWER, keep="none"), tmp_path, budget=3)
    assert len(files_in("study/evaluations")) == 4


def test_folders_from_before_there_were_marks_are_known_by_the_journal(tmp_path):
    command = shell(f"test {{{{id}}}} = 0 || test -e ../../licence && {ANSWER}", keep="failures")
    history_of(command, tmp_path, budget=2)
    shutil.rmtree("study/.evaluations")
    write("study/licence", "")
    assert list(history_of(command, tmp_path, retry_failed=True).status) == ["told"] * 2
    assert not folders(tmp_path)


def test_no_folder_is_made_for_a_file_that_is_to_be_read(tmp_path):
    history = history_of(shell(f"mkdir out && {ANSWER} > out/f", output="out/f"), tmp_path, budget=1)
    assert (history.f == history.x).all()


@pytest.mark.parametrize(
    "deed", ["echo 1 >> mesh/cells", "rm mesh/cells", "touch mesh/new", "echo 2 > table"]
)
def test_a_program_that_changes_a_linked_original_stops_the_run(deed, tmp_path):
    write("mesh/cells", "original")
    write("table", "original")
    with pytest.raises(SimulatorError, match=f"{deed.split()[-1]} has changed"):
        history_of(shell(f"{deed}; {ANSWER}", links=["mesh", "table"]), tmp_path, budget=3)
    assert list(history_in(tmp_path).status) == ["pending"]


@pytest.mark.parametrize(
    "keys",
    [
        {"templates": ["case"]},
        {"templates": ["case/*"]},
        {"templates": ["case/**/*Dict"], "inputs": ["case"]},
        {"templates": ["**/*Dict", "case/0"], "inputs": ["case/**/*.gz", "case/empty"]},
        {"templates": ["../case/**/*Dict"], "inputs": ["../case"], "base": "elsewhere"},
    ],
    ids=str,
)
def test_templates_may_be_folders_and_patterns(keys, tmp_path):
    write("case/system/controlDict", "f1 = {{x1}}\n")
    write("case/system/mesh/blockDict", "f2 = {{x2}}\n")
    write("case/0/U", "plain")
    write("case/constant/polyMesh/points", "{{ large }}")
    Path("case/0/p.gz").write_bytes(binary := b"\x1f\x8b\0{{chance}}")
    for folder in ("case/empty", "elsewhere"):
        Path(folder).mkdir()
    line = "cat case/system/controlDict case/system/mesh/blockDict"
    command = Command(line, links=[os.path.relpath("case/constant/polyMesh", keys.get("base", "."))], **keys)
    for budget in (1, 2):  # the second run must not take the folders of the first for templates
        history = history_of(command, tmp_path, budget=budget)
    assert (history.f == history.x).all()
    folder = tmp_path / "study/evaluations/1"
    assert {path.name for path in folder.iterdir()} == {"case", "stdout.txt", "stderr.txt"}
    assert (folder / "case/0/p.gz").read_bytes() == binary
    assert (folder / "case/constant/polyMesh").is_symlink()
    assert (folder / "case/empty").is_dir()


def test_a_pattern_that_matches_nothing_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"templates: there is no .*\*Dict"):
        history_of(Command(ANSWER, templates=["case/**/*Dict"]), tmp_path, budget=1)


def test_a_simulator_that_meets_a_full_disk_fails_no_design(tmp_path):
    async def simulate(x):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with pytest.raises(StorageError, match="stays pending: OSError"):
        history_of(simulate, tmp_path, budget=3)
    assert list(history_in(tmp_path).status) == ["pending"]


def test_nothing_is_read_from_a_disk_that_filled_up_unnoticed(tmp_path):
    if not shutil.which("unshare") or subprocess.run(["unshare", "-rm", "true"]).returncode:
        pytest.skip("a small disk needs a mount namespace")
    line = "cat /dev/zero > field 2>&-; echo f1={{x1}} f2={{x2}} 2>&-; true"
    Study.create("study", BOX, budget=2, effort="quick", evaluate={"command": line, "shell": True})
    Path("study/evaluations").mkdir()
    run = 'mount -t tmpfs -o size=256k tmpfs study/evaluations && exec "$0" -m asktell_imfwa run study'
    done = subprocess.run(["unshare", "-rm", "sh", "-c", run, sys.executable], capture_output=True, text=True)
    assert (done.returncode, "make room" in done.stderr) == (1, True), done.stderr
    assert list(history_in(tmp_path).status) == ["pending"]
