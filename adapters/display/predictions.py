"""What the models expect, in words and tables: of one design, and of its builds beside their evaluations."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from asktell_imfwa import History, Prediction, Problem, Robustness
from asktell_imfwa.errors import counted
from asktell_imfwa.inputs.limits import Limits

from .summary import paragraphs, table
from .wording import abridged, first_few, printable, with_error

_MOST_NAMED = 10


def describe_prediction(problem: Problem, found: Prediction, accuracy: Mapping[str, float]) -> Iterator[str]:
    yield "Predicted, +/- one standard error"
    for name, values in found.values.items():
        numbers, errors = np.atleast_1d(values[0]), np.atleast_1d(found.errors[name][0])
        cells = list(map(with_error, numbers.tolist(), errors.tolist()))
        notes = []
        if name in found.poor:
            notes.append(f"do not rely on it: its model explains only {accuracy[name]:.0%} of the variance")
        elif limit := problem.constraints.get(name):
            excess = Limits([limit]).excess(numbers[:, None])[:, 0]
            if (excess + 2 * errors > 0).any():
                notes.append(f"{'not' if (excess - 2 * errors > 0).any() else 'may not be'} {limit}")
        shown = abridged(cells, str) if values.ndim > 1 else cells[0]
        yield printable(f"  {name} = {shown}" + "".join(f" ({note})" for note in notes))


class Comparison:
    """The builds of one evaluation as they are predicted and, once it takes them, as they were evaluated."""

    def __init__(
        self,
        problem: Problem,
        spark_id: int,
        design: Mapping[str, Any],
        tolerances: Mapping[str, float],
        expected: Robustness,
        n_forbidden: int,
    ) -> None:
        self._problem, self._id, self._design = problem, spark_id, design
        self._tolerances, self._expected = tolerances, expected
        self._n_forbidden = n_forbidden  # corners that break a rule
        self._builds: list[dict[str, Any]] = []

    def take(self, history: History) -> None:
        corners, names, at_corners = (
            self._expected.corners,
            self._problem.output_names,
            self._expected.at_corners,
        )
        columns = [*self._problem.objectives, *self._problem.constraints]
        for i in np.flatnonzero(np.isin(history.status, ["told", "failed"])).tolist():
            # As the study grows, a corner that was run earlier may no longer be among the predicted ones.
            k = corners.index(history.params[i]) if history.params[i] in corners else None
            told = dict(zip(columns, [*history.f[i].tolist(), *history.constraints[i].tolist()], strict=True))
            values, errors = (
                {name: math.nan if k is None else float(part[name][k]) for name in names}
                for part in (at_corners.values, at_corners.errors)
            )
            self._builds.append(
                {
                    "id": int(history.ids[i]),
                    "design": history.params[i],
                    "outputs": told,
                    "predicted": values,
                    "errors": errors,
                    "passes": bool(history.status[i] == "told" and history.feasible[i]),
                    "reason": history.reasons[i],
                }
            )

    def to_dict(self) -> dict[str, Any]:
        expected = self._expected
        predicted = {name: getattr(expected, name) for name in ("passing", "worst", "errors", "poor")}
        return {
            "id": self._id,
            "design": dict(self._design),
            "tolerances": dict(self._tolerances),
            "predicted": predicted | {"passing_range": list(expected.passing_range)},
            "corners": self._builds,
            "passed": sum(build["passes"] for build in self._builds),
            "worst": self._worst(),
        }

    def lines(self) -> Iterator[str]:
        problem, expected, builds, worst = self._problem, self._expected, self._builds, self._worst()
        spans = [
            f"{name} = {self._design[name]:.6g} +/- {width:g}" for name, width in self._tolerances.items()
        ]
        yield printable(f"Evaluation {self._id}, with {first_few(spans, _MOST_NAMED)}")
        if builds:
            columns: list[tuple[str, list[Any]]] = [("corner", [build["id"] for build in builds])]
            for name in self._tolerances:
                offsets = (build["design"][name] - self._design[name] for build in builds)
                columns.append((name, [f"{offset:+.6g}" for offset in offsets]))
            columns.append(
                ("passes", ["failed" if b["reason"] else "yes" if b["passes"] else "no" for b in builds])
            )
            for name in problem.output_names:
                columns.append((name, [_cell(build["outputs"][name], 0) for build in builds]))
                columns.append(
                    ("predicted", [_cell(b["predicted"][name], b["errors"][name]) for b in builds])
                )
            yield from table(columns)
        names = problem.output_names
        columns = [("worst", names), ("limit", [problem.constraints.get(name, "") for name in names])]
        columns += [("evaluated", [_cell(worst[name], 0) for name in names])] if builds else []
        columns.append(("predicted", [_cell(expected.worst[name], expected.errors[name]) for name in names]))
        yield from table([column for column in columns if any(column[1])])
        yield ""
        yield from paragraphs(list(self._verdicts()))

    def _verdicts(self) -> Iterator[str]:
        expected, builds, (least, most) = self._expected, self._builds, self._expected.passing_range
        if builds:
            yield f"{sum(build['passes'] for build in builds)} of {counted(len(builds), 'corner')} passed."
        for build in [build for build in builds if build["reason"]][:1]:
            yield f"Corner {build['id']} failed: {build['reason'].splitlines()[0]}"
        if self._n_forbidden:
            yield f"{counted(self._n_forbidden, 'corner')} would break a rule, and cannot be evaluated."
        if math.isnan(expected.passing):
            yield "The models cannot tell what share of all builds passes."
        elif self._problem.constraints or self._problem.rules:
            span = f" ({least:.0%} to {most:.0%})" * (most - least >= 0.01)
            yield f"The models expect {expected.passing:.0%}{span} of all builds to pass."
        if expected.poor and not math.isnan(least):
            yield f"Do not rely on what is predicted of {first_few(expected.poor, _MOST_NAMED)}."

    def _worst(self) -> dict[str, float]:
        """Of the evaluated corners, as `Robustness.worst` has it."""
        problem, found = self._problem, {}
        for name in problem.output_names:
            values = np.array([build["outputs"][name] for build in self._builds if not build["reason"]])
            costs = -values if problem.objectives.get(name) == "max" else values
            if limit := problem.constraints.get(name):
                excess = Limits([limit]).excess(values[:, None])[:, 0]
                costs = costs if name in problem.objectives and (excess <= 0).all() else excess
            found[name] = float(values[costs.argmax()]) if len(values) else math.nan
        return found


def _cell(value: float, error: float) -> str:
    return "" if math.isnan(value) else with_error(value, error)
