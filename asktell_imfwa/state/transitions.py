"""The phases of a spark, and every transition between them.

The rules:
- A spark starts as pending when it is asked. A design given by `add` goes on at once to told or failed.
- A value is always welcome: it replaces a failure, and even a cancellation, since it was paid for after all.
- Nothing but another value, told with `replace=True`, replaces a value.
- Repeating a call changes nothing.
- Every spark counts once against the budget, unless it is cancelled.

The optimiser has no phase of its own to get out of step: it asks while budget and designs are left,
and is done when they are not and no spark is pending.
"""

from enum import IntEnum, StrEnum

from ..history import STATUS_NAMES


class Phase(IntEnum):
    PENDING = 0
    TOLD = 1
    FAILED = 2
    CANCELLED = 3

    @classmethod
    def named(cls, status: str) -> "Phase":
        return cls(STATUS_NAMES.index(status))

    @property
    def status(self) -> str:
        """The name that users see."""
        return STATUS_NAMES[self]


class Event(StrEnum):
    TELL = "tell"
    FAIL = "fail"
    RETRY = "retry"
    CANCEL = "cancel"


# A pair that is not listed is refused.
TRANSITIONS: dict[tuple[Phase, Event], Phase] = {
    (Phase.PENDING, Event.TELL): Phase.TOLD,
    (Phase.PENDING, Event.FAIL): Phase.FAILED,
    (Phase.PENDING, Event.RETRY): Phase.PENDING,
    (Phase.PENDING, Event.CANCEL): Phase.CANCELLED,
    (Phase.TOLD, Event.TELL): Phase.TOLD,
    (Phase.FAILED, Event.TELL): Phase.TOLD,
    (Phase.FAILED, Event.FAIL): Phase.FAILED,
    (Phase.FAILED, Event.RETRY): Phase.PENDING,
    (Phase.CANCELLED, Event.TELL): Phase.TOLD,
    (Phase.CANCELLED, Event.CANCEL): Phase.CANCELLED,
}

WHY_REFUSED = {
    Event.TELL: "it cannot take a value",
    Event.FAIL: "only a pending spark can fail, and a failure never replaces a value",
    Event.RETRY: "only a failed spark can be retried",
    Event.CANCEL: "only a pending spark can be cancelled",
}


def after(phase: Phase, event: Event) -> Phase | None:
    """The phase that `event` leads to; None if it is refused. Whoever moves a spark asks here."""
    return TRANSITIONS.get((phase, event))
