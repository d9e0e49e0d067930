"""The variants of the search, each behind the protocol `Search`."""

import numpy as np

from ..settings import PaperSettings, Settings
from ..state.ledger import Ledger
from .protocol import Search


def make_search(settings: Settings, ledger: Ledger, archive_size: int, rng: np.random.Generator) -> Search:
    # A variant is imported when it is used, so that the command line starts quickly.
    if isinstance(settings, PaperSettings):
        from .paper import PaperSearch

        return PaperSearch(settings, ledger, archive_size, rng)
    from .extended import Scheduler

    return Scheduler(settings, ledger, archive_size, rng)
