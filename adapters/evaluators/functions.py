"""Functions that study.toml names, as in "model.py:simulate"."""

import importlib
import importlib.util
import sys
from collections.abc import Callable
from functools import reduce
from pathlib import Path
from types import ModuleType
from typing import Any

from asktell_imfwa.errors import InputError, SimulatorError, did_you_mean

from .protocol import raised


class NamedFunction:
    """Travels to another process as its name, so each worker imports the module for itself."""

    def __init__(self, name: str, folder: Path) -> None:
        source, _, attribute = name.rpartition(":")
        if not source or not attribute:
            raise InputError(f'a function is named like "model.py:simulate"; got {name!r}')
        self._name, self._folder = name, folder
        module = _import(source, folder)
        try:
            function: Any = reduce(getattr, attribute.split("."), module)
        except AttributeError:
            raise InputError(f"{source} has no {attribute!r}{did_you_mean(attribute, dir(module))}") from None
        if not callable(function):
            raise InputError(f"{name} must be a function; got {type(function).__name__}")
        self.function: Callable[[Any], Any] = function

    def __call__(self, argument: Any) -> Any:
        return self.function(argument)

    def __reduce__(self) -> tuple[Any, ...]:
        return NamedFunction, (self._name, self._folder)


def unwrapped(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return function.function if isinstance(function, NamedFunction) else function


def _import(source: str, folder: Path) -> ModuleType:
    """Import a file or a module, such that it finds the modules beside it."""
    path = folder / source if source.endswith(".py") else None
    if path and not path.is_file():
        raise InputError(f"there is no file {path}")
    if (home := str(path.parent if path else folder)) not in sys.path:
        # Before the installed packages, but after the standard library, which a signal.py would break.
        installed = (i for i, entry in enumerate(sys.path) if str(entry).endswith("-packages"))
        sys.path.insert(next(installed, len(sys.path)), home)
    try:
        return _import_file(path) if path else importlib.import_module(source)
    except (Exception, SystemExit) as error:
        raise SimulatorError(f"cannot import {source}: {raised(error)}") from None


def _import_file(path: Path) -> ModuleType:
    # A file such as signal.py, or another study's model.py, must not stand in for the module of that name.
    name = path.stem
    while name in sys.modules or name in sys.stdlib_module_names:
        if getattr(sys.modules.get(name), "__file__", None) == str(path):
            return sys.modules[name]
        name += "_"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec and spec.loader
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except BaseException:
        del sys.modules[name]
        raise
    return module
