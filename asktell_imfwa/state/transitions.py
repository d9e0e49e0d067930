"""The phases of a spark, and every transition between them.

The rules:
- A spark starts as pending when it is asked. A design given by `add` goes on at once to told or failed.
- A value or a failure stands until the user says `replace` or `retry`. With `replace=True`, `tell` corrects
  either, and `fail` withdraws a value.
- A cancelled spark still takes a value, since it was paid for after all.
- Repeating a call changes nothing.
- Every spark counts once against the budget, unless it is cancelled.

The optimiser, a study and the reader of sheets all ask `after` or `require`, so a change to `TRANSITIONS`
reaches all three.

The optimiser has no phase of its own to get out of step: it asks while budget and designs are left,
and is done when they are not and no spark is pending.
"""

from enum import IntEnum, StrEnum

from ..errors import InputError
from ..history import STATUS_NAMES


class Phase(IntEnum):
    """Where a spark stands. Saved states hold these numbers."""

    PENDING = 0
    TOLD = 1
    FAILED = 2
    CANCELLED = 3
    # Its answer came from a simulator that has changed since. Users see a failure, but it says nothing about
    # the design, so searches and results pass over it as they do over a cancelled spark.
    DISCARDED = 4

    @classmethod
    def named(cls, status: str) -> "Phase":
        """The phase that users know as `status`."""
        return cls(STATUS_NAMES.index(status))

    @property
    def status(self) -> str:
        """The name that users see."""
        return STATUS_NAMES[Phase.FAILED if self is Phase.DISCARDED else self]


class Event(StrEnum):
    """What can happen to a spark. Telling NaN or infinity is a `FAIL`."""

    TELL = "tell"
    CORRECT = "correct"  # `tell` with `replace=True`
    FAIL = "fail"
    WITHDRAW = "withdraw"  # `fail` with `replace=True`
    RETRY = "retry"
    CANCEL = "cancel"


# A pair that is not listed is refused. A discarded spark counts as failed.
TRANSITIONS: dict[tuple[Phase, Event], Phase] = {
    (Phase.PENDING, Event.TELL): Phase.TOLD,
    (Phase.PENDING, Event.FAIL): Phase.FAILED,
    (Phase.PENDING, Event.WITHDRAW): Phase.FAILED,
    (Phase.PENDING, Event.RETRY): Phase.PENDING,
    (Phase.PENDING, Event.CANCEL): Phase.CANCELLED,
    (Phase.TOLD, Event.TELL): Phase.TOLD,
    (Phase.TOLD, Event.WITHDRAW): Phase.FAILED,
    (Phase.FAILED, Event.FAIL): Phase.FAILED,
    (Phase.FAILED, Event.WITHDRAW): Phase.FAILED,
    (Phase.FAILED, Event.RETRY): Phase.PENDING,
    (Phase.CANCELLED, Event.TELL): Phase.TOLD,
    (Phase.CANCELLED, Event.CANCEL): Phase.CANCELLED,
    **{(phase, Event.CORRECT): Phase.TOLD for phase in Phase},
}

_WHY_REFUSED = {
    Event.TELL: "to give it a value, retry it first, or tell it with replace=True (--replace)",
    Event.FAIL: "only a pending spark can fail; to withdraw a value, use fail with replace=True (--replace)",
    Event.WITHDRAW: "it was never run, so it has no value to withdraw",
    Event.RETRY: "only a failed spark can be retried",
    Event.CANCEL: "only a pending spark can be cancelled",
}


def after(phase: Phase, event: Event) -> Phase | None:
    """The phase that `event` leads to; None if it is refused. Whoever moves a spark asks here."""
    return TRANSITIONS.get((Phase.FAILED if phase == Phase.DISCARDED else phase, event))


def require(spark: int, phase: Phase, event: Event) -> Phase:
    """Like `after`, but a refusal raises an `InputError` that names the spark's id and the rule."""
    reached = after(phase, event)
    if reached is None:
        raise InputError(f"spark {spark} is {Phase(phase).status}: {_WHY_REFUSED[event]}")
    return reached
