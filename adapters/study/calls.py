"""From a call of the optimiser to its records, and from records of answers back to the call."""

from typing import Any

import numpy as np

from asktell_imfwa import IMFWA, History, Problem, SparkBatch
from asktell_imfwa.arrays import Ints
from asktell_imfwa.inputs.answers import Answers, read_partial_answers
from asktell_imfwa.inputs.arguments import plain

from .storage.lines import Record
from .storage.records import Call, answer_fields, extras_in, outputs_in, partial_in


def records_for(op: str, sparks: SparkBatch | History, fields: Record | None = None) -> Call:
    """A record for each spark."""
    pairs = zip(sparks.ids.tolist(), sparks.x.tolist(), strict=True)
    return [{"op": op, "id": spark, "x": x, **(fields or {})} for spark, x in pairs]


def write_answers(problem: Problem, call: Call, answers: Answers) -> None:
    """Write the answers into the records of `tell` or `add`."""
    names = problem.output_names
    for record, values, found in zip(call, answers.outputs.tolist(), answers.extras, strict=True):
        record.update(answer_fields(names, values, found))
    for i, reason in answers.reasons.items():
        call[i]["reason"] = reason


def write_partial_answers(problem: Problem, call: Call, outputs: Any) -> None:
    """Write into records of `fail` what came with the failures, if anything did."""
    for record, (values, extras) in zip(call, read_partial_answers(problem, len(call), outputs), strict=True):
        if values or extras:
            record.update(answer_fields(values, values.values(), extras))


def without_repeats(optimizer: IMFWA, call: Call, before: History) -> Call:
    """The records of a call just made that changed something, so that a repeat is not journalled."""
    after = optimizer.history(before.ids)
    changed = before.status != after.status
    if not changed.all():
        corrected = (before.f != after.f).any(1) | (before.constraints != after.constraints).any(1)
        corrected |= [old != new for old, new in zip(before.extras, after.extras, strict=True)]
        changed |= corrected & (after.status == "told")
    first_mentions: dict[int, Record] = {}
    for i in np.flatnonzero(changed).tolist():
        first_mentions.setdefault(call[i]["id"], call[i])
    return list(first_mentions.values())


def answer(optimizer: IMFWA, call: Call) -> None:
    """Make the call that records of `tell` or of `fail` stand for."""
    if not call:
        return
    ids = [record["id"] for record in call]
    if call[0]["op"] == "fail":
        given = [partial_in(record) | extras_in(record) for record in call]
        replace = any(record.get("replace") for record in call)
        optimizer.fail(ids, call[0]["reason"], replace=replace, outputs=given if any(given) else None)
    else:
        optimizer.tell(ids, _answers_in(optimizer, call), replace=call[0].get("replace", False))


def add(optimizer: IMFWA, call: Call) -> Ints:
    """Make the call that records of `add` stand for, and give the ids."""
    return optimizer.add([record["x"] for record in call], _answers_in(optimizer, call))


def _answers_in(optimizer: IMFWA, call: Call) -> Answers:
    names = optimizer.problem.output_names
    outputs = np.array([outputs_in(record, names) for record in call]).reshape(len(call), len(names))
    reasons = {i: record["reason"] for i, record in enumerate(call) if "reason" in record}
    return Answers(outputs, [plain(extras_in(record)) for record in call], reasons)
