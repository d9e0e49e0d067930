"""Whether to go on, in a few words and with the reason."""

from typing import NamedTuple

from asktell_imfwa import Result
from asktell_imfwa.evidence import Progress

_FEWEST_IDLE = 10  # evaluations, and two for each variable: a search may well go that long without a gain
_TOO_EARLY = "Too early to say whether to go on."


class Verdict(NamedTuple):
    advice: str
    reason: str


def verdict(result: Result, progress: Progress) -> Verdict | None:
    late, failed, gain, noticeable = progress
    if not len(result):
        return None
    if not result.feasible.any():
        return Verdict("Go on, or relax a constraint.", "Shown is what comes closest.")
    if not result.problem.objectives:
        return Verdict("Any of these will do.", "More evaluations may still find another set.")
    if gain:
        return Verdict("Go on.", gain)
    if not late:
        return Verdict(_TOO_EARLY, "The search has too few results of its own.")
    if 2 * failed > late:
        return Verdict("Look at the failures.", f"{failed:,} of the last {late:,} evaluations failed.")
    if result.problem.n_objectives == 1:
        brought = "found no clearly better design"
    else:
        errors = ", or by less than its errors" * result.noisy
        brought = f"moved the front by less than {noticeable:.0%} of its extent on average{errors}"
    reason = f"The last {late:,} evaluations {brought}"
    if late < max(_FEWEST_IDLE, 2 * result.problem.n_variables):
        return Verdict(_TOO_EARLY, f"{reason}, but they are few.")
    return Verdict(
        f"The search has levelled off{' in its focus' * bool(result.focused_on)}.",
        f"{reason}. More are unlikely to pay much, though they may still find another set.",
    )
