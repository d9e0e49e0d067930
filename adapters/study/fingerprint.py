"""A study knows what made its values, and never mixes them with another simulator's unless it is told to.

A fingerprint names the parts of a simulator, and has digests of each, never their text. A part may have
several digests, such as of a script with its comments and without, and is unchanged while any of them is. Two
fingerprints are compared on the parts that both have, so a list whose members matter is a part of its own.
"""

import hashlib
import re
from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypeAlias

import numpy as np

from asktell_imfwa import Problem
from asktell_imfwa.errors import InputError, counted, did_you_mean
from asktell_imfwa.expressions import Expression
from asktell_imfwa.state.transitions import Phase

from .differences import meaning
from .state import StudyState

Fingerprint: TypeAlias = dict[str, list[str]]
Changed: TypeAlias = Literal["keep", "discard"]

_DIGITS = 16
_MOST_NAMED = 5
_DEFINITION = "definition of "


class ChangedSimulatorError(InputError):
    """Values of two simulators would be mixed, and the user has not said what becomes of the old ones."""


def digest(data: bytes | str) -> str:
    data = data.encode(errors="surrogatepass") if isinstance(data, str) else data
    return shortened(hashlib.sha256(data).hexdigest())


def shortened(sha256: str) -> str:
    return sha256[:_DIGITS]


def check_changed(changed: Any) -> None:
    if changed not in (None, "keep", "discard"):
        hint = did_you_mean(changed, ["keep", "discard"])
        raise InputError(f'changed must be "keep" or "discard"; got {changed!r}{hint}')


def of_kind(kind: Literal["command", "function"]) -> Fingerprint:
    return {"kind of simulator": [digest(kind)]}


def of_cases(lists: Mapping[str, list[Any]]) -> Fingerprint:
    return {"list of cases": [digest(repr(sorted(lists.items())))]}


def part_for(name: str) -> str:
    """The part that a constant or a computed value has, if it reaches the simulator."""
    return _DEFINITION + name


def of_definitions(problem: Problem, names: Iterable[str]) -> Fingerprint:
    """The parts for those of these names that are computed values or constants, and for all that they use."""
    parts: Fingerprint = {}
    waiting = list(names)
    while waiting:
        name = waiting.pop()
        if part_for(name) in parts:
            continue
        if name in problem.constants:
            parts[part_for(name)] = [digest(repr(problem.constants[name]))]
        elif name in problem.computed:
            parts[part_for(name)] = [digest(repr(meaning("computed value", problem.computed[name])))]
            waiting += Expression(problem.computed[name]).names
    return parts


def under(problem: Problem, fingerprint: Fingerprint) -> Fingerprint:
    """The fingerprint of the same simulator, when another problem defines the values that reach it."""
    names = [part.removeprefix(_DEFINITION) for part in fingerprint if part.startswith(_DEFINITION)]
    others = {part: digests for part, digests in fingerprint.items() if not part.startswith(_DEFINITION)}
    return others | of_definitions(problem, names)


def recorded(state: StudyState) -> Fingerprint:
    """The fingerprint of what made a study's values; empty if nothing has run."""
    if "simulator" in state.notes:
        return dict(state.notes["simulator"]["fingerprint"])
    return _of_version_2(state.notes.get("run", {}).get("setup", {}), state.ledger.problem)


def record(state: StudyState, fingerprint: Fingerprint) -> None:
    if fingerprint and fingerprint != state.notes.get("simulator", {}).get("fingerprint"):
        state.perform([{"op": "simulator", "fingerprint": fingerprint}])


def change_between(old: Fingerprint, new: Fingerprint) -> str | None:
    """In words, what has changed, if anything has."""
    parts = [f"the {part}" for part in old if part in new and set(old[part]).isdisjoint(new[part])]
    if len(parts) > _MOST_NAMED:
        parts[_MOST_NAMED:] = [f"{len(parts) - _MOST_NAMED:,} more"]
    if len(parts) > 1:
        return f"{', '.join(parts[:-1])} and {parts[-1]} have changed"
    return f"{parts[0]} has changed" if parts else None


def refusal(change: str, values: str) -> ChangedSimulatorError:
    return ChangedSimulatorError(
        f"{change} since {values}, so new values may not compare with them. Undo the change, or say what "
        'becomes of the old values: "keep" them if they still hold, or "discard" them and evaluate the best '
        'designs again (--changed keep, or changed="keep" in Python)'
    )


def follow_simulator(state: StudyState, fingerprint: Fingerprint, changed: Changed | None) -> None:
    """Take note of the simulator of a run that is about to begin, or refuse it."""
    change, n_values = change_between(recorded(state), fingerprint), state.counts["told"]
    n_jobs = len(state.jobs.keys() & state.view.pending_batch().ids.tolist())
    if change and (n_values or n_jobs):
        values = counted(n_values, "value") if n_values else counted(n_jobs, "running job")
        if changed is None:
            raise refusal(change, f"the study got its {values}")
        if changed == "keep":
            state.notices.append(f"{change}; the study keeps its {values}")
        else:
            again = counted(discard_all(state, change), "design")
            state.notices.append(
                f"{change}; discarded {values}, and the best {again} will run again at no cost"
            )
    record(state, fingerprint)


def discard_all(state: StudyState, cause: str) -> int:
    """Discard every answer and running job. Gives how many of the best designs are to run again."""
    state.release()
    ledger, best = state.ledger, state.viewer().result()
    is_answered = np.isin(ledger.phase, [Phase.TOLD, Phase.FAILED])
    has_job = (ledger.phase == Phase.PENDING) & np.isin(ledger.ids, list(state.jobs))
    state.discard(np.flatnonzero(is_answered | has_job), cause)
    again = ledger.rows_of(best.ids[ledger.problem.meets_rules(best.x)])
    state.perform(state.records_of("retry", again, {"by": "run"}))
    return len(again)


def _of_version_2(setup: Mapping[str, str], problem: Problem) -> Fingerprint:
    """Earlier versions noted a command's text and the SHA-256 of its files, but not a function's code.

    They do not say which computed values reached the command, so any may have that is no objective or
    constraint.
    """
    if "command" not in setup:
        return of_kind("function") | of_cases({}) if setup else {}
    parts = {part: [shortened(text)] for part, text in setup.items() if re.fullmatch("[0-9a-f]{64}", text)}
    known = [name for name in problem.known_from if name not in problem.output_names]
    return (
        parts
        | of_kind("command")
        | of_cases({})
        | {"command": [digest(setup["command"])]}
        | of_definitions(problem, known)
    )
