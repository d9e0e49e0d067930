"""The fingerprint of a Python function: its code, and all of the user's code and data that this names.

The function's source says which names it uses, down to attributes and keys as in `config.load`, and each is
followed to its present value. The rest of the user's script does not count, so its budget may change. Neither
do comments, docstrings and layout, the insides of installed libraries, or the folders of absolute paths.

Some data differs from run to run of the same script: what the code itself changes, such as a cache or a count
of calls, and what comes from the clock or the process. It counts only by the statement that assigns it, and
so does a library's object.
"""

import ast
import inspect
import sys
from argparse import Namespace
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from enum import Enum
from functools import cached_property, partial
from importlib.util import find_spec
from numbers import Number
from pathlib import Path, PurePath
from types import FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any, TypeAlias

import numpy as np

from ..study.fingerprint import Fingerprint, digest
from .function_source import Source, Use, without_comments

# The methods by which lists, dicts, sets and queues change, which their frozen kin lack.
_CHANGING = {name for kind in (list, dict, set, deque) for name in dir(kind)}.difference(
    dir(tuple), dir(frozenset), dir(Mapping)
)
_METHODS = (FunctionType, staticmethod, classmethod, property, cached_property)
_MISSING = object()
_DEEPEST = 50  # levels of data and calls, beyond which nothing counts

Arguments: TypeAlias = Mapping[int | str, Any]  # that are bound already, by position or by name


def of_function(function: Any, role: str) -> Fingerprint:
    """`role` names the part that holds the function's own code."""
    changing: set[Any] = set()
    _Walk(function, role, changing)  # which finds out what the code changes
    return {
        part: [digest(repr(list(texts)))] for part, texts in _Walk(function, role, changing).parts.items()
    }


class _Walk:
    """Gathers the texts of each part of a fingerprint.

    Args:
        changing: What the code is found to change: the id of each such object, and for a name or an
            attribute that it assigns, the owner and the name.
    """

    def __init__(self, function: Any, role: str, changing: set[Any]) -> None:
        self.parts: dict[str, dict[str, None]] = {}
        self._changing = changing
        self._seen: dict[Any, Any] = {}  # it holds on to the values, so that their ids stay theirs
        self._depth = 0
        inner = function.func if isinstance(function, partial) else function
        self._own_package = str(getattr(inner, "__module__", "")).partition(".")[0]
        self._add(role, self._describe_callable(function, {}, is_root=True) or type(function).__name__)

    def _add(self, part: str, text: str) -> str:
        if text:
            self.parts.setdefault(part, {})[text] = None
        return part

    def _describe(self, value: Any) -> str:
        """A text for a value, or none if it cannot be told. Code that it leads to gets its own parts."""
        if isinstance(value, str | PurePath) and PurePath(value).is_absolute():
            return PurePath(value).name if PurePath(value).suffix else "a folder"
        if value is None or isinstance(value, Number | str | bytes | PurePath | Enum | range):
            return repr(value.item() if isinstance(value, np.generic) else value)
        if id(value) in self._changing or self._depth > _DEEPEST:
            return ""
        self._depth += 1
        text = self._describe_callable(value, {}) or self._describe_data(value)
        self._depth -= 1
        return text

    def _describe_callable(self, value: Any, given: Arguments, is_root: bool = False) -> str | None:
        if isinstance(value, partial):
            arguments = _bound(value.args, dict([*value.keywords.items(), *given.items()]))
            return self._describe_callable(value.func, arguments, is_root)
        if isinstance(value, MethodType):
            return self._describe_callable(value.__func__, _bound([value.__self__], given), is_root)
        if isinstance(value, FunctionType) and self._is_users(value.__globals__):
            code = self._read(value, given)
            return code if is_root else self._add(f"code of {value.__qualname__}", code)
        if inspect.getattr_static(value, "__wrapped__", None) is not None:  # by a cache or a compiler, say
            return self._describe_callable(value.__wrapped__, given, is_root)
        if inspect.isroutine(value) or isinstance(value, np.ufunc):
            return f"{getattr(value, '__name__', '')}{list(map(self._describe, given.values()))}"
        if (is_root or given) and isinstance(call := getattr(type(value), "__call__", None), FunctionType):  # noqa: B004
            return self._describe_callable(MethodType(call, value), given, is_root)
        return None

    def _describe_data(self, value: Any) -> str:
        if id(value) in self._seen:
            return str(self._seen[id(value)][1])
        self._seen[id(value)] = value, "itself"
        if isinstance(value, dict):
            text = repr([(self._describe(key), self._describe(item)) for key, item in value.items()])
        elif isinstance(value, list | tuple):
            text = repr(list(map(self._describe, value)))
        elif isinstance(value, set | frozenset):
            text = repr(sorted(map(self._describe, value)))
        elif isinstance(value, np.ndarray) or type(value).__module__.startswith("pandas"):
            array = np.asarray(value)
            text = repr(array.tolist()) if array.dtype.hasobject else digest(array.tobytes())
        elif not self._can_enter(value):
            text = value.__name__ if isinstance(value, type | ModuleType) else ""
        elif isinstance(value, ModuleType):
            text = self._read_module(value.__name__, getattr(value, "__file__", None))
        else:
            text = self._describe_object(value)
        self._seen[id(value)] = value, text and digest(text)
        return text and digest(text)

    def _describe_object(self, value: Any) -> str:
        """One of the user's classes, or an object of it, as a whole. Methods are read once for each class."""
        kind = _class_of(value)
        bases = [base for base in kind.__mro__ if self._can_enter(base)]
        members = {name: member for base in reversed(bases) for name, member in vars(base).items()}
        methods = [name for name, member in members.items() if isinstance(member, _METHODS)]
        if (key := (kind, value is kind)) not in self._seen:
            self._seen[key] = value
            for name in methods:
                if not _is_generated(members[name]):
                    self._describe(_attribute(value, name))
        names = [name for name in members | dict(getattr(value, "__dict__", {})) if name not in methods]
        data = [name for name in names if not name.startswith("__") and (kind, name) not in self._changing]
        return repr([kind.__name__, *((name, self._describe(_attribute(value, name))) for name in data)])

    def _read_module(self, name: str, file: str | None) -> str:
        with suppress(OSError, SyntaxError, ValueError):  # it has no source
            self._add(f"code of {name}", without_comments(Path(file or "").read_bytes()))
        return name

    def _read(self, function: FunctionType, given: Arguments) -> str:
        """The text of a function's code, after following all that it uses."""
        if (key := (id(function), *map(id, given.values()))) in self._seen:
            return ""
        self._seen[key] = function, given
        source = Source(function)
        scope = _scope(function, source, given)
        for use in source.uses():
            if ast.unparse(use.steps[0]) in scope:
                self._follow(use, scope, source, function.__module__)
        # Only the source could tell which data is constant, so without it only further code counts.
        for value in () if source.is_found else filter(callable, scope.values()):
            self._describe_callable(value, {})
        for name in source.imports():
            spec = None if name in sys.stdlib_module_names else find_spec(name)
            if spec and self._is_users({"__name__": name, "__file__": spec.origin}):
                self._read_module(name, spec.origin)
        return source.text()

    def _follow(self, use: Use, scope: Mapping[str, Any], source: Source, module: str) -> None:
        """Go along a use while it leads through dicts and the user's objects, and describe its end."""
        names, rest = [ast.unparse(use.steps[0])], use.steps[1:]
        value, place = scope[names[0]], (module, names[0])
        while rest and (inner := self._step(value, rest[0], is_target=use.is_assigned and len(rest) == 1)):
            value, place = inner
            names.append(ast.unparse(rest.pop(0)))
        if use.is_assigned and not rest:
            self._changing.add(place)
        elif use.is_assigned or use.has_item_assigned or (rest and getattr(rest[0], "attr", "") in _CHANGING):
            self._changing.add(id(value))
        text = "" if place in self._changing else self._describe(value)
        if not text or any(map(source.is_from_surroundings, names)):
            text = "\n".join(ast.unparse(node) for name in names for node in source.assignments(name))
        self._add(f"value of {names[-1]}", text)

    def _step(self, value: Any, step: ast.expr, is_target: bool) -> tuple[Any, Any] | None:
        """What an attribute or a key leads to, and the place by which `changing` knows it."""
        if isinstance(step, ast.Attribute) and self._can_enter(value):
            owner = value.__name__ if isinstance(value, ModuleType) else _class_of(value)
            return _attribute(value, step.attr), (owner, step.attr)
        is_fixed_dict = isinstance(value, dict) and not is_target and id(value) not in self._changing
        if isinstance(step, ast.Subscript) and is_fixed_dict:
            return value.get(ast.literal_eval(step.slice), _MISSING), None
        return None

    def _can_enter(self, value: Any) -> bool:
        if isinstance(value, ModuleType):
            return self._is_users(vars(value))
        module = _class_of(value).__module__
        namespace = vars(sys.modules[module]) if module in sys.modules else {"__name__": module}
        return isinstance(value, SimpleNamespace | Namespace) or self._is_users(namespace)

    def _is_users(self, module: Mapping[str, Any]) -> bool:
        """Whether a module, given by its names, is the user's own, as the function's package is."""
        package = str(module.get("__name__")).partition(".")[0]
        if package in sys.stdlib_module_names or package == "asktell_imfwa":
            return False
        is_installed = any(
            part.endswith("-packages") for part in PurePath(module.get("__file__") or "").parts
        )
        return package == self._own_package or not is_installed


def _class_of(value: Any) -> type:
    return value if isinstance(value, type) else type(value)


def _is_generated(method: Any) -> bool:
    """Such as a dataclass's `__init__`, which has no source, and differs between versions of Python."""
    function = inspect.unwrap(method)
    return (
        isinstance(function, FunctionType)
        and function.__name__.startswith("__")
        and not Source(function).is_found
    )


def _bound(arguments: Any, given: Arguments) -> Arguments:
    """Arguments by position, ahead of those that are given already."""
    later = {key + len(arguments) if isinstance(key, int) else key: value for key, value in given.items()}
    return {**dict(enumerate(arguments)), **later}


def _scope(function: FunctionType, source: Source, given: Arguments) -> dict[str, Any]:
    """The values that a function's names have before it is called."""
    code = function.__code__
    scope = {
        name: function.__globals__[name] for name in source.global_names() if name in function.__globals__
    }
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # it has no value yet
            scope[name] = cell.cell_contents
    parameters = code.co_varnames[: code.co_argcount]
    scope |= dict(zip(parameters[::-1], (function.__defaults__ or ())[::-1], strict=False))
    scope |= function.__kwdefaults__ or {}
    by_position: dict[int | str, str] = dict(enumerate(parameters))
    return scope | {by_position.get(key, str(key)): value for key, value in given.items()}


def _attribute(holder: Any, name: str) -> Any:
    """A property is not run, but stands for its code."""
    found = inspect.getattr_static(_class_of(holder), name, None)
    if isinstance(found, property) and found.fget:
        return MethodType(found.fget, holder)
    if isinstance(found, cached_property):
        return MethodType(found.func, holder)
    return getattr(holder, name, _MISSING)
