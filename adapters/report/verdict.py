"""Whether to go on, in a few words and with the reason."""

from typing import NamedTuple

from asktell_imfwa import Result
from asktell_imfwa.evidence import Progress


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
        return Verdict("Too early to say whether to go on.", "The search has too few results of its own.")
    if 2 * failed > late:
        return Verdict("Look at the failures.", f"{failed:,} of the last {late:,} evaluations failed.")
    if result.problem.n_objectives == 1:
        brought = "found no clearly better design"
    else:
        errors = ", or by less than its errors" * result.noisy
        brought = f"moved the front by less than {noticeable:.0%} of its extent on average{errors}"
    return Verdict(
        f"The search has levelled off{' in its focus' * bool(result.focused_on)}.",
        f"The last {late:,} evaluations {brought}. Go on only for a last polish, or to look for another set.",
    )
