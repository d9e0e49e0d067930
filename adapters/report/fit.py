"""For a fit: each set's curves against the measured ones, and the intervals of its parameters.

The curves come from the objectives' formulas. In a difference such as `curve - measured`, the measurement is
the list that is made of constants alone. An `rms` without such a difference is drawn against zero.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from asktell_imfwa import Design, InputError, Result
from asktell_imfwa.arrays import Floats
from asktell_imfwa.expressions import ArrayWalk, Expression, Node
from asktell_imfwa.expressions.computed import Computed
from asktell_imfwa.expressions.evaluation import as_value, column
from asktell_imfwa.expressions.lists import as_lists, turns_back
from asktell_imfwa.inputs.levels import is_close

from .packing import packed

_MOST_CHARTS = 6
_MOST_CURVES = 40  # in a chart
_MOST_POINTS = 2000  # of a curve


class _Part(NamedTuple):
    """A part of a formula."""

    expression: Expression
    node: Node

    @property
    def text(self) -> str:
        return self.expression.text[self.node.start : self.node.end].strip("`")

    @property
    def parts(self) -> list["_Part"]:
        return [_Part(self.expression, node) for node in self.node.parts]

    def numbers(self, values: dict[str, Any]) -> Floats:
        """NaN where it has no value, as may be on a branch that a design does not take."""
        walk = ArrayWalk(values, is_close)
        with np.errstate(all="ignore"):
            return np.asarray(as_lists(walk.value(self.node)), float).ravel()


def fit(result: Result, computed: Computed) -> dict[str, Any] | None:
    """None if the objectives compare no curves, and the result has no intervals."""
    if not len(result) or not computed.expressions:
        return None
    designs = result.alternatives()[:_MOST_CURVES]
    charts, intervals = _Curves(result, computed, designs).charts(), None
    with suppress(InputError):  # which says that this is no fit of least squares
        intervals = [
            {"set": one.id, "ends": [found.get(name) for name in result.problem.variables]}
            for one, found in zip(result.sets, result.intervals(), strict=True)
        ]
    if not charts and not intervals:
        return None
    return {"ids": [design.id for design in designs], "charts": charts, "intervals": intervals}


class _Curves:
    def __init__(self, result: Result, computed: Computed, designs: list[Design]) -> None:
        self._problem, self._computed = result.problem, computed
        self._values = [self._values_of(design) for design in designs]

    def _values_of(self, design: Design) -> dict[str, Any]:
        lists = {name: np.array(told) for name, told in design.extras.items() if isinstance(told, list)}
        told = design.extras | design.outputs | lists  # of a constraint's list, `outputs` has one number
        given = {name: told[name] for name in self._computed.simulated}
        found = design.params | self._computed.complete(design.params, given)[0] | given
        return {name: column(as_value(value)) for name, value in found.items()}

    def charts(self) -> list[dict[str, Any]]:
        pairs: dict[tuple[str, str], tuple[_Part, _Part | None]] = {}
        for name in filter(self._computed.expressions.__contains__, self._problem.objectives):
            top = self._top(name)
            residuals = [(part.parts[0], None) for part in self._under(top) if part.node.kind == "rms"]
            for one, other in list(self._differences(top)) or residuals:
                pairs[one.text, other.text if other else ""] = one, other
        return [chart for pair in list(pairs.values())[:_MOST_CHARTS] if (chart := self._chart(*pair))]

    def _differences(self, top: _Part) -> Iterator[tuple[_Part, _Part]]:
        """Each simulated curve under a formula, with its measurement."""
        for part in self._under(top):
            for one, other in (part.parts, part.parts[::-1]) if part.node.kind == "-" else ():
                if self._is_measured(other) and not self._is_constant(one):
                    yield one, other

    def _chart(self, simulated: _Part, measured: _Part | None) -> dict[str, Any] | None:
        """None for a list whose length varies, since it has no common axis."""
        curves = [simulated.numbers(values) for values in self._values]
        data = measured.numbers(self._values[0]) if measured else np.zeros(len(curves[0]))
        if any(len(curve) not in (1, len(data)) for curve in curves):
            return None
        name, places = self._abscissa(simulated, len(data))
        stride = -(-len(data) // _MOST_POINTS)
        return {
            "names": {"x": name, "simulated": simulated.text, "measured": measured and measured.text},
            "stride": stride,
            "x": packed(places[::stride]),
            "measured": packed(data[::stride]),
            "curves": [packed(np.broadcast_to(curve, data.shape)[::stride]) for curve in curves],
        }

    def _abscissa(self, simulated: _Part, length: int) -> tuple[str, Floats]:
        """Where `interp` reads the curve; else the one unused constant that can be an axis; else a count."""
        for part in self._under(simulated):
            is_read = part.node.kind == "interp" and self._is_measured(at := part.parts[0])
            if is_read and len(places := at.numbers(self._values[0])) == length:
                return at.text, places
        used = {part.text for name in self._computed.expressions for part in self._under(self._top(name))}
        axes = [
            (name, np.array(value))
            for name, value in self._problem.constants.items()
            if isinstance(value, list) and len(value) == length and name not in used
            if not turns_back(np.array(value)) and value[0] != value[-1]
        ]
        return axes[0] if len(axes) == 1 else ("place in the list", np.arange(float(length)))

    def _top(self, name: str) -> _Part:
        return _Part(expression := self._computed.expressions[name], expression.tree)

    def _under(self, top: _Part) -> Iterator[_Part]:
        """A part and all below it, through the computed values that it uses, each of those once."""
        waiting, unseen = [top], set(self._computed.expressions)
        for expression, start in waiting:
            for node in start.walk():
                yield _Part(expression, node)
                if node.kind == "name" and node.value in unseen:
                    unseen.remove(node.value)
                    waiting.append(self._top(node.value))

    def _is_constant(self, part: _Part) -> bool:
        varying = {*self._computed.simulated, *self._problem.variables}
        return not any(node.kind == "name" and node.value in varying for _, node in self._under(part))

    def _is_measured(self, part: _Part) -> bool:
        return self._is_constant(part) and len(part.numbers(self._values[0])) > 1
