"""A study goes on in place when its constants change, with all that is computed from them computed anew."""

from asktell_imfwa import Problem
from asktell_imfwa.errors import counted

from . import fingerprint
from .differences import changed_constants
from .records import unnumbered
from .state import StudyState


def update(state: StudyState, problem: Problem) -> None:
    """Carry every evaluation in place to a problem that differs in nothing but its constants, if at all."""
    if not (changed := changed_constants(state.ledger.problem, problem)):
        return
    n_before, focus = state.counts["told"], state.ledger.focused_on
    with state.one_step():
        state.perform([{"op": "update", "problem": problem.to_dict()}])
        state.perform([unnumbered(state.notes["start"])])
    if focus != state.ledger.focused_on:
        state.notices.append(f"lifted the focus, which nothing can satisfy any more: {'; '.join(focus)}")
    if n_answered := state.counts["told"] + state.counts["failed"]:
        gain = state.counts["told"] - n_before
        tally = f", of which {abs(gain):,} {'more' if gain > 0 else 'fewer'} have a value" if gain else ""
        state.notices.append(
            f"{', '.join(changed)} changed; "
            f"computed {counted(n_answered, 'evaluation')} anew at no cost{tally}"
        )


def waits_for_a_run(state: StudyState, problem: Problem) -> bool:
    """Whether a changed constant reaches the simulator, so that only a run may decide on the old values."""
    made_by = fingerprint.recorded(state)
    changed = changed_constants(state.ledger.problem, problem)
    return bool(len(state.ledger)) and not made_by.keys().isdisjoint(map(fingerprint.part_for, changed))
