"""Empty files by which jobs say how far they are, whether or not a run is there to hear it.

All are in one folder, and say everything by their names: one listing reads them all, and gets past what a
network disk remembers.

    TOKEN.ticket            the job may begin
    TOKEN.began             the ticket, renamed by the job
    TOKEN.ended_STEP_CODE   the last step that was tried, and its exit code
    TOKEN.late_SECONDS      the time-out ended it
    TOKEN.stopped           the run has seen a line of `fail_if`, and cancels the job

Only one of the job's renaming and the run's removing the ticket can succeed. So a job runs at most once, and
one whose ticket the run has taken back never runs, whatever the scheduler does with it.
"""

import hashlib
import os
import re
import secrets
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from asktell_imfwa.errors import SimulatorError

from .scheduler import TOKEN

TICKET, BEGAN, ENDED, LATE, STOPPED = "ticket", "began", "ended", "late", "stopped"
_NAME = re.compile(
    rf"({TOKEN.pattern})\.(?:({TICKET})|({BEGAN})|({STOPPED})|{ENDED}_(\d+)_(\d+)|{LATE}_(\d+(?:\.\d+)?))"
)


@dataclass
class Marked:
    has_ticket: bool = False
    began: bool = False
    ending: tuple[int, int] | None = None  # the step, and its exit code
    timeout: float | None = None
    stopped: bool = False

    @property
    def is_finished(self) -> bool:
        return self.ending is not None or self.timeout is not None


class Marks:
    """The marks of the jobs whose folders are in `root`."""

    def __init__(self, root: Path) -> None:
        self.folder = root / "jobs"
        self._prefix = f"imfwa-{hashlib.sha256(os.fsencode(root)).hexdigest()[:8]}-"

    def new_token(self) -> str:
        return self._prefix + secrets.token_hex(6)

    def owns(self, token: str) -> bool:
        """False for the jobs of other studies, including the one of which this is a copy."""
        return token.startswith(self._prefix)

    def give_ticket(self, token: str) -> None:
        with self._access():
            self.folder.mkdir(parents=True, exist_ok=True)
            (self.folder / f"{token}.{TICKET}").touch()

    def take_ticket(self, token: str) -> bool:
        """See that a job does not begin from now on. False if it has begun."""
        with self._access():
            (self.folder / f"{token}.{TICKET}").unlink()
            return True
        return not self.read()[token].began

    def note_stop(self, token: str) -> None:
        with self._access():
            (self.folder / f"{token}.{STOPPED}").touch()

    def read(self) -> defaultdict[str, Marked]:
        found = defaultdict[str, Marked](Marked)
        for _, match in self._list():
            token, ticket, began, stopped, step, code, seconds = match.groups()
            marked = found[token]
            marked.has_ticket |= bool(ticket)
            marked.stopped |= bool(stopped)
            marked.began |= bool(began or step or seconds)
            marked.ending = (int(step), int(code)) if step else marked.ending
            marked.timeout = float(seconds) if seconds else marked.timeout
        return found

    def remove(self, tokens: Collection[str]) -> None:
        for path, match in self._list():
            if match[1] in tokens:
                with suppress(OSError):
                    path.unlink()

    def _list(self) -> list[tuple[Path, re.Match[str]]]:
        with self._access():
            return [(path, match) for path in self.folder.iterdir() if (match := _NAME.fullmatch(path.name))]
        return []

    @contextmanager
    def _access(self) -> Iterator[None]:
        """What is missing ends the block quietly."""
        try:
            with suppress(FileNotFoundError):
                yield
        except OSError as error:
            raise SimulatorError(f"cannot use {self.folder}: {error.strerror}") from None
