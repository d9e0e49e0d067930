"""What each call of the optimiser would change in the ledger, as `transitions.py` allows it.

A call is checked whole, and nothing is changed here. What a function returns is new to the ledger: the
optimiser enters it, and a study also writes it to its journal. So repeating a call changes and writes
nothing.
"""

import logging
from collections import Counter
from collections.abc import Container, Sized
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from ..inputs import arguments
from ..inputs.answers import Answers, Reading, read_answers, read_failures
from ..inputs.outputs import lists_in, numbers_in, without_lists
from ..inputs.pairing import Addressees
from ..problem import Problem, relations_of
from ..space.designs import OutsideError
from ..sparks import SparkBatch
from .carrying import kept_designs
from .known import KnownEvaluations, has_value, was_withdrawn
from .ledger import Ledger
from .transitions import Event, Phase, require

MAX_LISTED = 100_000
_MOST_NAMED = 10

logger = logging.getLogger(__name__)


class Addition(NamedTuple):
    """What `add` was given: the id of each evaluation, and those of them that are new."""

    ids: Ints
    new_designs: Floats
    new_answers: Answers


def rows_named(ledger: Ledger, ids: Any) -> Ints:
    """The rows of a batch, of sparks, or of their ids."""
    rows = ledger.rows_of(arguments.ids(ids))
    if isinstance(ids, SparkBatch) and ids.problem is not ledger.problem:
        # The same ids mean other designs in another optimiser.
        foreign = ids.x.shape[1] != ledger.problem.n_variables or (ids.x != ledger.x[rows]).any()
        if foreign:
            raise InputError(
                "this batch holds other designs than its ids have here: another optimiser asked it"
            )
    return rows


def distinct(rows: Ints) -> Ints:
    """Each row once, in the order of the call."""
    return np.array(list(dict.fromkeys(rows.tolist())), np.int64)


def to_move(ledger: Ledger, rows: Ints, event: Event) -> Ints:
    """The distinct rows whose phase `event` changes."""
    return np.array([row for row in distinct(rows).tolist() if _moves(ledger, row, event)], np.int64)


def to_tell(
    ledger: Ledger, ids: Any, objectives: Any, constraints: Any, extras: Any, replace: bool
) -> tuple[Ints, Answers]:
    """The rows to which `tell` brings something new, and their answers."""
    rows = rows_named(ledger, ids)
    to = Addressees(ledger.x[rows], ids, ledger.ids[rows], lambda: ledger.pending_batch().ids.tolist())
    answers = read_answers(ledger.problem, to, objectives, constraints, extras)
    first = _first_mentions(ledger, rows, answers)
    if len(first) == len(rows) and ledger.pending.issuperset(rows.tolist()):  # as in nearly every call
        return rows, answers
    stale = set() if replace else {i for i in first if _was_taken_away(ledger, int(rows[i]), answers, i)}
    new = [i for i in first if i not in stale and _is_news(ledger, int(rows[i]), answers, i, replace)]
    _mention_withdrawn(ledger.ids[rows[sorted(stale)]].tolist())
    return rows[new], answers.take(new)


def to_fail(ledger: Ledger, ids: Any, reason: str, outputs: Any, replace: bool) -> tuple[Ints, Answers]:
    """The rows that `fail` makes failures, and what came with them."""
    rows = rows_named(ledger, ids)
    answers = read_failures(ledger.problem, len(rows), str(reason), outputs)
    event = Event.WITHDRAW if replace else Event.FAIL
    new = [i for i in _first_mentions(ledger, rows, answers) if _moves(ledger, int(rows[i]), event)]
    return rows[new], answers.take(new)


def to_enqueue(ledger: Ledger, x: Any) -> list[Floats]:
    """The designs that `enqueue` puts into the queue."""
    designs = ledger.problem.to_x(x)
    relations_of(ledger.problem).refuse_broken_rules(designs)
    if ledger.allows_repeats:
        return list(designs)
    each_once = {design.tobytes(): design for design in designs}.values()
    return [design for design in each_once if design not in ledger and design not in ledger.queue]


def on_offer(ledger: Ledger, among: Any) -> Floats:
    """Those designs of a list that may be asked. Where repeats are allowed, each entry is one spark."""
    if isinstance(among, Sized) and len(among) > MAX_LISTED:
        raise InputError(f"among: a list may have {MAX_LISTED:,} designs; got {len(among):,}")
    try:
        x = ledger.problem.to_x(ledger.ladder.by_default_exact(among))
    except InputError as error:
        raise InputError(f"among: {error}") from None
    if not ledger.ladder.are_exact(x).all():
        raise InputError(f"among: each design must have {ledger.ladder.in_words(-1)}, the level that counts")
    entries, offered = Counter[bytes](), []
    for i in np.flatnonzero((ledger.focus or ledger).problem.meets_rules(x)).tolist():
        entries[key := x[i].tobytes()] += 1
        if entries[key] > len(ledger.rows_at(x[i])) and (entries[key] == 1 or ledger.allows_repeats):
            offered.append(i)
    return x[offered]


def baseline_of(problem: Problem, given: Any, known: Ledger | None) -> Floats:
    """(D,) the one design that a baseline is. Bounds and rules may exclude it only if `known` has it already.

    None leaves that open, for a caller who has no ledger yet.
    """
    try:
        ladder = relations_of(problem).ladder
        designs = kept_designs(problem, given := ladder.by_default_exact(given))
        if len(designs) != 1:
            raise InputError(f"expected one design; got {len(designs)}")
        if not ladder.are_exact(designs)[0]:
            raise InputError(f"the result is compared with it, so it needs {ladder.in_words(ladder.last)}")
        if known is not None and designs[0] not in known:
            relations_of(problem).refuse_broken_rules(designs := problem.to_x(given))
    except InputError as error:
        raise InputError(f"baseline: {error}") from None
    return np.asarray(designs[0])


def to_add(
    ledger: Ledger,
    given: Any,
    objectives: Any,
    constraints: Any,
    extras: Any,
    counted: Container[int],
    keep_outside: bool,
) -> Addition:
    """What `add` enters. An evaluation that is there already keeps its id, and whatever became of it.

    Where readings scatter, equal ones are still several. A table is matched row by row with what is there,
    and a single reading is none of those that the caller has `counted` before.
    """
    try:
        x = kept_designs(ledger.problem, given) if keep_outside else ledger.problem.to_x(given)
    except OutsideError as error:
        raise InputError(
            f"{error}. To keep it as infeasible, for the models, pass keep_outside=True"
        ) from None
    names = ledger.problem.output_names
    answers = read_answers(ledger.problem, Addressees(x, given), objectives, constraints, extras)
    known = KnownEvaluations(ledger, counted if ledger.allows_repeats and len(x) == 1 else ())
    ids: list[int] = []
    new: list[int] = []
    stale: list[int] = []
    for i, design in enumerate(x):
        reading, is_failure = answers.reading(i, names), i in answers.failures
        if (spark := known.claim(design, reading, is_failure)) is None:
            spark = ledger.next_id + len(new)
            known.note(design, reading, spark)
            new.append(i)
        elif spark < ledger.next_id and not is_failure and not has_value(ledger, spark, reading):
            stale.append(spark)
        ids.append(spark)
    _mention_withdrawn(stale)
    return Addition(np.array(ids, np.int64), x[new], answers.take(new))


def _was_taken_away(ledger: Ledger, row: int, answers: Answers, i: int) -> bool:
    """Whether an answer would bring back its spark's old value. After a retry, any value is welcome."""
    if row not in ledger.withdrawn or row in ledger.pending or i in answers.failures:
        return False
    return was_withdrawn(ledger, row, answers.reading(i, ledger.problem.output_names))


def _mention_withdrawn(ids: list[int]) -> None:
    if ids:
        named = ", ".join(map(str, ids[:_MOST_NAMED])) + ", ..." * (len(ids) > _MOST_NAMED)
        logger.warning(
            "id %s: these values were withdrawn, corrected or failed before, so they stay out. "
            "To take one back, tell it with replace=True (--replace)",
            named,
        )


def _moves(ledger: Ledger, row: int, event: Event) -> bool:
    phase = Phase(ledger.phase[row])
    return require(ledger.ids[row], phase, event).status != phase.status


def _is_news(ledger: Ledger, row: int, answers: Answers, i: int, replace: bool) -> bool:
    """Whether the answer at position `i` changes its row. A correction gets the earlier extras."""
    if i in answers.failures:
        return _moves(ledger, row, Event.FAIL)
    if _moves(ledger, row, Event.CORRECT if replace else Event.TELL):
        return True
    problem, extras = ledger.problem, ledger.extras.get(row, {})
    before, now = ledger.reading(row), answers.reading(i, problem.output_names)
    differs = ledger.simulated(before) != ledger.simulated(now)
    if not replace:
        if differs:
            raise InputError(
                "spark {} was told {} before, and now {}; pass replace=True to correct it, or give a further "
                "reading of its design to add".format(ledger.ids[row], *_in_words(ledger, before, now))
            )
        return False
    # What is computed, and what it is computed from, is among the extras even if the caller gave none.
    if answers.extras[i].keys() <= {*problem.computed, *problem.simulated_names}:
        others = {
            name: value for name, value in without_lists(extras).items() if name not in problem.computed
        }
        answers.extras[i] = others | answers.extras[i]
    return differs or without_lists(answers.extras[i]) != without_lists(extras)


def _first_mentions(ledger: Ledger, rows: Ints, answers: Answers) -> list[int]:
    """Where each row first stands in the call. A row may stand twice only with the same values."""
    first: dict[int, int] = {}
    for i, row in enumerate(rows.tolist()):
        if (j := first.setdefault(row, i)) != i:
            one, other = (answers.reading(k, ledger.problem.output_names) for k in (j, i))
            if ledger.simulated(one) != ledger.simulated(other):
                raise InputError(
                    "spark {} is told twice in this call, as {} and as {}".format(
                        ledger.ids[row], *_in_words(ledger, one, other)
                    )
                )
    return list(first.values())


def _in_words(ledger: Ledger, *readings: Reading) -> list[str]:
    """Readings that differ. Lists may be long, so of those it gives only the first difference."""
    numbers = [numbers_in(reading, ledger.problem.simulated_names) for reading in readings]
    if not any(map(lists_in, readings)):
        return [str(list(found.values())) for found in numbers]
    one, other = numbers
    label = next(label for label in one | other if str(one.get(label)) != str(other.get(label)))
    return [f"{label} = {found[label]}" if label in found else f"no {label}" for found in numbers]
