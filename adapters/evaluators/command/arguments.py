"""The command line of one evaluation. A value stays one argument, and is never code for the shell."""

import os
import re
import shlex
import sys
from collections.abc import Mapping
from typing import Any

from asktell_imfwa.errors import InputError

from .placeholders import PLACEHOLDER, Fillable, Samples
from .steps import Invocation

_HARMLESS = re.compile(r"[\w.+/-]+", re.ASCII)
_SHELL_OPERATOR = re.compile(r"[|&;]{1,2}|\d?[<>].*")
_REFERENCES = {"": '"${%s}"', '"': "${%s}", "'": "'\"${%s}\"'"}  # by the quotes that they stand in


class CommandLine:
    def __init__(self, command: list[str] | str, shell: bool, samples: Samples) -> None:
        self.shell = shell
        if isinstance(command, str):
            command = [command] if shell else _split_words(command)
        self.words = [Fillable(word, samples, "command") for word in command]

    def fill(self, values: Mapping[str, Any], program: str | None) -> Invocation:
        """The invocation for these values. `program` is the full path of the first word, if known."""
        if self.shell:
            return _for_the_shell(self.words[0], values)
        first, *rest = (word.fill(values) for word in self.words)
        return Invocation([program or first, *rest])


def _split_words(line: str) -> list[str]:
    """Split as a shell would, but leave placeholders whole."""
    placeholders = (match[0] for match in PLACEHOLDER.finditer(line))
    masked = PLACEHOLDER.sub("\0", line)
    try:
        words = shlex.split(masked.replace("\\", "\\\\") if os.name == "nt" else masked)
    except ValueError as error:
        raise InputError(f"command: {str(error).lower()} in {line!r}") from None
    unquoted = re.sub(r"""'[^']*'|"[^"]*\"""", "_", masked).split()
    if operator := next(filter(_SHELL_OPERATOR.fullmatch, unquoted), None):
        raise InputError(f"command: {operator!r} means something only to a shell; set shell to true for one")
    return [re.sub("\0", lambda _: next(placeholders), word) for word in words]


def _for_the_shell(line: Fillable, values: Mapping[str, Any]) -> Invocation:
    """A value that is not plainly harmless goes by an environment variable, which no shell reads as code."""
    script, environment = "", dict[str, str]()
    for part in line.parts:
        if isinstance(part, str):
            script += part
        elif _HARMLESS.fullmatch(text := part.fill(values)):
            script += text
        elif sys.platform == "win32":
            raise InputError(f"Windows' shell could take {text!r} for code; give the command as a list")
        else:
            name = f"IMFWA_VALUE_{len(environment)}"
            environment[name] = text
            script += _REFERENCES[_open_quote(script)] % name
    return Invocation(script, environment)


def _open_quote(script: str) -> str:
    """The quotation mark that is open at the end of `script`, if any."""
    quotes = [""]  # one for each level of $(...)
    for token in re.findall(r"""\\[^']|\$\(|\\'|[)"']""", script, re.DOTALL):
        if quotes[-1] == "'":
            quotes[-1] = "" if token.endswith("'") else "'"
        elif token == "$(":
            quotes.append("")
        elif token == quotes[-1]:
            quotes[-1] = ""
        elif not quotes[-1] and token in ("'", '"'):
            quotes[-1] = token
        elif not quotes[-1] and token == ")" and len(quotes) > 1:
            quotes.pop()
    return quotes[-1]
