"""What the page shows, as plain data.

A point is a list with a value for each column: the variables, the outputs, the id and the set. The result is
there in full. Of the other evaluations there is a sample, so that a long study makes no larger a page.
"""

import json
import time
from typing import Any

import numpy as np

from asktell_imfwa import History, Problem, Result, __version__
from asktell_imfwa.arrays import Bools, Floats, Ints
from asktell_imfwa.errors import counted
from asktell_imfwa.variables import Variable

from ..display.causes import Cause, group_failures
from ..display.convergence import convergence
from ..display.knee import knee
from ..display.palette import set_look
from ..display.ranking import rank_variables
from ..display.summary import MOST_MODELLED_VARIABLES
from ..display.wording import abridged, extra_digits, place_on_front, printable, shorten
from ..study import Study
from .timeline import timeline

_MOST_POINTS = 1500  # in a sample
_MOST_VALUES = 100_000  # likewise, which makes a sample of many variables shorter
_MOST_CAUSES = 50
_MOST_EXTRAS = 20
_EXACT_DIGITS = 10  # beyond the usual five
_LONGEST_EXTRA = 200
_LONGEST_REASON = 6000


def page_data(study: Study) -> dict[str, Any]:
    """All that the page's scripts read, ready for JSON."""
    result, history = study.result(), study.history()
    others = _sample(
        np.flatnonzero((history.status == "told") & history.exact), _sample_size(history.problem)
    )
    curve = convergence(history)
    return {
        "written": f"Written on {time.strftime('%Y-%m-%d at %H:%M %Z')} by asktell-imfwa {__version__}.",
        "counts": {status: int((history.status == status).sum()) for status in ("told", "failed", "pending")},
        "budget": study.budget,
        "spent": study.spent,
        "columns": _columns(history),
        "relations": _relations(history.problem),
        **_alternatives(result),
        "findings": [printable(sentence) for sentence in result.findings()],
        "others": _points(history, others),
        "others_feasible": history.feasible[others].tolist(),
        "convergence": {
            **vars(curve),
            "evaluations": curve.evaluations.tolist(),
            "values": curve.values.tolist(),
        },
        "failures": _failures(history),
        "timeline": timeline(study.timings(), history.ids[history.status == "failed"]),
    }


def _columns(history: History) -> list[dict[str, Any]]:
    problem = history.problem
    columns = [{"name": name, "role": "variable", **_variable(v)} for name, v in problem.variables.items()]
    for name in problem.output_names:
        role = "objective" if name in problem.objectives else "constraint"
        about = ", ".join(filter(None, [problem.objectives.get(name), problem.constraints.get(name)]))
        columns.append({"name": name, "role": role, "about": about})
    label = {"role": "label", "integer": True}
    ids = {"low": 0, "high": int(history.ids.max(initial=0))}
    return [*columns, {"name": "id", **label, **ids}, {"name": "set", **label}]


def _variable(variable: Variable) -> dict[str, Any]:
    low, high, step = variable.low, variable.high, variable.step
    column: dict[str, Any] = {"low": low, "high": high, "integer": variable.whole, "log": variable.log}
    if variable.choices:
        column["choices"] = [printable(str(choice)) for choice in variable.choices]
        about = [f"one of {', '.join(column['choices'])}", "in this order" * variable.ordered]
    elif variable.whole:
        about = [f"{low} to {high}", "whole numbers" if step == 1 else f"in steps of {step}"]
    else:
        column["extra_digits"] = _EXACT_DIGITS if step else extra_digits(low, high)
        about = [f"{low:.12g} to {high:.12g}", f"in steps of {step:.12g}" if step else ""]
    about += ["logarithmic" * variable.log, f"when {variable.when}" if variable.when else ""]
    return {**column, "about": ", ".join(filter(None, about))}


def _relations(problem: Problem) -> list[dict[str, str]]:
    computed = [{"name": name, "role": "computed", "about": text} for name, text in problem.computed.items()]
    return [*computed, *({"name": "", "role": "rule", "about": rule} for rule in problem.rules)]


def _alternatives(result: Result) -> dict[str, Any]:
    """The result's designs and sets. They refer to a design by its place in the list."""
    problem = result.problem
    place = {design_id: k for k, design_id in enumerate(result.ids.tolist())}
    extras = list(dict.fromkeys(name for row in result.extras for name in row))[:_MOST_EXTRAS]
    met = _constraints_met(result)
    by_id = {one.id: one for one in result.sets}
    modelled = problem.n_variables <= MOST_MODELLED_VARIABLES
    sensitivity = _plain(result.sensitivity() if modelled else np.full(len(result), np.nan))
    x = _plain(_in_use(problem, result.x))
    designs = [
        {
            "point": [*x[k], *(d.outputs[name] for name in problem.output_names), d.id, d.set_id],
            "twins": [place[twin.id] for twin in result.twins(d) if twin.set_id in by_id[d.set_id].overlaps],
            "sensitivity": sensitivity[k],
            **({"errors": d.f_error.tolist(), "measured": d.f_measured.tolist()} if result.noisy else {}),
            "lag": d.lag,
            "broken": [name for name, holds in met.items() if not holds[k]],
            "extras": [_as_text(d.extras.get(name, "")) for name in extras],
        }
        for k, d in enumerate(result)
    ]
    sets = [
        {
            "id": d.set_id,
            "compromise": place[d.id],
            "description": printable(by_id[d.set_id].description),
            "place": place_on_front(by_id[d.set_id].overlaps, len(by_id)),
            **set_look(d.set_id)._asdict(),
        }
        for d in result.alternatives()
    ]
    return {
        "designs": designs,
        "sets": sets,
        "extras": [_as_text(name) for name in extras],
        "feasible": bool(result.feasible.any()),
        "compromise": place[result.compromise().id] if designs else None,
        "knee": knee(result),
        "noisy": result.noisy,
        "set_ranking": rank_variables(problem, result.x, result.set_ids),
    }


def _constraints_met(result: Result) -> dict[str, Bools]:
    """For each constraint by itself, which designs meet it."""
    problem = result.problem
    return {
        name: problem.model_copy(update={"constraints": {name: limits}}).is_feasible(values[:, None])
        for (name, limits), values in zip(problem.constraints.items(), result.constraints.T, strict=True)
    }


def _as_text(extra: Any) -> str:
    if isinstance(extra, float):
        return f"{extra:.6g}"
    if isinstance(extra, list):
        return shorten(abridged(extra, _as_text), _LONGEST_EXTRA)
    return shorten(extra if isinstance(extra, str) else json.dumps(extra, ensure_ascii=False), _LONGEST_EXTRA)


def _failures(history: History) -> dict[str, Any] | None:
    causes = group_failures(history)
    if not causes:
        return None
    if len(rare := causes[_MOST_CAUSES:]) > 1:
        ids = sorted(failure for cause in rare for failure in cause.ids)
        latest = max(rare, key=lambda cause: cause.ids[-1])
        causes[_MOST_CAUSES:] = [Cause(f"of {counted(len(rare), 'other cause')}", ids, latest.example)]

    failed = history.status == "failed"
    share = _sample_size(history.problem) / failed.sum()
    answered = failed | (history.status == "told")
    return {
        "ranking": rank_variables(history.problem, history.x[answered], failed[answered].astype(np.int64)),
        "causes": [
            {
                "text": printable(cause.text),
                "count": len(cause.ids),
                "latest": cause.ids[-1],
                "example": _shorten_reason(cause.example),
                # Rounded up, so that a rare cause is on the map too.
                "points": _points(
                    history, _sample(np.searchsorted(history.ids, cause.ids), int(share * len(cause.ids)) + 1)
                ),
            }
            for cause in causes
        ],
    }


def _shorten_reason(reason: str) -> str:
    """Keep both ends: a reason begins with its cause, but a log or a traceback ends with it."""
    half = _LONGEST_REASON // 2
    lines = (
        reason if len(reason) <= _LONGEST_REASON else f"{reason[:half]}\n...\n{reason[-half:]}"
    ).splitlines()
    return "\n".join(printable(line.expandtabs()) for line in lines)


def _sample_size(problem: Problem) -> int:
    return min(_MOST_POINTS, _MOST_VALUES // (problem.n_variables + len(problem.output_names)))


def _sample(rows: Ints, size: int) -> Ints:
    # At random, since every k-th row could fall in step with the search's batches.
    return rows if len(rows) <= size else np.sort(np.random.default_rng(0).choice(rows, size, replace=False))


def _points(history: History, rows: Ints) -> list[list[float | None]]:
    problem = history.problem
    only_constraints = [name not in problem.objectives for name in problem.constraints]
    outputs = [history.f[rows], history.constraints[rows][:, only_constraints]]
    table = np.column_stack(
        [_in_use(problem, history.x[rows]), *outputs, history.ids[rows], np.full(len(rows), np.nan)]
    )
    return _plain(table)


def _in_use(problem: Problem, x: Floats) -> Floats:
    return np.where(problem.is_active(x), x, np.nan)


def _plain(table: Floats) -> list[Any]:
    """Lists for JSON, with None where there is no number."""
    return list(np.where(np.isfinite(table), table.astype(object), np.array(None)).tolist())
