"""The designs that `enqueue` took and `ask` has not given yet."""

import itertools
from collections import deque
from collections.abc import Iterable, Iterator

from ..arrays import Floats


class DesignQueue:
    """First in, first out. In a noisy study it may hold a design several times."""

    def __init__(self) -> None:
        self._tickets = itertools.count()
        self._designs: dict[int, Floats] = {}
        self._tickets_of: dict[bytes, deque[int]] = {}

    def __len__(self) -> int:
        return len(self._designs)

    def __iter__(self) -> Iterator[Floats]:
        return iter(self._designs.values())

    def __contains__(self, design: Floats) -> bool:
        return design.tobytes() in self._tickets_of

    def put(self, design: Floats) -> None:
        ticket = next(self._tickets)
        self._designs[ticket] = design
        self._tickets_of.setdefault(design.tobytes(), deque()).append(ticket)

    def discard(self, designs: Iterable[Floats]) -> None:
        """Take out each of these designs where it first stands, if it is there."""
        for design in designs if self._designs else ():
            if tickets := self._tickets_of.get(design.tobytes()):
                del self._designs[tickets.popleft()]
                if not tickets:
                    del self._tickets_of[design.tobytes()]

    def take(self, n: int) -> list[Floats]:
        """Take out the first `n` designs, or all if there are fewer."""
        designs = list(itertools.islice(self, n))
        self.discard(designs)
        return designs
