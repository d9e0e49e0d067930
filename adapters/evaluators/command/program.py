"""Runs a program inside a worker process, whose supervisor ends it on a time-out or if the run dies."""

import os
import subprocess
from pathlib import Path

from ..pool import process_tree


def run_program(request: tuple[list[str] | str, dict[str, str], Path, Path]) -> int | OSError:
    """The exit code, or why the program did not start. Nothing that it started outlives the call."""
    arguments, environment, stdout_path, stderr_path = request
    folder = stdout_path.parent
    process_tree.adopt_orphans()
    try:
        with stdout_path.open("wb") as stdout, stderr_path.open("wb") as stderr:
            process = subprocess.Popen(
                arguments,
                shell=isinstance(arguments, str),
                cwd=folder,
                env={**os.environ, **environment, "PWD": str(folder)},
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                start_new_session=True,
            )
    except OSError as error:
        return error
    code = process.wait()
    process_tree.end_leftovers(process.pid)
    return code
