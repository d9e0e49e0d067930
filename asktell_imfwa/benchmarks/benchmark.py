"""What a benchmark is: a formula, its protocol and its true Pareto sets."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..errors import InputError
from ..problem import Problem

Columns: TypeAlias = Sequence[Floats | float]
Formula: TypeAlias = Callable[..., Columns]
"""From a column for each variable to a column for each objective."""
ParetoSet: TypeAlias = Callable[[Floats, Floats], Columns]
"""From two parameters in [0, 1] to a column for each variable. A curve ignores the second."""

# Some sets touch a branch boundary of their formula, beyond which a point is far from optimal. Parameters
# are moved by about this much, and by an irrational factor, so that none lands on a simple fraction.
_NUDGE = 1e-7


@dataclass(frozen=True, eq=False)
class Benchmark:
    """A test problem, all of whose objectives are minimised, with its authors' protocol. `get` gives one.

    Attributes:
        name: Its name, such as "MMF1".
        suite: "CEC2019" or "IDMP".
        archive_size: The most designs in a result, under the protocol.
        budget: The number of evaluations, under the protocol.
        hypervolume_reference: (M,) the reference point for the hypervolume, or None if there is none.

    Example:
        >>> from asktell_imfwa import benchmarks
        >>> mmf1 = benchmarks.get("MMF1")
        >>> mmf1.evaluate(mmf1.pareto_set(100)).shape
        (100, 2)
    """

    name: str
    suite: str
    archive_size: int
    budget: int
    hypervolume_reference: tuple[float, ...] | None
    _bounds: Sequence[tuple[float, float]] = field(repr=False)
    _formula: Formula = field(repr=False)
    _global_sets: Sequence[ParetoSet] = field(repr=False)
    _local_sets: Sequence[ParetoSet] = field(repr=False, default=())

    @cached_property
    def problem(self) -> Problem:
        """The box and the number of objectives, to hand to the optimiser."""
        lower, upper = zip(*self._bounds, strict=True)
        return Problem.box(lower, upper, n_objectives=len(self.evaluate(lower)))

    @property
    def has_local_sets(self) -> bool:
        """Whether the authors count a dominated, local set among those to be found."""
        return bool(self._local_sets)

    def evaluate(self, x: ArrayLike) -> Floats:
        """The objectives (n, M) of the designs `x` (n, D), or (M,) of a single design (D,).

        Raises:
            InputError: `x` is not an array of numbers of such a shape.
        """
        width = len(self._bounds)
        try:
            designs = np.asarray(x, dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(f"x must be an array of numbers: {error}") from None
        if designs.ndim not in (1, 2) or designs.shape[-1] != width:
            raise InputError(
                f"x must have shape (n, {width}), one row a design of {self.name}, or ({width},); "
                f"got {designs.shape}"
            )
        objectives = _stack(self._formula(*np.atleast_2d(designs).T))
        return objectives if designs.ndim == 2 else objectives[0]

    def pareto_set(self, n: int, *, local: bool = False) -> Floats:
        """Optimal designs (n, D), shared evenly among the true sets.

        Args:
            n: How many.
            local: Whether to include the local sets beside the global ones.

        Raises:
            InputError: `n` is not a whole number of at least 1.
        """
        return _sample([*self._global_sets, *(self._local_sets if local else ())], n)

    def pareto_front(self, n: int, *, local: bool = False) -> Floats:
        """Points (n, M) of the true front.

        Args:
            n: How many.
            local: Whether to include the local front beside the global one.

        Raises:
            InputError: `n` is not a whole number of at least 1.
        """
        return self.evaluate(_sample([self._global_sets[0], *(self._local_sets if local else ())], n))

    def equivalent_sets(self, n: int) -> Floats:
        """For each of the `n` rows of `pareto_front(n)`, its design in each of the P global sets: (n, P, D).

        Mirror halves that touch, as on MMF1, count as two sets.

        Raises:
            InputError: `n` is not a whole number of at least 1.
        """
        return np.stack([_sample([one], n) for one in self._global_sets], axis=1)

    def __reduce__(self) -> tuple[Callable[[str], "Benchmark"], tuple[str]]:
        # The formulas are closures, so a benchmark travels to a worker process by name.
        from . import get

        return get, (self.name,)


def cec2019(
    name: str,
    bounds: Sequence[tuple[float, float]],
    formula: Formula,
    global_sets: Sequence[ParetoSet],
    local_sets: Sequence[ParetoSet] = (),
    corner: tuple[float, ...] = (1.1, 1.1),
) -> Benchmark:
    """A benchmark under the competition's protocol; `corner` is its reference point for the hypervolume."""
    size, budget = 100 * len(bounds), 5000 * len(bounds)
    return Benchmark(name, "CEC2019", size, budget, corner, bounds, formula, global_sets, local_sets)


def _sample(sets: Sequence[ParetoSet], n: int) -> Floats:
    if isinstance(n, bool) or not isinstance(n, Integral) or n < 1:
        raise InputError(f"n must be a whole number of points, at least 1; got {n!r}")
    shares = np.array_split(np.arange(n), len(sets))
    return np.vstack([_stack(one(*_lattice(len(share)))) for one, share in zip(sets, shares, strict=True)])


def _lattice(n: int) -> tuple[Floats, Floats]:
    """A Fibonacci lattice: even in the unit square for any `n`, and even along its first axis alone."""
    along = np.linspace(_NUDGE, 1 - _NUDGE * np.sqrt(2), n)
    return along, (0.5 + np.arange(n) * (np.sqrt(5) - 1) / 2) % 1


def _stack(columns: Columns) -> Floats:
    return np.column_stack(np.broadcast_arrays(*columns))
