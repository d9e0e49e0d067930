"""Real processes: many at once, killed, and on disks that refuse."""

import json
import os
import shutil
import signal
import sys
import tempfile
import time
from pathlib import Path

import pytest

from asktell_imfwa import StorageError
from asktell_imfwa.adapters.runner.recording import Answer
from asktell_imfwa.adapters.runner.session import DEFAULT_WINDOW
from asktell_imfwa.adapters.study import Study

from .helpers import (
    PROBLEM,
    answer_to,
    contents,
    evaluate,
    files,
    output_of,
    run_session,
    session_of,
    simulate,
    start_python,
)

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals, limits and permissions")


def test_eight_processes_ask_and_tell_at_once(study, folder):
    code = """
        study = Study.open(sys.argv[1])
        print(flush=True), input()
        for turn in range(10):
            handle = study if turn % 4 else Study.open(sys.argv[1])
            spark, = handle.ask(1)
            handle.tell(spark.id, simulate(spark.params), extras={"task": sys.argv[2]})
            print(spark.id)
    """
    tasks = [start_python(code, folder, task) for task in range(8)]
    for task in tasks:
        task.stdout.readline()
    for task in tasks:
        print(file=task.stdin, flush=True)
    while any(task.poll() is None for task in tasks):
        assert Study.open(folder).counts["pending"] <= 8
        time.sleep(0.05)
    given = [(int(spark), str(n)) for n, task in enumerate(tasks) for spark in output_of(task).split()]
    history = study.history()
    assert sorted(given) == [(spark, history.extras[spark]["task"]) for spark in range(80)]
    assert history.f[:, 0].tolist() == [simulate(design)["loss"] for design in history.params]
    assert (folder / "journal.jsonl").read_text().count('"op":"start"') == 1


def test_forked_children_can_use_their_parents_handle(study, folder):
    code = """
        import multiprocessing
        study = Study.open(sys.argv[1])
        evaluate(study, 4)
        fork = multiprocessing.get_context("fork")
        children = [fork.Process(target=evaluate, args=(study, 12, 1)) for _ in "abc"]
        [child.start() for child in children], [child.join() for child in children]
    """
    output_of(start_python(code, folder))
    assert study.counts["told"] == study.spent == 40


def test_a_reproducible_run_that_is_killed_again_and_again_ends_as_an_unbroken_one(folder, tmp_path):
    code = """
        with session_of(sys.argv[1], reproducible=True, budget=400, seed=1, effort="quick") as session:
            record_and_ask, total = session.record_and_ask, []
            def reporting(answers, wanted):
                batch = record_and_ask(answers, wanted)
                print(json.dumps([answer.id for answer in answers]), flush=True)
                total.extend(answers)
                if len(total) > 90:  # the kill is late, and must not find the run finished
                    input()
                return batch
            session.record_and_ask = reporting
            run_session(session, workers=int(sys.argv[2]), order=int(sys.argv[2]))
    """
    recorded = []
    for workers in (2, 7, 3, 5):
        with start_python(code, folder, workers) as run:
            lines = [run.stdout.readline() for _ in range(4 * workers)]
            run.kill()
            lines += run.stdout.readlines()
        recorded += [spark for line in lines if line.endswith("\n") for spark in json.loads(line)]
        study = Study.open(folder)
        assert "pending" not in study.history(recorded).status
        assert len(study.pending) <= 7
    assert len(recorded) == len(set(recorded))
    for each in (folder, tmp_path / "unbroken"):
        with session_of(each, reproducible=True, budget=400, seed=1, effort="quick") as session:
            run_session(session)
    assert Study.open(folder).to_bytes() == Study.open(tmp_path / "unbroken").to_bytes()


def test_a_second_run_is_refused_by_name_until_the_first_dies(study, folder, tmp_path):
    code = """
        import os
        with session_of(sys.argv[1]):
            if os.fork() == 0:  # a child that outlives the run must not keep its lock
                input()
                os._exit(0)
            print(flush=True), time.sleep(600)
    """
    with start_python(code, folder) as run:
        try:
            run.stdout.readline()
            with (
                pytest.raises(StorageError, match=f"already being run by process {run.pid} on"),
                session_of(folder),
            ):
                pass
            assert f"process {run.pid}" in study.holder()
            evaluate(study, 4)
            shutil.copytree(folder, tmp_path / "copy")
            assert Study.open(tmp_path / "copy").holder() is None
        finally:
            run.kill()
            run.wait()
        assert study.holder() is None
        with session_of(folder):
            assert f"process {os.getpid()}" in study.holder()
        print(file=run.stdin, flush=True)
    assert study.holder() is None


def test_a_writer_that_is_killed_with_the_lock_blocks_nobody_and_leaves_nothing(used, folder):
    code = """
        study = Study.open(sys.argv[1])
        with study.transaction():
            study.ask(5)
            print(flush=True), time.sleep(600)
    """
    spent = used.spent
    with start_python(code, folder) as writer:
        writer.stdout.readline()
        seen_meanwhile = Study.open(folder).spent
        writer.kill()
    used.ask(1)
    assert (seen_meanwhile, used.spent) == (spent, spent + 1)


def test_a_full_disk_refuses_the_call_and_the_study_goes_on(used, folder):
    code = """
        import resource
        from asktell_imfwa import StorageError
        study = Study.open(sys.argv[1])
        journal, most = study.path / "journal.jsonl", resource.getrlimit(resource.RLIMIT_FSIZE)[1]
        with session_of(study.path) as session:
            answers = [answer_to(spark) for spark in session.record_and_ask([], 3)]
            before = journal.read_bytes(), study.to_bytes()
            for room in (0, 1, 250):
                resource.setrlimit(resource.RLIMIT_FSIZE, (len(before[0]) + room, most))
                for call in (lambda: study.ask(5), lambda: session.record_and_ask(answers, 2)):
                    try:
                        call()
                    except StorageError as error:
                        print(error)
                    assert (journal.read_bytes(), study.to_bytes()) == before
            resource.setrlimit(resource.RLIMIT_FSIZE, (most, most))
            assert len(session.record_and_ask(answers, 2)) == 2
            study.ask(5)
    """
    pending, spent = len(used.pending), used.spent
    errors = output_of(start_python(code, folder)).splitlines()
    assert len(errors) == 6
    assert all("cannot write to" in error and "make room" in error for error in errors)
    assert (len(used.pending), used.spent) == (pending + 7, spent + 10)


def test_a_read_only_copy_can_be_read_and_refuses_writes_clearly(used, folder):
    code = """
        import os
        from asktell_imfwa import StorageError
        import filelock, psutil, tomli_w
        Study.open(sys.argv[2]).result()  # imports all, which another user may not be allowed to
        if os.geteuid() == 0:
            os.setgid(65534), os.setuid(65534)
        study = Study.open(sys.argv[1])
        assert len(study.result()) and study.holder() is None
        for call in (lambda: study.ask(1), session_of(study.path).__enter__):
            try:
                call()
            except StorageError as error:
                print(error)
        print(contents(study))
    """
    with tempfile.TemporaryDirectory() as parent:  # pytest's own folders are closed to other users
        copy = shutil.copytree(folder, Path(parent) / "copy")
        with (copy / "journal.jsonl").open("ab") as file:
            file.write(b'{"n":torn')
        before = files(copy)
        for path in (*copy.iterdir(), copy, copy.parent):
            path.chmod(0o555)
        *errors, seen = output_of(start_python(code, copy, folder)).splitlines()
        assert files(copy) == before
    assert seen == contents(used)
    assert len(errors) == 2
    assert all("Permission denied" in error and "read-only" in error for error in errors)


def test_files_and_their_folder_are_synced_before_a_call_returns(folder, monkeypatch):
    synced, sync = [], os.fsync
    monkeypatch.setattr(sys, "platform", "linux")
    monkeypatch.setattr(os, "fsync", lambda fd: (synced.append(os.fstat(fd).st_ino), sync(fd)))
    with session_of(folder, effort="quick", fingerprint={"deck": ["1"]}) as session:
        journal, toml, saved = (folder / name for name in ("journal.jsonl", "study.toml", "checkpoint.bin"))
        assert synced[0] == folder.parent.stat().st_ino
        for path in (toml, journal, saved):
            last = len(synced) - synced[::-1].index(path.stat().st_ino)
            assert synced[last] == folder.stat().st_ino
        batch = session.record_and_ask([], 3)
        synced.clear()
        session.record_and_ask([answer_to(spark) for spark in batch], 3)
        assert synced == [journal.stat().st_ino]


@pytest.mark.parametrize(("effort", "budget"), [("thorough", DEFAULT_WINDOW + 16), ("quick", 90)])
def test_a_killed_optimize_repeats_only_what_was_in_flight(folder, tmp_path, effort, budget):
    code = """
        import os, signal
        from asktell_imfwa.adapters import optimize
        log, kill_at, run = sys.argv[2], int(sys.argv[3]), os.getpid()
        def logging(design):
            with open(log, "a+") as file:
                print(design, file=file, flush=True)
                file.seek(0)
                if len(file.readlines()) >= kill_at:
                    os.kill(run, signal.SIGKILL)
            return simulate(design)
        settings = {"budget": int(sys.argv[4]), "seed": 1, "effort": sys.argv[5]}
        optimize(logging, PROBLEM, study=sys.argv[1], workers=2, reproducible=True, **settings)
    """
    log = tmp_path / "evaluated.txt"
    for kill_at in (budget // 4, budget - 8):
        with start_python(code, folder, log, kill_at, budget, effort) as run:
            run.communicate(timeout=600)
        assert run.returncode == -signal.SIGKILL
    output_of(start_python(code, folder, log, 1000, budget, effort))
    evaluated = log.read_text().splitlines()
    assert len(set(evaluated)) == budget
    assert len(evaluated) <= budget + 2 * 2
    with session_of(None, reproducible=True, budget=budget, seed=1, effort=effort) as unbroken:
        while len(batch := unbroken.record_and_ask([], 1)):
            outputs = PROBLEM.read_answer(simulate(batch[0].params))
            unbroken.record_and_ask([Answer(batch[0].id, outputs, None, 0, 0.0, 0.0)], 0)
    assert Study.open(folder).result().params == unbroken.result().params
