"""Runs a program inside a worker process, whose supervisor ends it on a time-out or if the run dies."""

import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..pool import handlers, process_tree


def run_program(
    request: tuple[list[str] | str, dict[str, str], Path, Path], stdin: Path | None
) -> int | OSError:
    """The exit code, or why the program did not start. Nothing that it started outlives the call."""
    arguments, environment, stdout_path, stderr_path = request
    folder = stdout_path.parent
    process_tree.adopt_orphans()
    try:
        with (
            stdout_path.open("ab") as stdout,
            stderr_path.open("ab") as stderr,
            (stdin or Path(os.devnull)).open("rb") as given,
        ):
            process = subprocess.Popen(
                arguments,
                shell=isinstance(arguments, str),
                cwd=folder,
                env={**os.environ, **environment, "PWD": str(folder)},
                stdin=given,
                stdout=stdout,
                stderr=stderr,
                start_new_session=True,
                # For when the run, the supervisor and this worker are all killed at once.
                preexec_fn=process_tree.die_with_parent if sys.platform == "linux" else None,
            )
    except OSError as error:
        return error
    with _sigterm_put_off():
        code = handlers.wait(process)
    process_tree.end_leftovers(process.pid)
    return code


@contextmanager
def _sigterm_put_off() -> Iterator[None]:
    """The program dies with this process, so wait while it uses its time to hand back a licence."""
    received = []
    previous = signal.signal(signal.SIGTERM, lambda number, _: received.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous or signal.SIG_DFL)
        if received:
            signal.raise_signal(signal.SIGTERM)
