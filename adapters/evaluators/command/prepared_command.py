"""A `Command` checked against a problem. An evaluation has three parts, which may happen in three places:

1. `prepare` lays out its folder and gives a `Job`, which is plain data.
2. `steps.run_steps`, or a scheduler, runs the job's steps and learns their `Ending`.
3. `conclude` turns the ending and the folder into an answer. It needs nothing that `prepare` kept in memory.
"""

import errno
import os
import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from asktell_imfwa import Problem
from asktell_imfwa.errors import InputError, SimulatorError
from asktell_imfwa.expressions import Expression, ExpressionError

from ...study.fingerprint import Fingerprint, of_definitions, of_kind
from ...study.storage import disk
from ..cases import NO_CASE, Case, Cases, sources_of
from ..protocol import SLOT_VARIABLE, EvaluationError, LostEvaluationError, exited, raised
from .arguments import CommandLine
from .contents import Contents
from .fingerprint import of_program, of_readings
from .folders import is_full, require_room
from .outputs.folder_reader import FolderReader
from .outputs.layouts import Outputs
from .outputs.readings import Reading, quoted
from .outputs.text_file import tail
from .placeholders import Fillable, samples_of, unseen_variables
from .settings import CommandSettings
from .steps import STDERR, STDOUT, Ending, Invocation, Job
from .watching import Watch

_TEMPORARY_ERRORS = (errno.EAGAIN, errno.ENOMEM, errno.ETXTBSY)
_SHELL_CANNOT_RUN = (126, 127)


class PreparedCommand:
    """Making one finds every mistake that can be found without running the program.

    Args:
        local: The program will run on this machine, so we can look for it now.
    """

    def __init__(
        self, settings: CommandSettings, problem: Problem, local: bool, cases: Cases | None = None
    ) -> None:
        self.settings, self._problem = settings, problem
        self.cases = cases or Cases(None, problem)
        self._names = self.cases.outputs
        samples = self._samples = samples_of(problem, self.cases)
        self._lines = [CommandLine(step, settings.shell, samples) for step in settings.steps]
        self._env = {
            name: Fillable(text, samples, f"env.{name}") for name, text in settings.public_env.items()
        }
        self._secret_env = settings.secret_env
        if unset := [name for name, value in self._secret_env.items() if not value]:
            raise InputError(f"secrets: set the environment variable {unset[0]}, which the program needs")
        self.contents = Contents(settings, samples)
        self._reader = FolderReader(settings, self._names, self.contents, samples)
        self._watched = [
            self._reader.checked(f"{key}: file", Path(line.file))
            for key, lines in (("fail_if", settings.fail_if), ("require", settings.require))
            for line in lines
            if line.file
        ]
        with suppress(ExpressionError):
            self._reader.places({name: values[0] for name, values in samples.items() if values})
        self._programs = [self._find(line, local, first=line is self._lines[0]) for line in self._lines]

    def fingerprint(self) -> Fingerprint:
        return of_kind("command") | self.what_runs() | of_readings(self.settings, self._names)

    def what_runs(self) -> Fingerprint:
        """The part of the fingerprint that the program sees."""
        definitions = of_definitions(self._problem, sorted(self._used_names()))
        program = of_program(self.settings, self.contents, self._programs, self.cases.each[0].folder)
        return program | definitions | self.cases.fingerprint()

    def _used_names(self) -> set[str]:
        """The names that make a difference to what is run or read."""
        entries = self.settings.read.values()
        files = filter(None, [self.settings.output, *(entry.file for entry in entries)])
        texts = [
            *(word for line in self._lines for word in line.words),
            *(template.text for template in self.contents.templates.values()),
            *(Fillable(file, self._samples, "file") for file in files),
            *self._env.values(),
        ]
        used = {name for text in texts for one in text.placeholders for name in one.names.values()}
        used.update(*(Expression(entry.where).names for entry in entries if entry.where))
        return used

    def blind_spot(self) -> str | None:
        """The complaint, if a variable or the cases make no difference to what is run or read."""
        problem, used, of_cases = self._problem, self._used_names(), list(self.cases.lists)
        seen = sources_of(problem, [*used])
        if not seen.isdisjoint(of_cases):  # and then another name may be for the formulas alone
            of_cases = [
                name for name in of_cases if name not in seen | sources_of(problem, [*problem.computed])
            ]
        if not (unseen := unseen_variables(problem, used) + of_cases):
            return None
        placeholders = " or ".join(f"{{{{{name}}}}}" for name in unseen)
        return (
            f"no template, argument or env holds {placeholders}, so the program never sees "
            f"{'them' if unseen[1:] else 'it'}. Add the placeholder, or list its file under templates"
        )

    def values(
        self, design: Mapping[str, Any], spark_id: int, slot: int, case: Case = NO_CASE
    ) -> dict[str, Any]:
        """All that a placeholder or a `where` may name. The user's names win over ours."""
        return {"id": spark_id, "worker": slot, **self.cases.known_values(design, case)}

    def prepare(self, folder: Path, values: Mapping[str, Any], slot: int) -> Job:
        """Make the folder and fill it, and say what is to be run in it."""
        try:
            written = [*self._reader.places(values), *self._watched]
            self.contents.lay_out(folder, values, written)
            self._reader.remove_old_matches(folder, written)
            return self.job(folder, values, slot)
        except ExpressionError as error:
            raise EvaluationError(f"a placeholder has no value: {error}") from None
        except OSError as error:
            if is_full(error):
                with disk.writing(folder):
                    raise
            raise SimulatorError(f"cannot prepare the folder {folder}: {error}") from None

    def job(self, folder: Path, values: Mapping[str, Any], slot: int) -> Job:
        """What `prepare` gives, without touching the folder."""
        env = {SLOT_VARIABLE: str(slot)} | {name: text.fill(values) for name, text in self._env.items()}
        calls = [
            line.fill(values, program) for line, program in zip(self._lines, self._programs, strict=True)
        ]
        steps = [Invocation(call.arguments, env | call.environment) for call in calls]
        stdin = folder / self.contents.stdin if self.contents.stdin else None
        watched = bool(self.settings.fail_if)
        return Job(folder, steps, stdin, self.settings.ok_codes, self._secret_env, watched)

    def watch(self, folder: Path, values: Mapping[str, Any]) -> Watch:
        """The usual files to watch are the logs, and those that the outputs are read from."""
        usual = dict.fromkeys([Path(STDOUT), Path(STDERR), *self._reader.places(values)])

        def find(file: str | None) -> list[Path]:
            places = [Path(file)] if file else usual
            return [path for one in places for path in self._reader.matches(folder, one) or [folder / one]]

        return Watch(self.settings, folder, find)

    def conclude(self, job: Job, ending: Ending, values: Mapping[str, Any]) -> Any:
        """The answer of a job that has ended.

        Raises:
            EvaluationError: A step failed, or an output cannot be read.
            LostEvaluationError: A step cannot start just now.
            SimulatorError: A step cannot start, or a linked original has changed.
            StorageError: The disk is full.
        """
        self.check(job, ending, values)
        try:
            if self.settings.parse:
                return self.parse(job.folder)
            return self.answer(self.read(job.folder, values))
        except EvaluationError as error:
            raise self._with_evidence(error, job, values) from None

    def check(self, job: Job, ending: Ending, values: Mapping[str, Any]) -> None:
        """Raise the failure that an ending stands for, or that `fail_if` or `require` finds, if any."""
        require_room(job.folder)
        self.contents.refuse_changed_originals()
        outcome, who = ending.outcome, "the program"
        if len(job.steps) > 1:
            program = Path(job.steps[ending.step].arguments[0]).name
            who = f"step {ending.step + 1} of {len(job.steps)} ({program})"
        if isinstance(outcome, int) and outcome not in job.ok_codes:
            if self.settings.shell and outcome in _SHELL_CANNOT_RUN:
                raise SimulatorError(f"the shell cannot run it:\n{self.evidence(job, values)}")
            outcome = exited(who, outcome)
        elif isinstance(outcome, OSError):
            outcome = _not_started(outcome, who, job.folder)
        elif isinstance(outcome, EvaluationError) and len(job.steps) > 1:
            outcome = EvaluationError(f"{outcome.cause} in {who}", outcome.detail, outcome.signalled)
        if not isinstance(outcome, int | EvaluationError):
            raise outcome
        watch = self.watch(job.folder, values)
        if failure := watch.look(ended=True):
            failure.signalled = isinstance(outcome, EvaluationError) and outcome.signalled
        if failure := failure or (outcome if isinstance(outcome, EvaluationError) else watch.missing()):
            raise self._with_evidence(failure, job, values)

    def parse(self, folder: Path) -> Any:
        """What the user's `parse` function makes of the folder."""
        assert self.settings.parse
        try:
            return self.settings.parse(folder)
        except (Exception, SystemExit) as error:
            raise raised(error) from None

    def read(self, folder: Path, values: Mapping[str, Any]) -> dict[str, Reading]:
        return self._reader.read(folder, values)

    def came_along(self, folder: Path, name: str, values: Mapping[str, Any]) -> bool:
        return self._reader.came_along(folder, name, values)

    def answer(self, readings: Mapping[str, Reading]) -> dict[str, Any]:
        """The values. An extra that cannot be read is None, and does not cost the evaluation."""
        failures: dict[str, Sequence[str]] = {}
        for name in self._names:
            if failure := readings[name].failure:
                failures[failure] = readings[name].lines
        if not failures:
            outputs = Outputs({name: reading.value for name, reading in readings.items()})
            outputs.readings = readings
            return outputs
        cause, *detail = (line for failure, lines in failures.items() for line in (failure, *quoted(lines)))
        error = EvaluationError(cause, "".join(f"{line}\n" for line in detail))
        error.partial = {name: reading.value for name, reading in readings.items() if not reading.failure}
        raise error

    def evidence(self, job: Job, values: Mapping[str, Any]) -> str:
        """What helps to understand a failure: a file that was forgotten, and the ends of the logs."""
        notes, outputs = [], self._reader.places(values)
        for step in job.steps:
            for word in step.arguments.split() if isinstance(step.arguments, str) else step.arguments[1:]:
                beside = os.path.isfile(Path(self.settings.base, word))  # noqa: PTH113 (any word, however long)
                if beside and Path(word) not in outputs and not (job.folder / word).exists():
                    notes.append(
                        f"{word} is not in the evaluation's folder: list it under inputs or templates"
                    )
        for place in dict.fromkeys([outputs[0], Path(STDOUT), Path(STDERR)]):
            if (job.folder / place).is_file() and (end := tail(job.folder / place)):
                notes.append(f"--- the end of {place}\n{end}")
        return "\n".join(dict.fromkeys(notes))

    def _with_evidence(self, error: EvaluationError, job: Job, values: Mapping[str, Any]) -> EvaluationError:
        fuller = EvaluationError(error.cause, f"{error.detail}{self.evidence(job, values)}", error.signalled)
        fuller.partial = error.partial
        return fuller

    def _find(self, line: CommandLine, local: bool, first: bool) -> str | None:
        """The program's full path, or None if it is to be found when it runs."""
        if self.settings.shell or line.words[0].placeholders:
            return None
        program = line.words[0].fill({})
        base, path = Path(self.settings.base), Path(program).expanduser()
        if path.name == program:
            search = self._env.get("PATH")
            if not local or (search and search.placeholders):
                return None
            if found := shutil.which(program, path=search.fill({}) if search else None):
                return str(Path(found).absolute())
            hint = f"; for the one in {base}, write ./{program}" if (base / program).is_file() else ""
            raise SimulatorError(f"there is no program {program!r} on the PATH{hint}")
        if not path.is_absolute() and os.pardir not in path.parts:
            # An earlier step may build it, and then an old one beside study.toml must not run instead.
            built = not first and (not (base / path).exists() or self._is_named_before(line, path))
            if built or self.contents.provides(path):
                return None
        if local and not shutil.which(base / path):
            complaint = "is not executable" if (base / path).exists() else "does not exist"
            raise SimulatorError(f"the program {base / path} {complaint}")
        return str(base / path)

    def _is_named_before(self, line: CommandLine, program: Path) -> bool:
        earlier = self.settings.steps[: self._lines.index(line)]
        return any(Path(word) == program for step in earlier for word in step[1:])


def _not_started(error: OSError, who: str, folder: Path) -> Exception:
    what = str(error.filename or who) if who == "the program" else who
    message = f"cannot start {what}: {error.strerror}"
    if error.errno in _TEMPORARY_ERRORS:
        return LostEvaluationError(message)
    if error.errno == errno.ENOENT and error.filename and not (folder / error.filename).exists():
        return SimulatorError(message)
    if error.errno in (errno.ENOENT, errno.ENOEXEC):
        message += " (a script needs a first line such as #!/bin/sh, with no byte-order mark or CRLF)"
    return SimulatorError(message)
