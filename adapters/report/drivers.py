"""What drives each output: how good its model is, which variables matter, and curves through designs.

The page cannot ask the models, so the curves are predicted here, through as many designs as is cheap.
"""

from typing import Any

import numpy as np

from asktell_imfwa import Result
from asktell_imfwa.arrays import Floats, Ints
from asktell_imfwa.evidence import Evidence
from asktell_imfwa.variables import Variable

from ..display.summary import MOST_MODELLED_VARIABLES
from .packing import packed
from .table import varies

_MOST_OUTPUTS = 12
_MOST_VARIABLES = 16  # with curves
_FEWEST_STEPS, _ENOUGH_STEPS, _MOST_STEPS = 9, 21, 41  # of a curve
_MOST_PREDICTIONS = 20_000
_MOST_NUMBERS = 1_000_000  # in the predictions, of which long lists have many
_MOST_KEPT = 100_000  # of those numbers, in the page


def drivers(result: Result, evidence: Evidence, rows: Ints) -> dict[str, Any] | None:
    """`rows` are the positions in the evidence of the designs that can be picked, the likeliest first."""
    problem = result.problem
    if not len(result) or problem.n_variables > MOST_MODELLED_VARIABLES:
        return None
    accuracy = result.accuracy()
    names = [name for name in problem.output_names if name in accuracy and name not in problem.variables]
    if not names:
        return None
    importance, shown = result.importance(), names[:_MOST_OUTPUTS]
    good = [name for name in shown if accuracy[name] >= evidence.good]
    outputs = [
        {
            "name": name,
            "accuracy": accuracy[name],
            "shares": np.nan_to_num(list(importance[name].values())).tolist() if name in good else None,
        }
        for name in shown
    ]
    data = {"outputs": outputs, "left_out": len(names) - len(shown), "good": evidence.good}
    if not good:
        return data
    shares = np.nan_to_num([list(importance[name].values()) for name in good]).max(0)
    free = np.flatnonzero(list(map(varies, problem.variables.values())))
    swept = free[np.argsort(-shares[free], kind="stable")[:_MOST_VARIABLES]].tolist()
    return data | _curves(result, evidence, rows, good, swept)


def _curves(
    result: Result, evidence: Evidence, rows: Ints, names: list[str], swept: list[int]
) -> dict[str, Any]:
    """A design's predictions are those along each swept variable in turn, and last that of itself."""
    problem = result.problem
    in_lists = sum(len(told) for told in result.extras[0].values() if isinstance(told, list))
    budget = min(
        _MOST_PREDICTIONS, _MOST_NUMBERS // (len(problem.output_names) + in_lists), _MOST_KEPT // len(names)
    )
    # The curves get coarse only for the sake of the result's designs, and fine only if all rows have some.
    for_result, for_all = (budget // (n * len(swept)) - 1 for n in (len(result), len(rows)))
    n_steps = min(max(_FEWEST_STEPS, min(for_result, _ENOUGH_STEPS), for_all), _MOST_STEPS)
    variables = list(problem.variables.values())
    grids = [_grid(variables[j], n_steps) for j in swept]
    axes, places = np.repeat(swept, list(map(len, grids))), np.concatenate(grids)
    rows = rows[: max(budget // (len(places) + 1), 1)]

    x = np.repeat(evidence.x[rows, None], len(places) + 1, 1)
    x[:, np.arange(len(places)), axes] = places
    x = x.reshape(-1, problem.n_variables)
    values, errors = np.where(problem.meets_rules(x), evidence.predict(x, names), np.nan)
    return {
        "sweeps": [{"variable": j, "places": grid.tolist()} for j, grid in zip(swept, grids, strict=True)],
        "ids": evidence.ids[rows].tolist(),
        "values": packed(values),
        "errors": packed(errors),
    }


def _grid(variable: Variable, n_steps: int) -> Floats:
    if variable.discrete and variable.n_values <= (_MOST_STEPS if variable.choices else n_steps):
        return np.array([variable.nth(i) for i in range(variable.n_values)])
    low, high = variable.low / 2, variable.high / 2  # halved, so that nothing overflows
    halves = np.geomspace(low, high, n_steps) if variable.log else np.linspace(low, high, n_steps)
    return np.unique(variable.nearest(2 * halves))
