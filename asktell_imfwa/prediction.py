"""What a result's models expect: of untried designs, of each variable, and of a design's tolerances."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .analysis.analysis import Analysis
from .analysis.explanation.importance import total_indices
from .analysis.explanation.tolerances import builds_of, read_tolerances
from .analysis.predictor import GOOD
from .arrays import Floats
from .errors import InputError, did_you_mean
from .variables import Value

UNDECIDED = 0.5
"""No share that passes is given if a poor model leaves this share of the builds undecided. Otherwise it is
good enough around this design."""


@dataclass(frozen=True, eq=False)
class Prediction:
    """What the models expect of n designs, by output and computed value: (n,) each, or (n, K) for a list.

    Attributes:
        values: The likeliest values, without the noise of a reading.
        errors: Their standard errors.
        poor: The names whose `Result.accuracy` is below 0.8. Rely on neither their values nor their errors.
    """

    values: dict[str, Floats]
    errors: dict[str, Floats]
    poor: list[str]


@dataclass(frozen=True, eq=False)
class Robustness:
    """What the models expect of the builds of one design. All numbers are NaN while there is no model.

    Attributes:
        passing: The share of the builds that meet all constraints and rules. It is NaN if that depends on a
            poor model.
        passing_range: The least and the most that this share is within two errors of the models.
        worst: For each objective and constraint, its worst value in any build.
        errors: The standard errors of those.
        poor: Those of them whose `Result.accuracy` is below 0.8.
        corners: Up to 256 builds with each variable at an end of its tolerance, the worst ones first.
        at_corners: The `Prediction` of the objectives and constraints for these, with a list's worst number.
    """

    passing: float
    passing_range: tuple[float, float]
    worst: dict[str, float]
    errors: dict[str, float]
    poor: list[str]
    corners: list[dict[str, Value]] = field(repr=False)
    at_corners: Prediction = field(repr=False)


def accuracy(analysis: Analysis) -> dict[str, float]:
    return {name: share for one in analysis.predictors for name, share in one.accuracy.items()}


def predict(analysis: Analysis, x: Floats) -> Prediction:
    if not analysis.predictors:
        raise InputError(
            "there is no model: it needs three evaluations with values, and 1 to 400 variables that vary"
        )
    both = {
        name: [part[:, 0] if part.shape[1] == 1 else part for part in prediction]
        for predictor in analysis.predictors
        for name, prediction in predictor.predict(analysis.sample.space.to_unit(x)).items()
        if name in predictor.known
    }
    values, errors = ({name: parts[i] for name, parts in both.items()} for i in (0, 1))
    return Prediction(values, errors, [name for name, share in accuracy(analysis).items() if share < GOOD])


def importance(analysis: Analysis, wanted: Collection[str] | None) -> dict[str, dict[str, float]]:
    found, problem = {}, analysis.sample.problem
    for name in wanted or ():
        if name not in (known := [*problem.output_names, *problem.simulated_names, *problem.computed]):
            raise InputError(f"{name!r} is no output or computed value{did_you_mean(name, known)}")
    for one in analysis.predictors:
        if not (
            names := [name for name in one.names if (wanted is None or name in wanted) and name in one.known]
        ):
            continue
        shares = np.zeros((len(names), problem.n_variables))
        shares[:, one.sample.space.free] = total_indices(one.whole, names)
        shares[[one.accuracy[name] < GOOD for name in names]] = np.nan
        for name, row in zip(names, shares.tolist(), strict=True):
            found[name] = dict(zip(problem.variables, row, strict=True))
    return found


def robustness(analysis: Analysis, x: Floats, tolerances: Any) -> Robustness:
    problem, names = analysis.sample.problem, analysis.sample.problem.output_names
    builds, outcome = builds_of(analysis, x, read_tolerances(problem, x, tolerances))
    if outcome is None:
        shares, worst, poor = [np.nan] * 3, np.full((2, len(names)), np.nan), names
        at_corners = np.full((2, len(builds.corners), len(names)), np.nan)
    else:
        shares, worst, at_corners = outcome.passing.tolist(), np.array(outcome.worst), builds.at_corners()
        poor = [name for name in names if analysis.predictor.accuracy.get(name, 0) < GOOD]
        if (outcome.undecided[np.isin(list(problem.constraints), poor)] > UNDECIDED).any():
            shares[1] = np.nan
    values, errors = (dict(zip(names, part.T, strict=True)) for part in at_corners)
    return Robustness(
        shares[1],
        (shares[0], shares[2]),
        dict(zip(names, worst[0].tolist(), strict=True)),
        dict(zip(names, worst[1].tolist(), strict=True)),
        poor,
        problem.to_params(builds.corners),
        Prediction(values, errors, poor),
    )
