"""A `Command` checked against a problem: all that is needed to prepare and read one evaluation."""

import hashlib
import logging
import os
import shlex
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from asktell_imfwa import Problem
from asktell_imfwa.errors import InputError, SimulatorError

from ..protocol import EvaluationError, raised
from .arguments import CommandLine, Invocation
from .contents import STDERR, STDOUT, Contents
from .logs import tail
from .outputs import OutputReader
from .placeholders import Fillable, Samples
from .settings import CommandSettings

_LARGEST_DIGESTED = 16 << 20

logger = logging.getLogger(__name__)


class PreparedCommand:
    """Making one finds every mistake that can be found without running the program.

    Args:
        local: The program will run on this machine, so we can look for it now.
    """

    def __init__(self, settings: CommandSettings, problem: Problem, local: bool) -> None:
        samples = _samples(problem)
        self.settings = settings
        self._line = CommandLine(settings.command, settings.shell, samples)
        self._contents = Contents(settings, samples)
        self._output = Fillable(settings.output or STDOUT, samples, "output")
        self._reader = OutputReader(problem.output_names, settings.patterns)
        first_values = {name: values[0] for name, values in samples.items()}
        self._output_place(first_values)
        self._program = None
        if not settings.shell and not self._line.words[0].placeholders:
            self._program = self._find(self._line.words[0].fill({}), local)

        texts = [*self._line.words, *(template.text for template in self._contents.templates.values())]
        used = {placeholder.name for text in texts for placeholder in text.placeholders}
        if unused := [name for name in problem.variables if name not in used]:
            logger.warning("no template or argument holds {{%s}}, so the program never sees it", unused[0])

    def setup(self) -> dict[str, str]:
        """What a study notes, to announce a change. Moving the study is none."""
        command = self.settings.command
        parts = {"command": command if isinstance(command, str) else shlex.join(command)}
        for place, template in self._contents.templates.items():
            parts[f"template {place.as_posix()}"] = hashlib.sha256(template.data).hexdigest()
        for place, source in self._contents.inputs.items():
            if source.is_file() and os.access(source, os.R_OK) and source.stat().st_size <= _LARGEST_DIGESTED:
                parts[f"input {place.as_posix()}"] = hashlib.sha256(source.read_bytes()).hexdigest()
        parts |= {f"pattern for {name}": pattern.pattern for name, pattern in self.settings.patterns.items()}
        return parts

    def prepare(self, folder: Path, values: Mapping[str, Any]) -> Invocation:
        try:
            self._contents.lay_out(folder, values, self._output_place(values))
        except OSError as error:
            raise SimulatorError(f"cannot prepare the folder {folder}: {error}") from None
        return self._line.fill(values, self._program)

    def read(self, folder: Path, values: Mapping[str, Any]) -> Any:
        if self.settings.parse:
            try:
                return self.settings.parse(folder)
            except (Exception, SystemExit) as error:
                raise raised(error) from None
        place = self._output_place(values)
        if not (folder / place).is_file():
            raise EvaluationError(f"the program wrote no {place}")
        try:
            return self._reader.read(folder / place)
        except OSError as error:
            raise EvaluationError(f"cannot read {place}: {error.strerror}") from None

    def evidence(self, folder: Path, values: Mapping[str, Any]) -> str:
        """What helps to understand a failure: a file that was forgotten, and the ends of the logs."""
        notes = []
        output = self._output_place(values)
        invocation = self._line.fill(values, self._program).arguments
        for word in invocation.split() if isinstance(invocation, str) else invocation[1:]:
            beside = os.path.isfile(Path(self.settings.base, word))  # noqa: PTH113 (any word, however long)
            if beside and Path(word) != output and not (folder / word).exists():
                notes.append(f"{word} is not in the evaluation's folder: list it under inputs or templates")
        for place in dict.fromkeys([output, Path(STDOUT), Path(STDERR)]):
            if (folder / place).is_file() and (end := tail(folder / place)):
                notes.append(f"--- the end of {place}\n{end}")
        return "\n".join(notes)

    def _output_place(self, values: Mapping[str, Any]) -> Path:
        place = Path(self._output.fill(values))
        if place.anchor or os.pardir in place.parts or not place.parts:
            raise InputError(
                f"output: expected a file inside the evaluation's own folder; got {str(place)!r}"
            )
        if place in self._contents.templates:
            raise InputError(f"output: {place} is a template, which could pass for an answer")
        self._contents.refuse_linked(place)
        return place

    def _find(self, program: str, local: bool) -> str | None:
        """The program's full path, or None if it is to be found when it runs."""
        base, path = Path(self.settings.base), Path(program).expanduser()
        if path.name == program:
            if not local:
                return None
            if found := shutil.which(program):
                return str(Path(found).absolute())
            hint = f"; for the one in {base}, write ./{program}" if (base / program).is_file() else ""
            raise SimulatorError(f"there is no program {program!r} on the PATH{hint}")
        if not path.is_absolute() and os.pardir not in path.parts and self._contents.provides(path):
            return None
        if local and not shutil.which(base / path):
            complaint = "is not executable" if (base / path).exists() else "does not exist"
            raise SimulatorError(f"the program {base / path} {complaint}")
        return str(base / path)


def _samples(problem: Problem) -> Samples:
    low, high = problem.to_params([problem.lower, problem.upper])
    samples = {
        name: list(variable.choices) or [low[name], high[name]]
        for name, variable in problem.variables.items()
    }
    return {**samples, "id": [0]}
