"""Reads further outputs from the folders that a study has kept."""

from collections.abc import Collection, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from asktell_imfwa import Problem
from asktell_imfwa.errors import InputError
from asktell_imfwa.expressions import ExpressionError
from asktell_imfwa.state.carrying import UnfitError, usable

from ...study.fingerprint import Fingerprint
from ..cases import Case, Cases
from ..protocol import EvaluationError
from .fingerprint import of_readings, reading_of
from .folders import Folders
from .outputs.layouts import FirstLayouts
from .prepared_command import PreparedCommand
from .settings import CommandSettings


class KeptFolders:
    """Without `settings` there is no command, and only the lists of the cases can be had."""

    def __init__(self, study: Path, settings: CommandSettings | None, problem: Problem, cases: Cases) -> None:
        self._settings, self._problem, self._cases = settings, problem, cases
        self._folders, self._layouts = Folders.of(study), FirstLayouts()
        parts = of_readings(settings, cases.outputs) if settings else {}
        self.readings = {
            name: {part: parts[part]} for name in cases.outputs if (part := reading_of(name)) in parts
        }

    @cached_property
    def program(self) -> Fingerprint:
        return self._command.what_runs() if self._settings else {}

    def read(self, spark: int, design: Mapping[str, Any], names: Collection[str]) -> dict[str, Any]:
        of_cases = {name: self._cases.lists[name] for name in names if name in self._cases.lists}
        if not (names := [name for name in names if name not in of_cases]) or self._settings is None:
            return of_cases
        each = [self._read_case(spark, design, names, case) for case in self._cases.each]
        return of_cases | {
            n: np.hstack([one[n] for one in each]) if self._cases else each[0][n] for n in names
        }

    @cached_property
    def _command(self) -> PreparedCommand:
        assert self._settings is not None
        return PreparedCommand(self._settings, self._problem, local=False, cases=self._cases)

    def _read_case(
        self, spark: int, design: Mapping[str, Any], names: list[str], case: Case
    ) -> dict[str, Any]:
        if not (folder := self._folders.root / str(spark) / case.folder).is_dir():
            raise UnfitError(f"there is no folder to read {names[0]} from")
        command = self._command
        if command.settings.parse:
            try:
                found = self._cases.read(command.parse(folder))[0]
            except (EvaluationError, InputError) as error:
                raise UnfitError(_first_line(error, command.settings)) from None
        else:
            found = self._read_files(folder, command.values(design, spark, 0, case), names)
        for name in names:
            if usable(found, name) is None:
                raise UnfitError(f"{name} has no value")
        return dict(found)

    def _read_files(self, folder: Path, values: Mapping[str, Any], names: list[str]) -> dict[str, Any]:
        command = self._command
        try:
            everything = command.read(folder, values)
        except ExpressionError as error:
            raise UnfitError(f"a placeholder has no value: {error}") from None
        readings = self._layouts.judge({name: everything[name] for name in names})
        for name, reading in readings.items():
            if reading.failure:
                raise UnfitError(_first_line(reading.failure, command.settings))
            if command.came_along(folder, name, values):
                raise UnfitError(f"the file with {name} is only a copy of an input")
        self._layouts.learn(readings)
        return {name: reading.value for name, reading in readings.items()}


def _first_line(failure: object, settings: CommandSettings) -> str:
    return str(settings.all_secrets().mask(str(failure))).partition("\n")[0]
