"""Keeps a state in memory in step with a study's folder, whoever else writes there."""

import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import TypeVar

from asktell_imfwa import Problem, Result
from asktell_imfwa.errors import InputError, StorageError

from .config import FILE_NAME, read_config
from .differences import changed_constants, differences, refuse_changes
from .loading import Loaded, load, new_state, replay
from .records import Record, starts_anew
from .settings import follow_file, start_anew
from .state import DivergenceError, StudyState
from .storage import checkpoint
from .storage.journal import BEGINNING, DamageError, Journal, Position
from .storage.locks import WriteLock
from .updating import update, waits_for_a_run

# A checkpoint costs time in proportion to its size, so it is renewed only once the work that it saves is in
# proportion too: the journal has grown by a share of that size, or the search has outlasted a few saves.
_CHECKPOINT_MIN_RECORDS, _CHECKPOINT_SHARE = 20, 0.25
_CHECKPOINT_MIN_SECONDS, _CHECKPOINT_SAVES = 0.1, 3

# Below this many records a handle's first write also renews it, so one-shot commands never replay.
_SMALL_STUDY = 10_000

_REREAD_DELAY = 0.05
_TRIES_WITHOUT_LOCK = 3

_T = TypeVar("_T")

logger = logging.getLogger(__name__)


def study_folder(path: str | PathLike[str]) -> Path:
    """The folder that a user means, in a form that survives a change of the working directory."""
    if not isinstance(path, str | PathLike):
        raise InputError(f"a study is named by the path of its folder; got {type(path).__name__}")
    folder = Path(path).expanduser().absolute()
    return folder.parent if folder.name == FILE_NAME else folder


class MemoryStore:
    """Stands in for `Store` in a run without a folder."""

    folder = None

    def __init__(self, state: StudyState) -> None:
        self._state = state
        self._mutex = threading.RLock()

    @contextmanager
    def writing(self) -> Iterator[StudyState]:
        with self._mutex:
            yield self._state
            self._state.unwritten.clear()

    reading = writing

    def asking(self, ask: Callable[[StudyState], _T]) -> _T:
        with self.writing() as state:
            return ask(state)

    def result(self) -> Result:
        with self.reading() as state:
            return state.viewer().result()


class Store:
    """Gives the state for reading or for writing. Threads may share one."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.journal = Journal(folder)
        self.config = read_config(folder)
        self._mutex = threading.RLock()
        self._lock = WriteLock(folder)
        self._ask_lock = WriteLock(folder, ".ask.lock")
        self._is_writing = self._has_checkpointed = self._has_searched = False
        self._position = BEGINNING
        self._checkpointed: Position | None = None
        self._saving_seconds = 0.0  # the CPU time of this handle's last checkpoint
        self._state: StudyState | None = self._load(search=False)  # None while it may disagree with the disk
        refuse_changes(self._state.ledger.problem, self.config.problem, folder)
        self._follow_file(self._state)

    @property
    def problem(self) -> Problem:
        """The problem in study.toml, unless other constants are in force."""
        with self.reading() as state:
            in_force, in_file = state.ledger.problem, self.config.problem
            return in_force if changed_constants(in_force, in_file) else in_file

    @contextmanager
    def reading(self) -> Iterator[StudyState]:
        """The state with all that is in the journal now. Takes no lock and writes nothing."""
        with self._mutex:
            yield self._state if self._is_writing and self._state else self._catch_up()

    @contextmanager
    def writing(self, *, closing: bool = False, changed: bool = False) -> Iterator[StudyState]:
        """The state, to be changed. On the way out the changes are on the disk, or else they are undone.

        `changed` says that changes were made beforehand. They are lost if another process has written since.
        """
        with self._mutex:
            if self._is_writing and self._state:
                yield self._state
                return
            if self._state is None:
                self._catch_up()  # the slow part, before anybody has to wait for us
            with self._lock.held():
                state = self._catch_up()
                self._position = self.journal.repair(self._position)
                changes, self._is_writing = state.changes, True
                try:
                    yield state
                    if changed or state.changes != changes or (closing and self._position.records):
                        self._write(state)
                except BaseException as error:
                    if state.changes != changes or not isinstance(error, InputError):
                        self._state = None
                    raise
                finally:
                    self._is_writing = False
                if not state.unwritten and state.optimizer and self._checkpoint_is_due(state, closing):
                    self._save_checkpoint(state)

    def asking(self, ask: Callable[[StudyState], _T]) -> _T:
        """Make a change that needs the search. `ask` may be called again, on a newer state.

        A slow search works without the write lock, while only those who also want to ask wait. If others
        write meanwhile, its sparks could not be replayed, so it does the work again, at last under the lock.
        """
        with self._mutex:
            known = self._state
            is_slow = known is None or known.optimizer is None or known.asks_slowly
            if is_slow and not self._is_writing:
                with self._ask_lock.held():
                    for _ in range(_TRIES_WITHOUT_LOCK):
                        state = self.with_search()
                        changes = state.changes
                        try:
                            outcome = ask(state)
                            if state.changes == changes:
                                return outcome
                            with self.writing(changed=True) as current:
                                if current is state:
                                    return outcome
                        except BaseException as error:
                            if state.changes != changes or not isinstance(error, InputError):
                                self._state = None
                            raise
            with self.writing():
                return ask(self.with_search())

    def with_search(self) -> StudyState:
        """The state as `reading` gives it, and with its search in step."""
        with self._mutex:
            self._has_searched = True
            if self._is_writing and (state := self._state):
                if state.optimizer is None and (written := load(self.journal, search=True)):
                    state.take_search_from(written.state)
            elif (state := self._catch_up()).optimizer is None:
                self._state = None  # whoever asked last may have left a checkpoint, which spares the replay
                state = self._catch_up(search=True)
            if state.optimizer is None:
                start_anew(state)
            return state

    def result(self) -> Result:
        """Only the paper's variant needs its search for that, since its result is the search's archive."""
        with self.reading() as state:
            return (state if state.settings.selects_from_history else self.with_search()).viewer().result()

    def records_with(self, key: str) -> Iterator[Record]:
        """The records in the journal now that have a key."""
        with self.reading():
            return self.journal.records_with(key, self._position)

    def _write(self, state: StudyState) -> None:
        if not state.unwritten:
            return
        self._position = self.journal.append(state.unwritten, self._position)
        if any(map(starts_anew, state.unwritten)):
            self._checkpointed = None
        for notice in state.notices:
            logger.warning("%s: %s", self.folder, notice)
        state.unwritten.clear()
        state.notices.clear()

    def _checkpoint_is_due(self, state: StudyState, closing: bool) -> bool:
        last, now = self._checkpointed, self._position
        if last is None:
            return True
        if closing or (not self._has_checkpointed and now.records < _SMALL_STUDY):
            return now.records > last.records
        if state.search_seconds >= _CHECKPOINT_MIN_SECONDS + _CHECKPOINT_SAVES * self._saving_seconds:
            return True
        has_grown = now.records - last.records >= _CHECKPOINT_MIN_RECORDS
        return has_grown and now.offset - last.offset >= _CHECKPOINT_SHARE * checkpoint.size(self.journal)

    def _save_checkpoint(self, state: StudyState) -> None:
        self._checkpointed, self._has_checkpointed = self._position, True
        began = time.thread_time()
        checkpoint.save(self.journal, state, self._position)
        state.search_seconds, self._saving_seconds = 0.0, time.thread_time() - began

    def _catch_up(self, search: bool = False) -> StudyState:
        state, self._state = self._state, None
        if state is None or not self._replay_new_records(state):
            state = self._load(search)
            if change := next(differences(self.config.problem, state.ledger.problem), None):
                raise InputError(
                    f"the problem differs since {self.folder} was opened: {change}. Open it again"
                )
            # A mistake in study.toml must not end a run. It is reported to whoever opens the study next.
            with suppress(InputError, StorageError):
                config = read_config(self.folder)
                refuse_changes(self.config.problem, config.problem, self.folder)
                self.config = config
                self._follow_file(state)
        self._state = state
        return state

    def _replay_new_records(self, state: StudyState) -> bool:
        """Take in what others have written; false if the state has to be loaded anew for that."""
        if not self.journal.still_has(self._position):
            return False
        try:
            if state.unwritten:
                return next(self.journal.steps(self._position), None) is None
            # Repeating another's ask is quicker than loading anew only for a quick search.
            follows = self._has_searched and not state.asks_slowly
            self._position = replay(
                self.journal, state, self._position, search_from=0 if follows else math.inf
            )
        except (DivergenceError, DamageError):
            return False
        return True

    def _load(self, search: bool) -> StudyState:
        if self._position.records and not self.journal.size():
            raise StorageError(
                f"{self.journal.path} is gone; if the study was moved, open it where it is now"
            )
        try:
            loaded = load(self.journal, search)
        except DamageError:
            # Without a lock, we may have read across a tail that a writer was repairing just then.
            time.sleep(_REREAD_DELAY)
            loaded = load(self.journal, search)
        loaded = loaded or Loaded(new_state(self.config.problem, self.config.settings), BEGINNING, None)
        state, self._position, self._checkpointed = loaded
        return state

    def _follow_file(self, state: StudyState) -> None:
        try:
            follow_file(state, self.config.settings)
            if self.config.sheets != state.notes.get("sheets", {}).get("constants", {}):
                state.perform([{"op": "sheets", "constants": self.config.sheets}])
            if not waits_for_a_run(state, self.config.problem):
                update(state, self.config.problem)
        except InputError as error:
            raise InputError(f"{self.folder / FILE_NAME}: {error}") from None
