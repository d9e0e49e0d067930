"""Converts pymoo's problems into ours. It needs the `pymoo` extra."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from asktell_imfwa import Choice, InputError, Integer, Problem, Real
from asktell_imfwa.arrays import Floats
from asktell_imfwa.errors import import_extra
from asktell_imfwa.variables import Variable

import_extra("pymoo", "pymoo")

from pymoo.core import variable as pymoo_variable
from pymoo.core.problem import Problem as PymooProblem
from pymoo.problems.single.flowshop_scheduling import FlowshopScheduling
from pymoo.problems.single.traveling_salesman import TravelingSalesman

__all__ = ["ConvertedProblem", "from_pymoo"]

# pymoo's own default for calling an equality constraint met.
_EQUALITY_LIMITS = ">= -1e-4, <= 1e-4"


@dataclass(frozen=True)
class ConvertedProblem:
    """A pymoo problem in the form that `IMFWA` and `optimize` take. `from_pymoo` makes one.

    Attributes:
        problem: The variables, objectives and constraints, as a `Problem`.
        original: The pymoo problem, which does the evaluating.
    """

    problem: Problem
    original: Any

    def evaluate(self, x: Any) -> Floats:
        """Evaluate a batch of designs, for `tell`.

        Args:
            x: (n, D) designs, or n dicts by name.

        Returns:
            (n, M + K) outputs: the objectives, then the inequalities, then the equalities.

        Raises:
            InputError: A design has the wrong shape, or a value that its variable cannot take.
        """
        designs = self.problem.to_x(x)
        if not len(designs):
            return np.empty((0, len(self.problem.output_names)))
        given: ArrayLike
        if not self.problem.vector:
            given = np.array(self.problem.to_params(designs), object)
        else:
            given = designs.astype(_number_type(self.original))
        outputs = self.original.evaluate(given, return_as_dictionary=True)
        return np.hstack([outputs[kind] for kind in "FGH" if outputs.get(kind) is not None])

    def simulate(self, design: Any) -> Floats:
        """Evaluate one design. This is the simulator to give to `optimize`.

        Args:
            design: A (D,) vector, or a dict by name.

        Returns:
            (M + K,) outputs, in the order of `evaluate`.

        Raises:
            InputError: The design has the wrong shape, or a value that its variable cannot take.
        """
        outputs: Floats = self.evaluate([design])[0]
        return outputs


def from_pymoo(original: Any, *, repeats: bool = False) -> ConvertedProblem:
    """Convert a pymoo problem.

    Variables keep the names in its `vars`, or else are x1, x2 and so on. The objectives f1.. are minimised,
    the inequalities g1.. must be at most 0, and the equalities h1.. must lie within 1e-4 of 0.

    Args:
        original: An instance of pymoo's `Problem`, with bounds `xl` and `xu`, or with `vars`.
        repeats: Says that two variables may have the same value. A permutation cannot be searched, and
            pymoo does not mark one, so n integers that each run from 0 or 1 to about n need this.

    Returns:
        Our problem, together with the methods that evaluate it.

    Raises:
        InputError: `original` is no pymoo problem, lacks bounds, may be a permutation, or has a variable
            that is not pymoo's `Real`, `Integer`, `Binary` or `Choice`.

    Example:
        >>> from pymoo.problems import get_problem
        >>> bnh = from_pymoo(get_problem("bnh"))
        >>> bnh.problem.output_names
        ['f1', 'f2', 'g1', 'g2']
        >>> bnh.evaluate([[1, 1], [2, 2]])[:, :2].tolist()
        [[8.0, 32.0], [32.0, 18.0]]
    """
    if not isinstance(original, PymooProblem):
        raise InputError(f"expected an instance of a pymoo Problem; got {original!r}")
    if isinstance(original, TravelingSalesman | FlowshopScheduling):
        raise InputError(f"a design of {original.name()} is a permutation, which cannot be searched")
    named = getattr(original, "vars", None)
    problem = Problem(
        variables={name: _variable(name, kind) for name, kind in named.items()} if named else _box(original),
        objectives={f"f{i + 1}": "min" for i in range(original.n_obj)},
        constraints={f"g{i + 1}": "<= 0" for i in range(original.n_ieq_constr)}
        | {f"h{i + 1}": _EQUALITY_LIMITS for i in range(original.n_eq_constr)},
        vector=not named,
    )
    if not named and not repeats and _may_be_a_permutation(problem):
        raise InputError(
            f"the variables of {original.name()} have the bounds of a permutation, which cannot be searched. "
            "If two of them may have the same value, pass repeats=True"
        )
    return ConvertedProblem(problem, original)


def _may_be_a_permutation(problem: Problem) -> bool:
    """Nobody searches the six orders of three things, and such small bounds are common."""
    n, kinds = problem.n_variables, problem.variables.values()
    return n > 3 and any(
        all(kind == position for kind in kinds)
        for position in (Integer(0, n - 1), Integer(0, n), Integer(1, n))
    )


def _number_type(original: Any) -> type:
    return {"b": bool, "i": int, "u": int}.get(np.dtype(original.vtype).kind, float)


def _box(original: Any) -> dict[str, Variable]:
    number = _number_type(original)
    if number is bool:
        return {f"x{i + 1}": Integer(0, 1) for i in range(original.n_var)}
    if original.n_var < 1 or not original.has_bounds():
        raise InputError(f"the pymoo problem {original.name()} needs n_var, and its bounds xl and xu")
    bounds = zip(np.ravel(original.xl).tolist(), np.ravel(original.xu).tolist(), strict=True)
    kind = pymoo_variable.Integer if number is int else pymoo_variable.Real
    return {f"x{i}": _variable(f"x{i}", kind(bounds=pair)) for i, pair in enumerate(bounds, 1)}


def _variable(name: str, kind: Any) -> Variable:
    try:
        match kind:
            case pymoo_variable.Binary():
                return Choice([False, True])
            case pymoo_variable.Choice():
                return Choice(kind.options)
            case pymoo_variable.Integer():
                return Integer(*kind.bounds)
            case pymoo_variable.Real():
                return Real(*kind.bounds)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    raise InputError(f"{name}: expected pymoo's Real, Integer, Binary or Choice; got {kind!r}")
