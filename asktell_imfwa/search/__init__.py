"""The variants of the search, each behind the protocol `Search`."""

import numpy as np

from ..errors import InputError
from ..models.surrogate import MOST_COORDINATES, can_model
from ..settings import PaperSettings, Settings
from ..state.ledger import Ledger
from .protocol import Search


def make_search(settings: Settings, ledger: Ledger, archive_size: int, rng: np.random.Generator) -> Search:
    if ledger.ladder:
        _check_levels(settings, ledger)
    # A variant is imported when it is used, so that the command line starts quickly.
    if isinstance(settings, PaperSettings):
        if not ledger.problem.objectives:
            raise InputError("the paper's variant needs an objective; for constraints alone, use the default")
        from .paper import PaperSearch

        return PaperSearch(settings, ledger, archive_size, rng)
    from .extended import LevelSearch, Scheduler

    return (LevelSearch if ledger.ladder else Scheduler)(settings, ledger, archive_size, rng)


def _check_levels(settings: Settings, ledger: Ledger) -> None:
    needs = f"the Fidelity {ledger.ladder.name} needs models, which carry what one level teaches to the next"
    if isinstance(settings, PaperSettings):
        raise InputError(f"variant: {needs}, and the paper's variant has none")
    if settings.effort == "quick":
        raise InputError(f'effort: {needs}, and "quick" does without them')
    if not can_model(ledger.space):
        raise InputError(
            f"variables: {needs}, and those need 1 to {MOST_COORDINATES} other variables that vary"
        )
