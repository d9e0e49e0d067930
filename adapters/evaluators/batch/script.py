"""A job's script. It does what `run_steps` does, and needs no Python on the node: only sh and coreutils."""

import os
import shlex
from collections.abc import Sequence
from pathlib import Path

from ..command.steps import LEAST_ROOM, STDERR, STDOUT, STEPS, UNBUFFERED, Invocation, Job
from ..pool.process_tree import GRACE
from .marks import BEGAN, ENDED, LATE, TICKET

# The script calls itself, so that `timeout` has all the steps in one process group. It uses no variables of
# its own until a step has ended, since one might hide a variable of the user's from the program.
_SCRIPT = """\
#!/bin/sh
# One evaluation of an imfwa study. It runs only once; to run the design again, use `imfwa try --id`.
mark() {{ : >{marks}."$1"; }}

epilogue() {{
    {epilogue}
}}

# Takes the number of a case, and its folder.
run_case() {{
    cd "$2" || exit 75
    {limit}/bin/sh {script} steps "$1" &
    trap 'kill $!; wait; epilogue; exit 143' TERM
    wait $!
    set -- $?
    {note_time_out}
    [ "$1" = 0 ] || {{ epilogue; exit "$1"; }}
}}

if [ "${{1-}}" != steps ]; then
    mv {marks}.{ticket} {marks}.{began} || exit 75
    {cases}
    epilogue
    exit 0
fi

# What a program leaves after being told to stop is no answer. The shell waits for it, and then exits.
trap 'exit 143' TERM

# Takes the step's number and its exit code. On a full disk its output may be cut, so it leaves no code.
check() {{
    head -c {least_room} /dev/urandom >{script}.room
    set -- "$1" "$2" $?
    rm -f {script}.room
    [ "$3" = 0 ] || exit 75
    case $2 in {ok_codes}) ;; *) mark "{ended}_$1_$2"; exit 1 ;; esac
}}

case $2 in
{steps}
esac
"""


def script_for(
    jobs: Sequence[Job], path: Path, marks: Path, timeout: float | None, epilogue: str = ":"
) -> bytes:
    """The script to be saved at `path`, for the job of each case. Their steps are numbered straight through.

    `marks` is the path of its marks, up to their suffixes.
    """
    lines, number = [], 0
    for place, job in enumerate(jobs):
        lines.append(f"{place})")
        for i, step in enumerate(job.steps):
            if len(job.steps) > 1:
                lines.append(f"echo 'step {i + 1} started' >>{STEPS}")
            redirections = f"<{_quote(job.stdin or os.devnull)} >>{STDOUT} 2>>{STDERR}"
            lines += [f"{_command(step, job.watched)} {redirections}", "set -- $?", f'check {number} "$1"']
            number += 1
        lines += [f'mark "{ENDED}_{number - 1}_$1"'] * (job is jobs[-1]) + [";;"]
    seconds = f"{max(timeout or 0, 1e-3):.3f}"
    text = _SCRIPT.format(
        marks=_quote(marks),
        cases="\n    ".join(f"run_case {place} {_quote(job.folder)}" for place, job in enumerate(jobs)),
        script=_quote(path),
        limit=f"timeout -k {GRACE:g} {seconds} " if timeout else "",
        note_time_out=f"case $1 in 124 | 137) mark {LATE}_{seconds} ;; esac" if timeout else ":",
        ok_codes=" | ".join(str(code if code >= 0 else 128 - code) for code in jobs[0].ok_codes),
        steps="\n".join(lines),
        epilogue=epilogue,
        least_room=LEAST_ROOM,
        ticket=TICKET,
        began=BEGAN,
        ended=ENDED,
    )
    return os.fsencode(text)


def _command(step: Invocation, watched: bool) -> str:
    words = ["/bin/sh", "-c", step.arguments] if isinstance(step.arguments, str) else step.arguments
    if watched:
        words = ["stdbuf", "-oL", "--", *words]
    elif "=" in words[0]:  # which env would take for one more variable
        words = ["nice", "-n", "0", "--", *words]
    environment = UNBUFFERED | step.environment if watched else step.environment
    variables = [f"{name}={value}" for name, value in environment.items()]
    return " ".join(map(_quote, ["env", "--", *variables, *words]))


def _quote(text: str | Path) -> str:
    """As one word. Schedulers read scripts too: no line may begin with a directive, or end in CR LF."""
    return shlex.quote(str(text)).replace("\n", "''\n''")
