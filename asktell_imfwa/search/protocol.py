"""What the optimiser needs of a search."""

from collections.abc import Mapping
from typing import Any, ClassVar, Protocol, TypeAlias

from numpy.typing import NDArray

from ..arrays import Floats, Ints

SearchState: TypeAlias = Mapping[str, NDArray[Any]]


class Search(Protocol):
    """Chooses designs in the unit cube. It reads the ledger, by row, and never writes it.

    A search is built as `Kind(settings, ledger, archive_size, rng)`, draws only from `rng`, and does
    no work until it is called. If the ledger has a past, `restore` follows, or one `observe` of all of it.
    Rows that it did not propose (enqueued, added) may appear at any time.
    """

    revision: ClassVar[int]
    """Raised whenever the same calls would give other sparks, or the state changes its meaning."""

    @property
    def batch_size(self) -> int:
        """How many sparks `ask()` gives when the caller does not say; at least 1."""

    def propose(self, n: int) -> Floats:
        """(n, dims) points, which become the ledger's next n rows.

        They are rounded to the variables' levels, and moved if they repeat a design: read them back from the
        ledger. Where the problem has a fidelity, they are (n, D) new designs instead, each at its level, and
        fewer if the budget has no room for more.
        """

    def observe(self, rows: Ints) -> None:
        """These distinct rows changed their phase: told, failed, cancelled, or pending again after a retry.

        A failed or cancelled row may come again; a told one never does.
        """

    def archive(self) -> Ints | None:
        """The told rows that make the result; or None, if that is selected from the history alone."""

    def state(self) -> SearchState:
        """All that `restore` needs to go on bit for bit, as float64, int64, int8 or bool arrays."""

    def restore(self, state: SearchState) -> None:
        """Take up a saved state. One that does not fit raises KeyError or ValueError."""
