"""IMFWA as a generator of the gest-api standard, which Xopt and libEnsemble run.

It needs the `gest` extra.
"""

import math
import numbers
import reprlib
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np

from asktell_imfwa import IMFWA, Choice, InputError, Integer, Problem, Real, Spark
from asktell_imfwa.arrays import Floats
from asktell_imfwa.errors import import_extra
from asktell_imfwa.inputs.arguments import is_none, named_rows
from asktell_imfwa.variables import Variable

import_extra("gest_api", "gest")

from gest_api import Generator
from gest_api import vocs as gest

__all__ = ["IMFWAGenerator"]

_SENSES = {gest.MinimizeObjective: "min", gest.MaximizeObjective: "max"}
_ROUNDING = 1e-4  # of a range: what a value may lose on its way through a file of text

Point: TypeAlias = Mapping[str, Any]


class IMFWAGenerator(Generator):  # type: ignore[misc]  # gest-api ships no types
    """A gest-api generator that suggests points, and takes them back evaluated in any order.

    Args:
        vocs: The variables, objectives, constraints, constants and observables.
        **options: The keywords of `IMFWA`, such as `budget`, `seed`, `effort` and `noisy`.

    Attributes:
        vocs: As given.
        optimizer: The `IMFWA` that does the search. Its `result()` holds the best designs.
        returns_id: True, since every suggested point has an `_id`.

    Raises:
        InputError: `vocs` is no `VOCS`; it has an array, a contextual or an unbounded variable, or an
            objective to `EXPLORE`; or `IMFWA` refuses the value of an option.

    Example:
        >>> from gest_api.vocs import VOCS
        >>> vocs = VOCS(variables={"x": [-1, 1]}, objectives={"loss": "MINIMIZE"})
        >>> generator = IMFWAGenerator(vocs, seed=1, effort="quick")
        >>> points = generator.suggest(4)
        >>> generator.ingest([point | {"loss": point["x"] ** 2} for point in points])
        >>> generator.optimizer.history()
        <History of 4 designs: 0 pending, 4 told, 0 failed, 0 cancelled>
    """

    returns_id = True

    def __init__(self, vocs: gest.VOCS, **options: Any) -> None:
        super().__init__(vocs)
        self.vocs = vocs
        self.optimizer = IMFWA(_problem(vocs), **options)
        # Sparks asked for a call that had to be refused; the next call gets them.
        self._unsent: list[Spark] = []

    def suggest(self, num_points: int | None = None) -> list[dict[str, Any]]:
        """Give new points to evaluate.

        Args:
            num_points: Exactly how many; by default as many as suit the search.

        Returns:
            A dict for each point, with its variables, the constants and its `_id`.

        Raises:
            InputError: The budget or a finite space has fewer than `num_points` left. A later call can
                still get those. This error is a `ValueError`, as the standard asks.
        """
        self._unsent += self.optimizer.ask(num_points)
        if num_points is not None and len(self._unsent) < num_points:
            raise InputError(
                f"{num_points} points were asked for, but the budget and the space leave {len(self._unsent)}"
            )
        sparks = self._unsent[:num_points]
        del self._unsent[:num_points]
        constants = {name: constant.value for name, constant in self.vocs.constants.items()}
        return [{**spark.params, **constants, "_id": spark.id} for spark in sparks]

    def ingest(self, results: list[dict[str, Any]]) -> None:
        """Take in evaluated points, in any order.

        A point without an `_id` answers the pending spark of the same design, or else is added at no cost
        to the budget. An output of NaN or None, or a true `xopt_error`, marks a failure.

        Args:
            results: A dict for each point, with its variables, its outputs and its `_id` if it has one.
                A data frame or an iterator works too.

        Raises:
            InputError: A point lacks a variable or an output, lies outside the bounds, has another value
                for a constant, or has an `_id` that is unknown or belongs to another design. None of the
                points is then taken in.
        """
        # All is read before anything is told, so that a refused call changes nothing.
        points = _points(results)
        self._check_constants(points)
        answers = [self._answer(point) for point in points]
        designs = self.optimizer.problem.to_x([self._design(point) for point in points])
        ids = self._ids_of(points, designs)
        ours = [i for i, id in enumerate(ids) if id is not None]
        others = [i for i, id in enumerate(ids) if id is None]
        self._check_designs([ids[i] for i in ours], designs[ours])
        self.optimizer.tell([ids[i] for i in ours], [answers[i] for i in ours])
        self.optimizer.add(designs[others], [answers[i] for i in others])

    def _validate_vocs(self, vocs: gest.VOCS) -> None:
        _problem(vocs)

    def _check_designs(self, ids: list[Any], designs: Floats) -> None:
        """Every generator counts from 0, so another run's points have ids that we know too."""
        asked = self.optimizer.history(ids)
        for column, (name, variable) in enumerate(self.optimizer.problem.variables.items()):
            ours, theirs = asked.x[:, column], designs[:, column]
            extent = abs(ours) if variable.log else variable.high - variable.low
            slack = 0 if variable.discrete else _ROUNDING * extent + np.finfo(np.float32).eps * abs(ours)
            if (differs := abs(theirs - ours) > slack).any():
                row = differs.argmax()
                raise InputError(
                    f"the point with _id {asked.ids[row]} has {name}={variable.to_values(theirs)[row]!r}, "
                    f"but {asked.params[row][name]!r} was suggested under that id. If the point comes "
                    "from another run or was changed on purpose, ingest it without its _id"
                )

    def _check_constants(self, points: list[Point]) -> None:
        for name, constant in self.vocs.constants.items():
            given = (point[name] for point in points if not _is_empty(point.get(name)))
            if other := [value for value in given if not _is_same(value, constant.value)]:
                raise InputError(
                    f"a point has {name}={other[0]!r}, so it belongs to another problem than this one, "
                    f"in which that constant is {constant.value!r}"
                )

    def _design(self, point: Point) -> dict[str, Any]:
        return {name: point[name] for name in self.vocs.variables if name in point}

    def _answer(self, point: Point) -> dict[str, Any]:
        problem = self.optimizer.problem
        given = {name: point[name] for name in self.vocs.output_names if name in point}
        if not _is_empty(failed := point.get("xopt_error")) and failed:
            given |= dict.fromkeys(problem.output_names, math.nan)
            given |= {name: point[name] for name in ["xopt_error_str"] if name in point}
        return problem.read_answer(given)

    def _ids_of(self, points: list[Point], designs: Floats) -> list[Any]:
        """Each point's id or None. One that has lost its id still answers a pending spark of its design."""
        ids = [None if _is_empty(point.get("_id")) else point["_id"] for point in points]
        pending = self.optimizer.pending
        for i, design in enumerate(designs):
            if ids[i] is None:
                same = pending.ids[(pending.x == design).all(1)].tolist()
                ids[i] = next((id for id in same if id not in ids), None)
        return ids


def _points(results: Any) -> list[Point]:
    results = list(results) if isinstance(results, Iterator) else results
    points = named_rows(results) or results
    if not isinstance(points, list | tuple) or not all(isinstance(point, Mapping) for point in points):
        raise InputError(f"results must be a list of dicts, one a point; got {reprlib.repr(results)}")
    return list(points)


def _is_empty(cell: Any) -> bool:
    """Points often pass through a data frame, which fills a missing key with NaN."""
    return is_none(cell) or (isinstance(cell, float | np.floating) and math.isnan(cell))


def _is_same(value: Any, constant: Any) -> bool:
    if isinstance(value, numbers.Real) and isinstance(constant, numbers.Real):
        return math.isclose(value, constant, rel_tol=_ROUNDING)
    return np.array_equal(value, constant)


def _problem(vocs: gest.VOCS) -> Problem:
    if not isinstance(vocs, gest.VOCS):
        raise InputError(f"vocs must be a gest_api.vocs.VOCS; got {type(vocs).__name__}")
    return Problem(
        variables={name: _variable(name, variable) for name, variable in vocs.variables.items()},
        objectives={name: _sense(name, objective) for name, objective in vocs.objectives.items()},
        constraints={name: limits for name, one in vocs.constraints.items() if (limits := _limits(one))},
    )


def _variable(name: str, variable: Any) -> Variable:
    if isinstance(variable, gest.DiscreteVariable):
        # A set's order changes from run to run.
        values = sorted(variable.values, key=lambda v: (0, v) if isinstance(v, int | float) else (1, repr(v)))
        if all(type(value) is int for value in values) and values[-1] - values[0] == len(values) - 1:
            return Integer(values[0], values[-1])
        return Choice(values)
    if type(variable) is not gest.ContinuousVariable or isinstance(variable.dtype, tuple):
        raise InputError(f"{name}: expected one continuous or discrete number to search; got {variable!r}")
    low, high = variable.domain
    if not math.isfinite(low) or not math.isfinite(high):
        raise InputError(f"{name}: expected finite bounds; got {variable.domain}")
    if np.dtype(variable.dtype).kind in "iu":
        return Integer(math.ceil(low), math.floor(high))
    return Real(low, high)


def _sense(name: str, objective: Any) -> str:
    if type(objective) not in _SENSES:
        raise InputError(f"{name}: expected MINIMIZE or MAXIMIZE; got {type(objective).__name__}")
    return _SENSES[type(objective)]


def _limits(constraint: Any) -> str:
    """Empty if all values are allowed. LESS_THAN and GREATER_THAN are strict, so the next float counts."""
    low, high = -math.inf, math.inf
    if isinstance(constraint, gest.LessThanConstraint):
        high = high if constraint.value == high else math.nextafter(constraint.value, low)
    elif isinstance(constraint, gest.GreaterThanConstraint):
        low = low if constraint.value == low else math.nextafter(constraint.value, high)
    else:
        low, high = constraint.range
    return ", ".join([f">= {low}"] * (low != -math.inf) + [f"<= {high}"] * (high != math.inf))
