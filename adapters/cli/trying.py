"""`imfwa try` leads one design through a study's simulator, and prints each stage as it is reached."""

import math
from bisect import bisect_right
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import starmap
from pathlib import Path
from typing import Any

import numpy as np
import typer

from asktell_imfwa import IMFWA, Problem, Spark
from asktell_imfwa.errors import InputError
from asktell_imfwa.expressions.computed import why_no_value
from asktell_imfwa.inputs.arguments import plain

from ..display.wording import printable, shorten
from ..evaluators.cases import Case, Cases
from ..evaluators.command.arguments import shown
from ..evaluators.command.evaluator import CommandSimulator
from ..evaluators.command.outputs.readings import Reading, quoted
from ..evaluators.command.prepared_command import PreparedCommand
from ..evaluators.command.steps import Job
from ..evaluators.masking import Secrets
from ..evaluators.protocol import EvaluationError, Simulator
from ..evaluators.table import check_keys, simulator_in
from ..evaluators.trial import CommandTrial, Trial, check_destination, hand_on, try_function
from ..runner.options import RunOptions
from ..runner.vectorized import stack, unstack
from ..study.config import FILE_NAME, read_config
from ..study.store import study_folder
from .options import open_study
from .showing import assignments, evaluation_in, finite_json
from .terminal import Exit, command_line, emit_json, emit_lines, say
from .words import read_design, read_words

_LISTED_LINES, _LINE_WIDTH = 30, 200
_DRAWN_DESIGNS = 20
_ELSEWHERE = ("scheduler", "slurm")


class _Screen:
    """Prints for people at once, or gathers one JSON object."""

    def __init__(self, as_json: bool, secrets: Secrets) -> None:
        self.as_json, self._secrets = as_json, secrets
        self.data: dict[str, Any] = dict.fromkeys(("design", "folder", "exit_code", "seconds"))
        self.cases: list[dict[str, Any]] = []

    def section(self, title: str, lines: list[str]) -> None:
        if not self.as_json:
            emit_lines(
                printable(title), *(f"  {printable(line.expandtabs())}" for line in self._secrets.mask(lines))
            )

    def design(self, design: dict[str, Any]) -> None:
        if self.data["design"] is None:
            self.data["design"] = design
            self.section("Design", assignments(design))

    def case(self, case: Case) -> None:
        if case.n:
            self.data["exit_code"] = None
            self.section(f"C{str(case)[1:]}", [])


def try_design(
    path: Path, words: list[str], spark_id: int | None, reread: bool, out: Path | None, as_json: bool
) -> None:
    folder = study_folder(path)
    if out:
        check_destination(out, folder)
    config = read_config(folder)
    problem = config.problem
    if config.evaluate is None:
        raise InputError(f"{folder / FILE_NAME} has no [evaluate] table to name a command or a function")
    design = None if reread else _design_to_try(problem, folder, words, spark_id)
    try:
        check_keys(config.evaluate, RunOptions.model_fields)
        timeout = RunOptions.of(config.evaluate, {}).timeout
        here = {key: value for key, value in config.evaluate.items() if key not in _ELSEWHERE}
        with simulator_in(here, problem, folder.resolve()) as simulator:
            pass  # with no scheduler, there is nothing to close
    except InputError as error:
        raise InputError(f"{folder / FILE_NAME}: [evaluate] {error}") from None

    secrets = simulator.secrets()
    screen = _Screen(as_json, secrets)
    if "slurm" in config.evaluate and not reread:
        say("note: a trial runs on this machine, and is no Slurm job")
    trials: Iterable[Trial]
    if isinstance(simulator, CommandSimulator):
        trials = (
            _try_command(simulator.command, problem, folder, design, spark_id or 0, case, timeout, screen)
            for case in simulator.cases.each
        )
    elif design is None:
        raise InputError("a function leaves no folder to read again; leave out --reread")
    else:
        trials = _try_function(simulator, design, timeout, screen)
    trial = _joined(trials, simulator.cases, problem, screen) if simulator.cases else next(iter(trials))
    whole = replace(trial, readings={}) if simulator.cases else trial  # each case has shown its own
    outputs = _outputs(whole, partial(problem.complete_answer, screen.data["design"]))
    _show_outputs(whole, outputs, problem, screen)
    trial.failure = whole.failure
    if out and not trial.failure:
        ran = isinstance(simulator, CommandSimulator)
        record = finite_json({"design": screen.data["design"], "outputs": secrets.mask(outputs)})
        hand_on(folder if ran else None, out, record)
        screen.data["out"] = str(out.absolute())
        screen.section(f"The files are in {out.absolute()}", [])
    if as_json:
        each = {"cases": screen.cases} if screen.cases else {}
        emit_json(
            finite_json(screen.data | secrets.mask({"outputs": outputs, "failure": trial.failure, **each}))
        )
    if trial.failure:
        say(f"error: {secrets.mask(trial.failure)}")
        if trial.readings:
            say(
                f"In {FILE_NAME}, `output` names the file to read. [evaluate.read] picks numbers from tables,"
            )
            say("and [evaluate.patterns] from any other line.")
            say(f"After changing those: {command_line('try', path, '--reread')}")
        raise typer.Exit(Exit.BROKEN_SIMULATOR)
    if simulator.blind_spot:
        say(f"Nothing was recorded. A run would be refused, because {simulator.blind_spot}")
    else:
        say(f"It works, and nothing was recorded. To search: {command_line('run', path)}")


def _try_command(
    command: PreparedCommand,
    problem: Problem,
    folder: Path,
    design: dict[str, Any] | None,
    spark_id: int,
    case: Case,
    timeout: float | None,
    screen: _Screen,
) -> Trial:
    trying = CommandTrial(command, folder, case)
    screen.data["folder"] = str(trying.folder)
    try:
        if design is None:
            design, job, ending = trying.recall(problem)
            screen.design(design)
            screen.case(case)
            screen.section(f"Read again from {trying.folder}", [])
        else:
            screen.design(design)
            screen.case(case)
            job = trying.prepare(design, spark_id)
            _show_job(command, job, trying.values, screen)
            ending, screen.data["seconds"] = trying.run(job, timeout)
            exited = isinstance(ending.outcome, int) and ending.outcome >= 0
            how = f"Exit code {ending.outcome}" if exited else "Ended with no exit code"
            screen.section(f"{how} after {screen.data['seconds']:.2f} s", _written_lines(trying.written()))
    except EvaluationError as error:
        return Trial(failure=str(error))
    screen.data["exit_code"] = ending.outcome if isinstance(ending.outcome, int) else None
    return trying.read(job, ending)


def _written_lines(files: list[Path]) -> list[str]:
    """A line for each folder."""
    names: dict[Path, list[str]] = {}
    for file in files:
        names.setdefault(file.parent, []).append(file.name)
    lines = [
        (f"In {folder}, it wrote " if folder.parts else "It wrote ") + ", ".join(sorted(names[folder]))
        for folder in names
    ]
    return _first_lines([shorten(line, _LINE_WIDTH) for line in lines])


def _first_lines(lines: list[str]) -> list[str]:
    more = [f"and {len(lines) - _LISTED_LINES:,} more"] * (len(lines) > _LISTED_LINES)
    return lines[:_LISTED_LINES] + more


def _show_job(command: PreparedCommand, job: Job, values: dict[str, Any], screen: _Screen) -> None:
    for place, template in command.contents.templates.items():
        lines = [f"{n:>4}  {shorten(line, _LINE_WIDTH)}" for n, line in template.text.filled_lines(values)]
        screen.section(f"Filled into {place}", _first_lines(lines) or ["nothing"])
    stdin = f" < {shown([str(command.contents.stdin)])}" if job.stdin else ""
    env = [f"{name}={shown([job.steps[0].environment[name]])}" for name in command.settings.public_env]
    screen.section(
        f"Command, in {job.folder}", [*env, *(shown(step.arguments) + stdin for step in job.steps)]
    )


def _try_function(
    simulator: Simulator, design: dict[str, Any], timeout: float | None, screen: _Screen
) -> Iterator[Trial]:
    screen.design(design)
    spark = Spark(0, simulator.problem.to_x(design)[0], design)
    argument: Any = design if simulator.by_name else spark.x
    if simulator.batch_size:
        argument = stack(simulator.problem, [spark])
    trial, screen.data["seconds"] = try_function(simulator, argument, timeout)
    screen.section(f"The function was loaded and ran in {screen.data['seconds']:.2f} s", [])
    outcomes = trial.answer if simulator.cases and not trial.failure else [trial.answer]
    for case, outcome in zip(simulator.cases.each, outcomes, strict=False):
        screen.case(case)
        if trial.failure or isinstance(outcome, EvaluationError):
            yield Trial(failure=trial.failure or str(outcome))
            continue
        try:
            yield Trial(unstack(outcome, 1, simulator.cases.outputs)[0] if simulator.batch_size else outcome)
        except InputError as error:
            yield Trial(failure=str(error))


def _joined(trials: Iterable[Trial], cases: Cases, problem: Problem, screen: _Screen) -> Trial:
    """Shows each case. If only the reading of one fails, the others still run, for the sake of --reread."""

    def read(answer: Any) -> tuple[dict[str, Any], str | None]:
        outputs, extras = cases.read(answer)
        return outputs | extras, next(filter(None, starmap(why_no_value, outputs.items())), None)

    outcomes, readings = list[Any](), dict[str, Reading]()
    for case, trial in zip(cases.each, trials, strict=False):
        outputs = _outputs(trial, read)
        _show_outputs(trial, outputs, problem, screen, "Outputs of this case")
        facts = {key: screen.data[key] for key in ("folder", "exit_code", "seconds") if screen.data["folder"]}
        screen.cases.append({"values": case.values, **facts, "outputs": outputs, "failure": trial.failure})
        outcomes.append(EvaluationError(trial.failure) if trial.failure else trial.answer)
        readings |= trial.readings if trial.failure else {}
        if trial.failure and not trial.readings:
            break
    try:
        return Trial(cases.joined(outcomes, lambda answer: read(answer)[0]))
    except EvaluationError as error:
        return Trial(readings=readings, failure=str(error))


def _outputs(trial: Trial, complete: Callable[[Any], tuple[dict[str, Any], str | None]]) -> dict[str, Any]:
    """What a run would record. If a run would fail the design, the trial gets that failure."""
    outputs = {name: reading.value for name, reading in trial.readings.items() if not reading.failure}
    if trial.failure:
        return outputs
    try:
        outputs, trial.failure = complete(trial.answer)
    except InputError as error:
        trial.failure = f"the simulator's answer does not fit the problem: {error}"
    return dict(plain(outputs))


def _show_outputs(
    trial: Trial, outputs: dict[str, Any], problem: Problem, screen: _Screen, title: str = "Outputs"
) -> None:
    lines = []
    for name in trial.readings | outputs:
        reading = trial.readings.get(name)
        if reading and reading.failure:
            lines.append(f"{name}: {reading.failure}")
        else:
            source = f"   from {reading.source}" if reading else "   computed" * (name in problem.computed)
            lines.append(assignments({name: outputs[name]}, problem)[0] + source)
        lines += quoted(reading.lines if reading else ())
    if lines:
        screen.section(title, lines)


def _design_to_try(problem: Problem, folder: Path, words: list[str], spark_id: int | None) -> dict[str, Any]:
    start = _centre(problem) if spark_id is None else evaluation_in(open_study(folder), spark_id).params[0]
    if not words:
        return start if spark_id is not None else _within_rules(problem, start, fixed=())
    given = read_words(problem, words)
    pairs = [(name, given.get(name, str(value))) for name, value in start.items()]
    if spark_id is None:
        without_rules = Problem.from_dict(problem.to_dict() | {"rules": []})
        design = _within_rules(problem, read_design(without_rules, pairs), fixed=given)
        pairs = [(name, given.get(name, str(value))) for name, value in design.items()]
    return read_design(problem, pairs)


def _within_rules(problem: Problem, centre: dict[str, Any], fixed: Collection[str]) -> dict[str, Any]:
    """The centre, or if it breaks a rule, a design near it that does not. The `fixed` variables stay."""
    x = problem.to_x(centre)
    if problem.meets_rules(x)[0]:
        return problem.to_params(x)[0]  # with inactive variables held
    levels = {name: centre[name] for name, variable in problem.variables.items() if variable.costs}
    rules = [*problem.rules, *(f"`{n}` == {_literal(centre[n])}" for n in fixed if n not in levels)]
    try:
        narrowed = Problem.from_dict(problem.to_dict() | {"rules": rules})
    except InputError:
        return centre  # which is refused with the rule that it breaks
    say("note: the centre of the box breaks a rule, so this is another design")
    others = IMFWA(narrowed, seed=0, effort="thorough" if levels else "quick").ask(_DRAWN_DESIGNS)
    distances = np.abs((others.x - x) / np.maximum(problem.upper - problem.lower, math.ulp(0))).sum(1)
    return others.params[int(distances.argmin())] | {name: centre[name] for name in fixed} | levels


def _literal(value: Any) -> str:
    """As an expression writes it, in which a backslash is no escape."""
    if isinstance(value, str):
        return f'"{value}"' if "'" in value else f"'{value}'"
    return repr(value)


def _centre(problem: Problem) -> dict[str, Any]:
    """The middle of each range, on its own scale, and the first of choices that have no order."""
    x = []
    for variable in problem.variables.values():
        low, high = variable.low, variable.high
        middle = math.sqrt(low) * math.sqrt(high) if variable.log else low / 2 + high / 2
        if variable.discrete:
            levels = range(variable.n_values if variable.ordered else 1)
            middle = variable.nth(max(bisect_right(levels, middle, key=variable.nth) - 1, 0))
        elif abs((short := float(f"{middle:.12g}")) - middle) < (high - low) / 1000:
            middle = short
        x.append(min(max(middle, low), high))
    return problem.to_params(x)[0]
