import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from asktell_imfwa import Choice, InputError, Problem, SimulatorError
from asktell_imfwa.adapters import Command, optimize

from ...clocks import workers_time_out_when
from ...processes import BOX, alive, history_in, history_of, pids_in, reasons, wait_until

ANSWER = "echo f1={{x1}} f2={{x2}}"


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def shell(line, **keywords):
    return Command(line, shell=True, **keywords)


def write(path, text, mode=0o644):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)
    Path(path).chmod(mode)


def folders(tmp_path):
    return {int(path.name) for path in tmp_path.glob("study/evaluations/*")}


def test_a_folder_holds_only_what_is_listed_and_values_keep_every_digit(tmp_path):
    write("deck/run.sh", f"#!/bin/sh\necho changed > models/a.lib; cat mesh/cells; {ANSWER}", 0o755)
    for name in ("models/a.lib", "mesh/cells", "unlisted.txt"):
        write(name, "original\n")
    command = Command(
        ["deck/run.sh"], templates=["deck/run.sh"], inputs=["models/"], links="mesh", keep="all"
    )
    history = history_of(command, tmp_path, budget=3)
    folder = tmp_path / "study/evaluations/2"
    assert (history.f == history.x).all()
    assert {path.name for path in folder.iterdir()} == {"deck", "models", "mesh", "stdout.txt", "stderr.txt"}
    assert (folder / "mesh").is_symlink()
    assert Path("models/a.lib").read_text() == "original\n"


def test_an_old_output_among_the_inputs_is_never_read(tmp_path):
    write("case/out.txt", "f1 = 1\nf2 = 1")
    history = history_of(Command(["true"], inputs=["case"], output="case/out.txt"), tmp_path, budget=1)
    assert reasons(history) == ["the program wrote no case/out.txt"]


def test_the_output_of_an_earlier_attempt_is_never_read(tmp_path):
    line = f"if mkdir {tmp_path}/once 2>&-; then {ANSWER} > out.txt; exit 1; fi"
    history = history_of(shell(line, output="out.txt"), tmp_path, budget=1, retries=1)
    assert reasons(history) == ["the program wrote no out.txt"]


def test_the_whole_directory_can_be_an_input_though_the_study_is_in_it(tmp_path):
    write("sim.sh", "ls; echo f1=$1 f2=$2")
    history = history_of(Command("sh sim.sh {{x1}} {{x2}}", inputs=["."], keep="all"), tmp_path, budget=2)
    assert (history.f == history.x).all()
    assert not (tmp_path / "study/evaluations/1/study").exists()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"{ANSWER}; exit 3", "the program ended with exit code 3"),
        ("kill -SEGV $$", "the program was killed by SIGSEGV (segmentation fault)"),
        ("echo f1 = 1", "the output 'f2' is missing from stdout.txt"),
        (f"{ANSWER}; echo 'f2 = ****'", "the last 'f2' in stdout.txt is no number: '****'"),
    ],
)
def test_a_failure_names_its_cause_and_shows_the_end_of_the_logs(line, cause, tmp_path):
    (reason,) = reasons(history_of(shell(f"seq 200000; echo no licence >&2; {line}"), tmp_path, budget=1))
    assert reason.startswith(cause)
    assert "200000" in reason
    assert "no licence" in reason
    assert len(reason) < 1000


def test_a_script_that_was_not_listed_is_pointed_out(tmp_path):
    write("sim.sh", "")
    assert "list it under inputs" in reasons(history_of(Command(["sh", "sim.sh"]), tmp_path, budget=1))[0]


def test_other_exit_codes_and_a_parse_function_can_be_given(tmp_path):
    def parse(folder):
        return [float(word) for word in (folder / "raw").read_text().split(";")]

    command = shell("echo '{{x1}};{{x2}}' > raw; exit 2", ok_codes=[0, 2], parse=parse)
    history = history_of(command, tmp_path, budget=2)
    assert (history.f == history.x).all()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lets a process adopt orphans")
@pytest.mark.parametrize("ending", [ANSWER, "trap '' TERM; sleep 1000"])
def test_no_descendant_outlives_its_evaluation(ending, tmp_path, monkeypatch):
    pids, survivors = tmp_path / "pids", []
    stray = f"(env -i setsid sleep 1000 & echo $! >> {pids})"
    line = f"{stray}; echo $$ >> {pids}; echo meshing; exec 2>&-; {ending}"
    timeout, log = None if ending == ANSWER else 2, tmp_path / "study/evaluations/0/stdout.txt"
    workers_time_out_when(monkeypatch, lambda: log.exists() and log.read_text())
    history = history_of(
        shell(line),
        tmp_path,
        budget=1,
        timeout=timeout,
        callback=lambda _: survivors.extend(alive(pids_in(pids))),
    )
    assert len(pids_in(pids)) == 2
    assert not survivors
    assert reasons(history) == (
        ["timed out after 2 s\n--- the end of stdout.txt\nmeshing"] if timeout else []
    )


def test_a_simulator_that_times_out_may_first_clean_up(tmp_path, monkeypatch):
    line = f"trap 'sleep 0.1 && touch {tmp_path}/licence-returned; exit' TERM; sleep 1000 & "
    line += f": > {tmp_path}/ready; wait"
    workers_time_out_when(monkeypatch, (tmp_path / "ready").exists)
    assert reasons(history_of(shell(line), tmp_path, budget=1, timeout=2))
    assert (tmp_path / "licence-returned").exists()


@pytest.mark.parametrize(
    "command",
    [
        Command(["printf", "%s|", "{{word}}"]),
        Command("printf '%s|' {{ word }}"),
        shell("printf '%s|' {{word}}"),
        shell("printf '%s|' \"{{word}}\""),
        shell("printf '%s|' '{{word}}'"),
        shell("printf '%s|' \"$(printf %s {{word}})\""),
    ],
    ids=repr,
)
def test_a_value_stays_one_argument_and_is_never_code(command, tmp_path):
    words = [
        "two  words",
        "$(echo run)",
        "`echo run`",
        "a'; echo run; '",
        'a"; echo run; "',
        "*",
        "{{id}}",
        "",
    ]
    problem = Problem(variables={"word": Choice(words)}, objectives={"f": "min"})
    echoing = Command(
        command.settings.command,
        shell=command.settings.shell,
        parse=lambda folder: {"f": 0, "said": (folder / "stdout.txt").read_text()},
    )
    history = history_of(echoing, tmp_path, problem)
    assert sorted(extras["said"] for extras in history.extras) == sorted(f"{word}|" for word in words)


@pytest.mark.parametrize("keep", ["best", None, "failures", "all", "none"])
def test_the_chosen_folders_are_kept(keep, tmp_path):
    command = shell(f"case {{{{id}}}} in 3|7) exit 1;; esac; {ANSWER}", keep=keep)
    result = optimize(command, BOX, budget=20, seed=1, effort="quick", study="study", progress=False)
    if keep == "best":
        assert {3, 7, *result.ids.tolist()} < folders(tmp_path) < set(range(20))
    else:
        assert folders(tmp_path) == {"failures": {3, 7}, "none": set()}.get(keep, set(range(20)))


def test_folders_go_while_the_run_goes_on(tmp_path):
    seen = []

    def first_is_gone(progress):
        seen.append(0 not in folders(tmp_path))
        return seen[-1]

    command = shell("echo f1=-{{id}} f2=-{{id}} {{x1}}{{x2}} | cut -d' ' -f1,2", keep="best")
    history = history_of(command, tmp_path, callback=first_is_gone, max_time=60)
    assert seen[-1]
    assert history.ids[-1] in folders(tmp_path)


def test_without_a_study_folders_stay_only_if_asked_for(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    optimize(Command(ANSWER), BOX, budget=2, progress=False)
    assert not list(tmp_path.iterdir())
    optimize(Command(ANSWER, keep="all"), BOX, budget=2, progress=False)
    (root,) = tmp_path.iterdir()
    assert len(list(root.iterdir())) == 2
    assert str(root) in caplog.text


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: Command([]), "expected a program"),
        (lambda: Command(["echo", "{{x3}}"]), "is no variable"),
        (lambda: Command("echo 1 > out.txt"), "only to a shell"),
        (lambda: Command(["echo"], shell=True), "one line of text"),
        (lambda: Command(["echo"], templates=["deck.cri"]), "did you mean 'deck.cir'"),
        (lambda: Command(["echo"], output="/tmp/out.txt"), "inside the evaluation's own folder"),
        (lambda: Command(["echo"], output="../out.txt"), "inside the evaluation's own folder"),
        (lambda: Command(["echo"], templates=["deck.cir"], output="deck.cir"), "could pass for an answer"),
        (lambda: Command(["echo"], links=["."], templates=["deck.cir"]), "cannot be linked"),
        (lambda: Command(["echo"], patterns={"f1": "("}), "no regular expression"),
        (lambda: Command(["echo"], patterns={"f1": r"f1 = \S+"}), "one group"),
        (lambda: Command(["echo"], keep="some"), "keep"),
    ],
)
def test_a_mistake_is_refused_before_a_study_is_made(make, complaint, tmp_path):
    write("deck.cir", "{{x1}}")
    with pytest.raises(InputError, match=complaint):
        history_of(make(), tmp_path, budget=1)
    assert not (tmp_path / "study").exists()


@pytest.mark.parametrize(
    ("program", "complaint"),
    [("no-such-simulator", "on the PATH"), ("sim.sh", r"write \./sim.sh"), ("./sim.sh", "is not executable")],
)
def test_a_program_that_is_not_there_is_refused_at_once(program, complaint, tmp_path):
    write("sim.sh", "")
    with pytest.raises(SimulatorError, match=complaint):
        history_of(Command([program]), tmp_path, budget=1)


@pytest.mark.parametrize("command", [["./sim.sh", "{{x1}}", "{{x2}}"], "no-such-simulator {{x1}} {{x2}}"])
def test_a_program_that_cannot_start_stops_the_run_and_burns_no_budget(command, tmp_path):
    write("sim.sh", "#!/bin/sh\r\necho\r\n", 0o755)
    with pytest.raises(SimulatorError, match=r"CRLF|not found"):
        history_of(Command(command, shell=isinstance(command, str)), tmp_path, budget=100)
    assert list(history_in(tmp_path).status) == ["pending"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux refuses to run a file that is being written")
def test_a_program_that_cannot_start_just_now_fails_no_design(tmp_path, caplog):
    write("solver", "#!/bin/sh\necho f1=$1 f2=$2", 0o755)
    with ThreadPoolExecutor(1) as thread, Path("solver").open("a") as being_written:
        run = thread.submit(history_of, Command(["./solver", "{{x1}}", "{{x2}}"]), tmp_path, budget=2)
        wait_until(lambda: "pending again" in caplog.text or run.done())
        being_written.close()
        assert list(run.result().status) == ["told"] * 2
    assert "Text file busy" in caplog.text


def test_a_variable_that_the_program_never_sees_is_refused_before_the_budget_is_spent(tmp_path):
    with pytest.raises(InputError, match=r"holds \{\{x2\}\}, so the program never sees it"):
        history_of(Command("echo f1={{x1}} f2=20"), tmp_path, budget=6)
    assert not (tmp_path / "study").exists()
