"""Results and histories as pandas data frames."""

from collections.abc import Mapping, Sequence
from typing import Any

from .arrays import Floats, Ints
from .errors import import_extra
from .inputs import Extras
from .problem import Problem


def data_frame(
    problem: Problem,
    ids: Ints,
    x: Floats,
    f: Floats,
    constraints: Floats,
    extras: Sequence[Extras],
    ours: Mapping[str, Any],
) -> Any:
    """One row a design: id, the variables, the outputs, our own columns, then the extras."""
    pandas = import_extra("pandas", "pandas")
    params = problem.to_params(x)
    columns: dict[str, Any] = {"id": ids}
    columns |= {name: [design[name] for design in params] for name in problem.variables}
    columns |= dict(zip(problem.objectives, f.T, strict=True))
    columns |= dict(zip(problem.constraints, constraints.T, strict=True))
    columns |= ours
    for key in dict.fromkeys(key for row in extras for key in row):
        name = key
        while name in columns:
            name = f"extra_{name}"
        columns[name] = [row.get(key) for row in extras]
    return pandas.DataFrame(columns)
