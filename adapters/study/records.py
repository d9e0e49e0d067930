"""The kinds of record in a journal, as in docs/formats.md.

Each kind is one class, whose name in lower case is the record's `op`. Its fields are the record's keys, with
a default for those that may be left out, and its `enter` makes the change that the record stands for. A study
changes only by entering records, whether they are its own or are read from the journal, so a new kind of
record is a new class here and nothing else.

A record states a fact, and is not judged again when it is read. Those of earlier versions are still in the
journal after an upgrade, so each must keep its meaning.
"""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, FiniteFloat, ValidationError, field_validator

from asktell_imfwa import Problem
from asktell_imfwa.inputs.answers import Answers, Failure
from asktell_imfwa.inputs.arguments import Count, Extras, plain
from asktell_imfwa.inputs.outputs import lists_in, read_only, without_lists
from asktell_imfwa.settings import variant_of_version_1
from asktell_imfwa.state.transitions import Phase

if TYPE_CHECKING:
    from .state import StudyState

VERSION = 3

Record: TypeAlias = dict[str, Any]
Call: TypeAlias = list[Record]  # what one call of the optimiser did, with a record for each design
Step: TypeAlias = list[Call]  # calls that count together or not at all

Object: TypeAlias = dict[str, Any]
Number: TypeAlias = FiniteFloat | Literal["nan", "inf", "-inf"]
Outputs: TypeAlias = dict[str, Number]
# Fit for a file's name, and for an argument that must not pass for an option.
Word: TypeAlias = Annotated[str, Field(pattern=r"^[A-Za-z0-9_][A-Za-z0-9_.-]*$")]

KINDS: dict[str, type["_Kind"]] = {}


class _Kind(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", defer_build=True)

    op: str
    n: Count = 0
    more: Literal["call", "step"] | None = None

    def __init_subclass__(cls) -> None:
        if not cls.__name__.startswith("_"):
            KINDS[cls.__name__.lower()] = cls

    @staticmethod
    def enter(state: "StudyState", call: Call) -> None:
        """Make the change that one call's records stand for. By default the latest is kept as a note."""
        state.notes[call[-1]["op"]] = call[-1]


class Study(_Kind):
    """The first record, from which the ledger is made."""

    version: int = Field(ge=1, le=VERSION)
    problem: Object

    @staticmethod
    def enter(state: "StudyState", call: Call) -> None:
        pass


class Update(_Kind):
    """The problem from here on, to which every evaluation is carried in place. A `start` follows."""

    problem: Object

    @staticmethod
    def enter(state: "StudyState", call: Call) -> None:
        state.enter_problem(Problem.from_dict(call[-1]["problem"]))


class File(_Kind):
    """The settings in study.toml when it was last read."""

    settings: Object


class Sheets(_Kind):
    """What was last read for the constants that come from sheets."""

    constants: dict[str, Object]


class Start(_Kind):
    """The search starts anew from the ledger."""

    settings: Object
    given: Object = Field(default_factory=dict)

    @staticmethod
    def enter(state: "StudyState", call: Call) -> None:
        state.start_search(_settings_in(call[-1], state.ledger.problem))
        state.notes["start"] = call[-1]


class Budget(_Kind):
    budget: Count | None
    by: Literal["run", "file", "call"]

    @staticmethod
    def enter(state: "StudyState", call: Call) -> None:
        state.ledger.budget = call[-1]["budget"]
        state.notes["budget"] = call[-1]


class Focus(_Kind):
    """Where sparks go from here on. The search starts anew."""

    expressions: list[str]
    next_id: Count  # of the first spark that it steers

    @staticmethod
    def enter(state: "StudyState", call: Call) -> None:
        state.enter_focus(call[-1]["expressions"])
        state.notes["focus"] = call[-1]


class Run(_Kind):
    """Whether runs are reproducible from here on."""

    window: Annotated[Count, Field(ge=1)] | None
    setup: dict[str, str] = Field(default_factory=dict)  # what versions 1 and 2 had for a fingerprint


class Simulator(_Kind):
    """What makes the values from here on."""

    fingerprint: dict[str, list[str]]


class Skip(_Kind):
    """Lost records may have given the ids below this one."""

    next_id: Count

    @staticmethod
    def enter(state: "StudyState", call: Call) -> None:
        state.ledger.next_id = max(state.ledger.next_id, call[-1]["next_id"])


class Enqueue(_Kind):
    x: list[FiniteFloat]

    @staticmethod
    def enter(state: "StudyState", call: Call) -> None:
        for design in state.ledger.problem.to_x([record["x"] for record in call]):
            state.ledger.queue.put(design)


class _OfSpark(_Kind):
    """It names the design too, so that it still has a meaning when the spark's other records are lost."""

    id: Count
    x: list[FiniteFloat]


class Ask(_OfSpark):
    by: Literal["run"] | None = None
    wanted: Count | None = None
    listed: bool = False  # chosen from a list, without the search

    @staticmethod
    def enter(state: "StudyState", call: Call) -> None:
        if state.optimizer is None or call[0].get("listed"):
            state.enter_designs(call)
        else:
            state.ask_again(call)
        state.run_sparks.update(record["id"] for record in call if "by" in record)


class Retry(_OfSpark):
    by: Literal["run"] | None = None

    @staticmethod
    def enter(state: "StudyState", call: Call) -> None:
        state.enter_phase(call, Phase.PENDING)
        state.run_sparks.update(record["id"] for record in call if "by" in record)


class Discard(_OfSpark):
    """The spark's answer came from a simulator that has changed since."""

    reason: str
    keeps: bool = False  # it has failed, and keeps the outputs that came with that

    @staticmethod
    def enter(state: "StudyState", call: Call) -> None:
        state.enter_discarded(call)


class Cancel(_OfSpark):
    @staticmethod
    def enter(state: "StudyState", call: Call) -> None:
        state.enter_phase(call, Phase.CANCELLED)


class _Answer(_OfSpark):
    outputs: Outputs
    lists: dict[str, list[Number]] = Field(default_factory=dict)
    extras: Object | str = ""
    reason: str = ""

    @field_validator("extras")
    @classmethod
    def _check_text(cls, extras: Object | str) -> Object | str:
        if isinstance(extras, str) and not isinstance(json.loads(extras), dict):
            raise ValueError("expected an object")
        return extras


class Add(_Answer):
    @staticmethod
    def enter(state: "StudyState", call: Call) -> None:
        state.enter_designs(call)
        state.enter_answers(call)


class Withdrawn(_Answer):
    """A value that the spark had before an update, and that must not return. `outputs` is left out."""

    outputs: Outputs = Field(default_factory=dict)

    @staticmethod
    def enter(state: "StudyState", call: Call) -> None:
        for record in call:
            [row] = state.ledger.rows_of(np.array([record["id"]])).tolist()
            state.ledger.withdrawn[row] = [*state.ledger.withdrawn.get(row, ()), extras_in(record)]


class Tell(_Answer):
    replace: bool = False
    held: bool = False
    worker: Count = 0
    time: list[FiniteFloat] = Field(default_factory=list, min_length=2, max_length=2)

    @staticmethod
    def enter(state: "StudyState", call: Call) -> None:
        for record in call:
            if "worker" in record:  # a run has collected its job
                state.jobs.pop(record["id"], None)
        if call[0].get("held"):
            state.hold(call)
        else:
            state.enter_answers(call)


class Fail(Tell):
    outputs: Outputs = Field(default_factory=dict)
    reason: str


class Release(_Kind):
    """A held answer is told to the search."""

    id: Count

    @staticmethod
    def enter(state: "StudyState", call: Call) -> None:
        state.enter_held(record["id"] for record in call)


class Job(_OfSpark):
    scheduler: str
    token: Word
    worker: Count
    job_id: Word = ""
    over: bool = False

    @staticmethod
    def enter(state: "StudyState", call: Call) -> None:
        for record in call:
            if record.get("over"):
                state.jobs.pop(record["id"], None)
            else:
                state.jobs[record["id"]] = unnumbered(record)


def is_well_formed(record: Any) -> bool:
    try:
        KINDS[record["op"]].model_validate(record)
    except (KeyError, TypeError, RecursionError, ValidationError):
        return False
    return True


def unnumbered(record: Record) -> Record:
    """A record without its place in the journal, to be written again."""
    return {key: value for key, value in record.items() if key not in ("n", "more")}


def starts_anew(step: Step) -> bool:
    return any(call[0]["op"] == "start" for call in step)


def answer_fields(outputs: Mapping[str, float], extras: Extras) -> Record:
    """An answer as strict JSON, which lacks NaN and infinity: whatever holds one is written as text.

    A list of finite numbers stays an array until it is written.
    """
    fields: Record = {}
    if outputs:
        fields["outputs"] = {name: _strict(value) for name, value in outputs.items()}
    if lists := lists_in(extras):
        fields["lists"] = {
            name: numbers if np.isfinite(numbers).all() else list(map(_strict, numbers.tolist()))
            for name, numbers in lists.items()
        }
    if extras := without_lists(extras):
        try:
            json.dumps(extras, allow_nan=False)
            fields["extras"] = extras
        except ValueError:
            fields["extras"] = json.dumps(extras)
    return fields


def _strict(number: float) -> float | str:
    return number if math.isfinite(number) else str(number)


def fields_of_answers(answers: Answers, names: Sequence[str]) -> Iterable[Record]:
    """What the record of each answer holds beside its spark."""
    for i, (values, extras) in enumerate(zip(answers.outputs.tolist(), answers.extras, strict=True)):
        if failure := answers.failures.get(i):
            yield {"reason": failure.reason} | answer_fields(failure.outputs, extras)
        else:
            yield answer_fields(dict(zip(names, values, strict=True)), extras)


def answers_in(call: Call, names: Sequence[str]) -> Answers:
    """The answers in records of `tell`, `fail` or `add`."""
    outputs, failures = np.full((len(call), len(names)), np.nan), {}
    for i, record in enumerate(call):
        given = {name: float(value) for name, value in record.get("outputs", {}).items()}
        if (reason := failure_in(record)) is None:
            outputs[i] = [given[name] for name in names]
        else:
            failures[i] = Failure(reason, given)
    return Answers(outputs, [extras_in(record) for record in call], failures)


def extras_in(record: Record) -> Extras:
    extras = record.get("extras", {})
    lists = {name: read_only(np.asarray(numbers, float)) for name, numbers in record.get("lists", {}).items()}
    return {**plain(json.loads(extras) if isinstance(extras, str) else extras), **lists}


def failure_in(record: Record) -> str | None:
    """Why the answer in a record is no result; None if it is one."""
    if "reason" in record:
        return str(record["reason"])
    return next((f"{name} is {v}" for name, v in record["outputs"].items() if isinstance(v, str)), None)


def _settings_in(start: Record, problem: Problem) -> dict[str, Any]:
    """The optimiser's arguments. Version 1 recorded only those that the user chose."""
    settings = dict(start["settings"])
    if "given" not in start:
        variant = settings["variant"] = variant_of_version_1(settings.get("variant", "extended"))
        size = min(100 * problem.n_variables, 100_000) if variant["name"] == "paper" else 200
        settings.setdefault("archive_size", size)
    return settings
