"""Every design that was asked or added, with what became of it."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import inputs
from .arrays import Bools
from .errors import InputError
from .frames import data_frame
from .inputs import Extras
from .phases import STATUS_NAMES
from .problem import Problem
from .variables import Value


class History:
    """n designs in id order, in the user's units and signs.

    Attributes:
        ids: (n,)
        x: (n, D); a choice is its index.
        f: (n, M) objectives; NaN unless the status is "told".
        constraints: (n, K) raw values, likewise.
        status: (n,) "pending", "told", "failed" or "cancelled".
        reasons: why each failed, or None.
        extras: what else was told with each.
        added: (n,) true for designs given by `add`, which cost no budget.
    """

    def __init__(
        self,
        problem: Problem,
        ids: ArrayLike,
        x: ArrayLike,
        f: ArrayLike,
        status: ArrayLike,
        constraints: ArrayLike | None = None,
        reasons: Sequence[str | None] | None = None,
        extras: Sequence[Extras] | None = None,
        added: ArrayLike | None = None,
    ) -> None:
        self.problem = problem
        self.ids = inputs.ids(ids)
        n = len(self.ids)
        self.x = _shaped(inputs.numbers(x, "x"), (n, problem.n_variables), "x")
        self.f = _shaped(inputs.numbers(f, "f"), (n, problem.n_objectives), "f")
        constraints = inputs.numbers([] if constraints is None else constraints, "constraints")
        self.constraints = _shaped(constraints, (n, problem.n_constraints), "constraints")
        self.status = _shaped(np.array(status, str), (n,), "status")
        self.added = _shaped(np.zeros(n, bool) if added is None else np.array(added, bool), (n,), "added")
        self.reasons = [None] * n if reasons is None else list(reasons)
        self.extras: list[Extras] = [inputs.plain(row) if row else {} for row in extras or [{}] * n]
        if not len(self.reasons) == len(self.extras) == n:
            raise InputError(f"reasons and extras must have {n} entries, one a design")
        unknown = self.status[~np.isin(self.status, STATUS_NAMES)]
        if len(unknown):
            raise InputError(f"status must be one of {', '.join(STATUS_NAMES)}; got {str(unknown[0])!r}")

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        counts = (f"{(self.status == name).sum()} {name}" for name in STATUS_NAMES)
        return f"<History of {len(self)} designs: {', '.join(counts)}>"

    @cached_property
    def params(self) -> list[dict[str, Value]]:
        """The designs as dicts by name."""
        return self.problem.to_params(self.x)

    @property
    def feasible(self) -> Bools:
        """(n,) true for designs that have a value and meet every constraint."""
        return np.asarray((self.status == "told") & self.problem.is_feasible(self.constraints))

    def to_dataframe(self) -> Any:
        """A pandas data frame, one row a design."""
        ours = {"status": self.status, "feasible": self.feasible, "reason": self.reasons}
        return data_frame(self.problem, self.ids, self.x, self.f, self.constraints, self.extras, ours)


def _shaped(array: np.ndarray[Any, Any], shape: tuple[int, ...], name: str) -> np.ndarray[Any, Any]:
    if array.shape != shape and (array.size or 0 not in shape):
        raise InputError(f"{name} must have shape {shape}, one row a design; got {array.shape}")
    return array.reshape(shape)
