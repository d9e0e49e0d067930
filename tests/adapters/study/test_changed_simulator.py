"""A study knows what made its values."""

import hashlib
import shutil
import sys

import numpy as np
import pytest

from asktell_imfwa import IMFWA, InputError, Problem
from asktell_imfwa.adapters import Command, Study, optimize
from asktell_imfwa.adapters.evaluators.simulators import make_simulator
from asktell_imfwa.adapters.study import carry_over
from asktell_imfwa.adapters.study.fingerprint import change_between
from asktell_imfwa.adapters.study.jobs import Submission
from asktell_imfwa.optimizer import ledger_of
from asktell_imfwa.state.transitions import Phase

from .helpers import files, records, run_session, session_of, write_records

PLAIN = {"variables": {"x": [1, 2]}, "objectives": {"sag": "min", "mass": "min"}}
BEAM = Problem(**PLAIN)
FILES = {
    "deck": "sag = {{ 500 / x }}\nmass = {{ x * mesh }}\n",
    "case/system/steps": "100\n",
    "tables/steel": "210e9\n",
    "solver.sh": "#!/bin/sh\n# Solves it.\necho 'a # b' >&2\ncat deck  # all of it\n",
    "post.py": '"""Tidies up."""\nprint(1)  # one\n',
    "plot.m": "x = a';  % transposed\nprintf('100 % sure')\n",
}


def beam(load):
    async def simulate(design):
        return load / design["x"], design["x"]

    return simulate


def run(simulate, folder, budget, problem=BEAM, **options):
    return optimize(
        simulate, problem, study=folder, budget=budget, seed=1, effort="quick", progress=False, **options
    )


def write(folder, old="", new=""):
    for name, text in FILES.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text.replace(old, new))
    (folder / "solver.sh").chmod(0o755)
    return folder


def fingerprint(base, computed=(), **keywords):
    steps = [["./solver.sh"], [sys.executable, str(base / "post.py"), str(base / "log.txt")]]
    given = {
        "templates": ["deck"],
        "inputs": ["case", "plot.m"],
        "links": ["tables"],
        "env": {"MODE": "fine"},
    }
    command = Command(**{"command": steps, "base": base} | given | keywords)
    problem = Problem(
        **PLAIN, computed={"mesh": "2 * cells", "cells": "1", "cost": "3 * mass"} | dict(computed)
    )
    return make_simulator(command, problem, None, False).fingerprint()


@pytest.mark.parametrize(
    ("old", "new", "part"),
    [
        ("500", "2000", "template deck"),
        ("100\n", "200\n", "input case/system/steps"),
        ("210e9", "70e9", "link tables/steel"),
        ("cat deck", "tac deck", "program solver.sh"),
        ("a # b", "a # c", "program solver.sh"),
        ("print(1)", "print(2)", "program post.py"),
        ("% sure", "% unsure", "input plot.m"),
        ("# Solves it.", "# Solves it.\n\n# Quickly.", None),
        ("  # all of it", "", None),
        ("Tidies up", "Cleans", None),
        ("# one", "# two", None),
        ("transposed", "turned", None),
    ],
)
def test_a_file_counts_by_its_contents_and_a_script_without_its_comments(tmp_path, old, new, part):
    before = fingerprint(write(tmp_path / "here"))
    moved = write(tmp_path / "moved to", old, new)
    (moved / "log.txt").write_text("written by the program")
    assert change_between(before, fingerprint(moved)) == (part and f"the {part} has changed")


@pytest.mark.parametrize(
    ("keywords", "part"),
    [
        ({"command": ["./solver.sh", "--fine"]}, "command"),
        ({"env": {"MODE": "coarse"}}, "environment variable MODE"),
        ({"env": {}}, "list of environment variables"),
        ({"inputs": ["case"]}, "list of files"),
        ({"patterns": {"sag": r"sag = (\S+)"}}, "reading of sag"),
        ({"read": {"mass": {"column": 3}}}, "reading of mass"),
        ({"computed": {"cells": "3"}}, "definition of cells"),
        ({"computed": {"cells": " 1", "cost": "4 * mass"}}, None),
        ({"patterns": {"time": r"took (\S+)"}, "keep": "all"}, None),
    ],
)
def test_what_is_run_and_read_counts(tmp_path, keywords, part):
    before = fingerprint(write(tmp_path))
    assert change_between(before, fingerprint(tmp_path, **keywords)) == (part and f"the {part} has changed")


def test_a_study_may_be_its_own_input(tmp_path):
    command = Command(["cat", "deck"], base=write(tmp_path, " * mesh", ""), templates=["deck"], inputs=["."])
    for budget in (1, 2):
        run(command, tmp_path, budget)
        for left_behind in (".run.json", "torn.txt", "damaged-1.jsonl", "version-2-copy-1.jsonl"):
            (tmp_path / left_behind).write_text(str(budget))
    assert Study.open(tmp_path).counts["told"] == 2


def test_a_changed_simulator_is_refused_until_the_user_keeps_the_values(folder, caplog):
    run(beam(500), folder, 4)
    before = files(folder)
    with pytest.raises(InputError, match=r"the value of load has changed .* 4 values.*--changed keep"):
        run(beam(2000), folder, 8)
    with pytest.raises(InputError, match="did you mean 'keep'"):
        run(beam(2000), folder, 8, changed="kep")
    assert files(folder) == before
    run(beam(2000), folder, 6, changed="keep")
    run(beam(2000), folder, 8)
    assert Study.open(folder).counts["told"] == 8
    assert caplog.text.count("keeps its 4 values") == 1


def test_a_run_that_is_refused_for_another_reason_discards_nothing(folder):
    run(beam(500), folder, 2)
    before = files(folder)
    with pytest.raises(InputError, match="never sees"):
        run(Command(["echo", "sag=1 mass=1"]), folder, 4, changed="discard")
    assert files(folder) == before


def test_without_values_anything_may_change(folder):
    with session_of(folder, fingerprint={"deck": ["1"]}) as session:
        session.record_and_ask([], 2)
    with session_of(folder, fingerprint={"deck": ["2"]}, budget=4, effort="quick") as session:
        run_session(session)
    with (
        pytest.raises(InputError, match="the deck has changed"),
        session_of(folder, fingerprint={"deck": ["1"]}),
    ):
        pass


@pytest.mark.parametrize("reproducible", [False, True])
def test_discarding_leaves_only_new_values_and_begins_with_the_best_designs(folder, reproducible):
    study = Study.create(folder, BEAM, archive_size=3, effort="quick")
    study.add([[1.0], [1.5]], [[500, 1], [np.nan, 1]])
    best = run(beam(500), folder, 6, reproducible=reproducible)
    for _ in range(2):  # a script may go on saying it
        result = run(beam(2000), folder, 6, changed="discard")
    study.add([1.0], [500, 1])
    assert sorted(result.ids) == sorted(best.ids)
    assert (result.f[:, 0] == 2000 / result.x[:, 0]).all()
    (folder / "checkpoint.bin").unlink()
    for each in (study, Study.open(folder), IMFWA.from_bytes(study.to_bytes())):
        assert (each.counts, each.spent) == ({"pending": 0, "told": 3, "failed": 5, "cancelled": 0}, 6)
    assert study.history(1).reasons == [
        "discarded, since the value of load has changed\nIt had failed: sag is nan"
    ]
    # The search must not take them for designs at which the simulator fails.
    assert not ledger_of(IMFWA.from_history(BEAM, study.history())).counts[Phase.FAILED]
    assert (run(beam(2000), folder, 12, retry_failed=True).f[:, 0] >= 1000).all()


def test_a_job_of_the_old_simulator_counts_as_a_value(folder):
    with session_of(folder, fingerprint={"deck": ["1"]}) as session:
        session.record_and_ask([], 2)
        session.jobs.note(job := Submission(1, "slurm", "token", 0))
    with pytest.raises(InputError, match="1 running job"), session_of(folder, fingerprint={"deck": ["2"]}):
        pass
    with session_of(folder, fingerprint={"deck": ["2"]}, changed="discard") as session:
        assert (session.jobs.unwanted(), session.resume(retry_failed=False).ids.tolist()) == ([job], [0])


def test_a_study_of_version_2_resumes_unless_its_record_shows_a_change(tmp_path):
    command = Command(["cat", "deck"], base=write(tmp_path, " * mesh", ""), templates=["deck"])
    run(command, tmp_path / "old", 2)
    setup = {
        "command": "cat deck",
        "template deck": hashlib.sha256((tmp_path / "deck").read_bytes()).hexdigest(),
    }
    noted = {"op": "run", "setup": setup | {"pattern for a": "(a)"}, "window": None}
    old = [{"n": r["n"]} | noted if r["op"] == "simulator" else r for r in records(tmp_path / "old")]
    write_records(tmp_path / "old", old)
    shutil.copytree(tmp_path / "old", tmp_path / "edited")
    run(command, tmp_path / "old", 3)
    (tmp_path / "deck").write_text("sag = {{ 1 / x }}\nmass = 1\n")
    with pytest.raises(InputError, match="the template deck has changed"):
        run(command, tmp_path / "edited", 3)


def test_no_text_of_the_simulator_is_recorded(folder):
    run(Command(["echo", "sag={{x}} mass=1", "--key=hush"], env={"KEY": "hush"}), folder, 1)
    assert b"hush" not in (folder / "journal.jsonl").read_bytes() + (folder / "checkpoint.bin").read_bytes()


@pytest.fixture
def old(folder):
    run(beam(500), folder, 4)
    return Study.open(folder)


def test_carried_values_are_known_by_what_made_them(old, tmp_path):
    new = Study.create(tmp_path / "new", BEAM)
    assert carry_over(new, old).carried == 4
    with pytest.raises(InputError, match="the value of load has changed"):
        run(beam(2000), new, 2)
    run(beam(500), new, 2)
    assert new.counts["told"] == 6


def test_values_are_not_carried_into_a_study_of_another_simulator(old, tmp_path):
    run(beam(2000), tmp_path / "new", 1)
    new = Study.open(tmp_path / "new")
    with pytest.raises(InputError, match="the value of load has changed"):
        carry_over(new, old)
    carried = carry_over(new, old, changed="discard")
    assert (carried.carried, carried.queued, new.counts["told"]) == (0, 3, 1)  # it has asked the first itself
    assert carry_over(new, old, changed="keep").carried == 4
    run(beam(2000), new, 1)


def test_a_computed_value_that_reaches_the_deck_counts_for_carrying_over(tmp_path):
    def problem(mesh, cost):
        return Problem(**PLAIN, computed={"mesh": mesh, "cost": cost})

    run(Command(["echo", "sag={{ x / mesh }} mass=1"]), tmp_path / "old", 2, problem("1", "x"))
    assert carry_over(Study.create(tmp_path / "dearer", problem("1", "2 * x")), tmp_path / "old").carried == 2
    with pytest.raises(InputError, match="the definition of mesh has changed"):
        carry_over(Study.create(tmp_path / "finer", problem("3", "x")), tmp_path / "dearer")
