"""What commands give back: data on stdout, messages on stderr, and an exit code."""

import json
import logging
import os
import shlex
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from enum import IntEnum
from typing import Any

import typer

from ..display.wording import printable, write_line


class Exit(IntEnum):
    OK = 0
    ERROR = 1  # the study, the disk or the installation
    REFUSED = 2  # the arguments or the input; nothing has changed
    NOTHING_TO_ASK = 3
    BROKEN_SIMULATOR = 4
    # As a shell reports death by SIGINT, SIGPIPE and SIGTERM:
    INTERRUPTED = 130
    BROKEN_PIPE = 141
    TERMINATED = 143


def say(message: str) -> None:
    """Tell the user. A message may quote a sheet or a log, which must not steer the terminal."""
    write_line("\n".join(map(printable, message.expandtabs().split("\n"))), sys.stderr)


def emit(data: bytes) -> None:
    """Write data to stdout as it is, whatever the locale."""
    try:
        rest = memoryview(data)
        while rest:  # a pipe that closes half-way cuts a write short without an error
            rest = rest[sys.stdout.buffer.write(rest) :]
        sys.stdout.buffer.flush()
    except OSError as error:
        # Python would flush the rest on its way out, and complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            raise typer.Exit(Exit.BROKEN_PIPE) from None
        raise OSError(error.errno, error.strerror, "stdout") from error


def emit_lines(*lines: str) -> None:
    """Write text for people to stdout, in the terminal's encoding."""
    emit("".join(line + "\n" for line in lines).encode(sys.stdout.encoding, "backslashreplace"))


def emit_json(data: Mapping[str, Any]) -> None:
    emit_lines(json.dumps(data))


def announce(message: str, data: Mapping[str, Any], as_json: bool) -> None:
    """End a command that changed a study: a sentence for people, or with --json an object for scripts."""
    if as_json:
        emit_json(data)
    else:
        say(message)


def command_line(*words: object) -> str:
    """A command to suggest, quoted so that it can be pasted."""
    return shlex.join(["imfwa", *map(str, words)])


class _NoticeHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"note: {record.getMessage()}")


@contextmanager
def notices_on_stderr() -> Iterator[None]:
    logger, handler = logging.getLogger("asktell_imfwa"), _NoticeHandler(logging.WARNING)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
