"""`imfwa show`: all that is known of one evaluation."""

import json
import math
from collections.abc import Mapping
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

from asktell_imfwa.errors import InputError

from ..display.wording import abridged, printable
from .options import Folder, Json, open_study
from .terminal import command_line, emit_json, emit_lines

if TYPE_CHECKING:
    from asktell_imfwa import History, Problem

    from ..study import Study


def show(
    folder: Folder,
    spark_id: Annotated[int, Argument(metavar="ID", help="The evaluation's id.", show_default=False)],
    as_json: Json = False,
) -> None:
    """Show one evaluation: its values, its outputs, the whole reason of a failure, and its folder.

    \b
    Example:
      imfwa show runs/filter 7
    """
    from ..study.study import job_records

    study = open_study(folder)
    history = evaluation_in(study, spark_id)
    status, reason, outputs = str(history.status[0]), history.reasons[0], history.outputs[0]
    timing = {timing.id: timing for timing in study.timings()}.get(spark_id)
    kept = folder / "evaluations" / str(spark_id)
    job = job_records(study).outstanding().get(spark_id)
    data = {
        "id": spark_id,
        "status": status,
        "added": bool(history.added[0]),
        "feasible": bool(history.feasible[0]) if status == "told" and history.exact[0] else None,
        "set": {design.id: design.set_id for design in study.result()}.get(spark_id)
        if status == "told"
        else None,
        "design": history.params[0],
        "outputs": outputs,
        "reason": reason,
        "worker": timing and timing.worker,
        "started": timing and timing.started,
        "seconds": timing and timing.ended - timing.started,
        "folder": str(kept.absolute()) if kept.is_dir() else None,
        "job": job and job.job_id,
    }
    if as_json:
        emit_json(finite_json(data))
        return
    lines = [_headline(data)]
    if job:
        lines.append(
            f"Submitted to {job.scheduler.capitalize()}" + f" as job {job.job_id}" * bool(job.job_id)
        )
    if timing:
        started = datetime.fromtimestamp(timing.started)
        took = f"took {timing.ended - timing.started:.2f} s"
        lines.append(f"Began {started:%Y-%m-%d %H:%M:%S} on worker {timing.worker}, and {took}")
    for title, section in {
        "Design": assignments(history.params[0]),
        "Outputs": assignments(outputs, history.problem),
        "Reason": (reason or "").expandtabs().splitlines(),
    }.items():
        lines += [title, *(f"  {line}" for line in section)] if section else []
    if data["folder"]:
        lines.append(f"Folder: {data['folder']}")
    elif "command" in (study.config.evaluate or {}):
        lines.append(
            f"It has no folder. To run it and keep one: {command_line('try', folder, '--id', spark_id)}"
        )
    emit_lines(*map(printable, lines))


def _headline(data: Mapping[str, Any]) -> str:
    facts = [data["status"]]
    facts += ["added from outside"] * data["added"] + ["infeasible"] * (data["feasible"] is False)
    facts += ["at a cheap level, so no result"] * (data["status"] == "told" and data["feasible"] is None)
    facts += [] if data["set"] is None else [f"in set {data['set']} of the result"]
    return f"Evaluation {data['id']}: {', '.join(facts)}"


def evaluation_in(study: "Study", spark_id: int) -> "History":
    """The history of one id."""
    try:
        return study.history([spark_id])
    except InputError as error:
        raise InputError(
            f"{error}. To list them all: {command_line('export', study.path, '--all')}"
        ) from None


def assignments(values: Mapping[str, Any], problem: "Problem | None" = None) -> list[str]:
    """A line for each value, with every digit. With `problem`, a line notes a limit that is not met."""
    import numpy as np

    from asktell_imfwa.inputs.limits import Limits
    from asktell_imfwa.inputs.outputs import item_name

    lines = []
    for name, value in values.items():
        line = f"{name} = {abridged(value, _exactly) if isinstance(value, list) else _exactly(value)}"
        numbers = value if isinstance(value, list) else [value]
        limit = problem.constraints.get(name) if problem else None
        if limit and numbers and all(isinstance(number, float) for number in numbers):
            excess = Limits([limit]).excess(np.array(numbers)[:, None])[:, 0]
            worst = int(np.nan_to_num(excess).argmax())
            which = f"{item_name(name, worst)} = {numbers[worst]} is " * isinstance(value, list)
            line += f" ({which}not {limit})" if excess[worst] > 0 else ""
        lines.append(line)
    return lines


def _exactly(value: Any) -> str:
    return str(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


def finite_json(value: Any) -> Any:
    """With null for NaN and infinity, which JSON lacks."""
    if isinstance(value, dict):
        return {key: finite_json(item) for key, item in value.items()}
    if isinstance(value, list):
        return [finite_json(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
