"""Writes docs/api.md from the signatures and the Google-style docstrings of the public names.

A member is for the package's own use, and is left out, if it is declared by a base class whose name begins
with an underscore. So is one that only another library calls. What `Study` shares with `IMFWA` is described
only there.
"""

import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property
from importlib import import_module
from inspect import Parameter
from pathlib import Path
from types import FunctionType, MethodType
from typing import Any, NamedTuple

from pydantic import BaseModel

from asktell_imfwa import IMFWA
from asktell_imfwa.adapters import Study

PAGE = Path(__file__).with_name("api.md")
PUBLIC_MODULES = [
    "asktell_imfwa",
    "asktell_imfwa.adapters",
    "asktell_imfwa.adapters.study",
    "asktell_imfwa.adapters.report",
    "asktell_imfwa.adapters.plots",
    "asktell_imfwa.adapters.integrations.optuna",
    "asktell_imfwa.adapters.integrations.gest",
    "asktell_imfwa.adapters.integrations.pymoo",
    "asktell_imfwa.benchmarks",
    "asktell_imfwa.indicators",
]
INTRODUCTION = """# Python reference

Every public name is on this page; any other module is private. `make docs` writes it from the docstrings."""

PROPERTIES = (property, cached_property)
SECTION = re.compile(r"^(Args|Attributes|Returns|Yields|Raises|Examples?):\n((?:    .*\n|\n)+)", re.MULTILINE)


class Entry(NamedTuple):
    """A public name, or a member such as "IMFWA.ask"."""

    name: str
    thing: Any

    @property
    def doc(self) -> str:
        return inspect.cleandoc(self.thing.__doc__ or "")

    @property
    def parameters(self) -> list[Parameter]:
        """Without annotations, whose text differs between versions of Python."""
        if not callable(self.thing) or is_error(self.thing):
            return []
        return [
            parameter.replace(annotation=parameter.empty)
            for name, parameter in signature_of(self.thing).parameters.items()
            # A variable takes `**unknown` only to refuse it with a clear message.
            if name not in ("self", "unknown") and not name.startswith("_")
        ]


def signature_of(thing: Any) -> inspect.Signature:
    if not (inspect.isclass(thing) and issubclass(thing, BaseModel)):
        return inspect.signature(thing)
    # What pydantic gives as a model's signature changes when the model is first used.
    if "__init__" in vars(thing):
        return inspect.signature(thing.__init__)
    parameters = []
    for name, field in thing.model_fields.items():
        default = Parameter.empty if field.is_required() else field.get_default(call_default_factory=True)
        parameters.append(Parameter(name, Parameter.KEYWORD_ONLY, default=default))
    return inspect.Signature(parameters)


def is_error(thing: Any) -> bool:
    return inspect.isclass(thing) and issubclass(thing, Exception)


def home_of(thing: Any) -> str:
    """The public module under which a name is described, where several export it."""
    return max((name for name in PUBLIC_MODULES if thing.__module__.startswith(name)), key=len)


def entries(module_name: str) -> Iterator[Entry]:
    """The names that are described under a module, each class followed by its members."""
    module = import_module(module_name)
    for name in sorted(module.__all__, key=lambda name: is_error(getattr(module, name))):
        thing = getattr(module, name)
        if home_of(thing) == module_name:
            yield Entry(name, thing)
            if inspect.isclass(thing):
                yield from members(thing)


def members(cls: type) -> Iterator[Entry]:
    """A class's public properties, then its methods, with those of the bases in its own module."""
    owners = [owner for owner in cls.__mro__ if owner.__module__ == cls.__module__]
    own = {name: member for owner in owners for name, member in vars(owner).items() if name[0] != "_"}
    for name in sorted(own, key=lambda name: not isinstance(own[name], PROPERTIES)):
        member = getattr(cls, name, None)
        if not isinstance(member, (FunctionType, MethodType, *PROPERTIES)):
            continue
        bases = [base for base in cls.__mro__[1:] if name in vars(base)]
        internal = any(base.__name__.startswith("_") for base in bases)
        foreign = any(not base.__module__.startswith("asktell_imfwa") for base in bases)
        hook = foreign and (not member.__doc__ or member.__doc__.startswith("Optuna calls this"))
        if not (internal or hook or (cls is Study and hasattr(IMFWA, name))):
            yield Entry(f"{cls.__name__}.{name}", member)


def title(entry: Entry) -> str:
    """How it is called. Properties, and classes that users do not build, have only their names."""
    if not callable(entry.thing) or (inspect.isclass(entry.thing) and "Args:" not in entry.doc):
        return f"`{entry.name}`"
    call = f"{entry.name}{inspect.Signature(entry.parameters)}"
    return f"`{'async ' * inspect.iscoroutinefunction(entry.thing)}{call}`"


def section(heading: str, body: str) -> str:
    body = textwrap.dedent(body).strip()
    if heading.startswith("Example"):
        return f"```pycon\n{body}\n```"
    items = [" ".join(item.split()) for item in re.split(r"\n(?=\S)", body)]
    if heading in ("Returns", "Yields"):
        return f"*{heading}:* {' '.join(items)}"
    items = [re.sub(r"^([\w*, .]+): ", r"`\1`: ", item) for item in items]
    if len(items) == 1:
        return f"*{heading}:* {items[0]}"
    return f"*{heading}:*\n" + "\n".join(f"- {item}" for item in items)


def markdown(doc: str) -> str:
    text = SECTION.sub(lambda match: section(*match.groups()) + "\n\n", doc + "\n").strip()
    return re.sub(r"\bdocs/(\w+\.md)\b", r"[\1](\1)", text)


def describe(entry: Entry) -> str:
    text = markdown(entry.doc)
    if "." in entry.name:
        # A member is one item of a list, in which only paragraphs of prose need blank lines.
        text = re.sub(r"\n\n(\*\w+:\*)(.*(?:\n- .*)*)", nested_item, text)
        return f"- **{title(entry)}** {textwrap.indent(text, '  ').lstrip()}".rstrip()
    if is_error(entry.thing):
        bases = " and ".join(f"`{base.__name__}`" for base in entry.thing.__bases__)
        text = f"Derives from {bases}. {text}"
    borrowed = "same arguments as" in entry.doc
    call = "" if borrowed or title(entry) == f"`{entry.name}`" else f"{title(entry)}\n\n"
    return f"\n### {entry.name}\n\n{call}{text}\n"


def nested_item(match: re.Match[str]) -> str:
    return f"\n- {match[1]}" + match[2].replace("\n", "\n  ")


def page() -> str:
    parts = [INTRODUCTION]
    for name in PUBLIC_MODULES:
        module = import_module(name)
        parts.append(f"\n## `{name}`\n\n{markdown(Entry(name, module).doc)}")
        for public in module.__all__:
            if (home := home_of(getattr(module, public))) != name:
                parts.append(f"\n[`{public}`](#{public.lower()}) can be imported from here or from `{home}`.")
        parts.extend(map(describe, entries(name)))
    return re.sub(r"\n{3,}", "\n\n", "\n".join(parts)).rstrip() + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
