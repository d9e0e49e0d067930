"""The command line of one evaluation. A value stays one argument, and is never code for the shell."""

import os
import re
import shlex
import sys
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from asktell_imfwa.errors import InputError

from .placeholders import PLACEHOLDER, Fillable, Placeholder, Samples
from .steps import Invocation

_HARMLESS = re.compile(r"[\w.+/-]+", re.ASCII)
_CODE_FOR_WINDOWS = re.compile(r'[&|<>^%!()",;=\r\n]')
_SHELL_OPERATOR = re.compile(r"[|&;]{1,2}|\d?[<>].*")
_REFERENCES = {"": '"${%s}"', '"': "${%s}", "'": "'\"${%s}\"'"}  # by the quotes that they stand in
# Outside single quotes: what ends as it began and can be skipped, what changes the quoting, and what we do
# not follow. That is a here-document, arithmetic, and what is still open where the value stands.
_SHELL_TOKEN = re.compile(
    r"""(?P<whole>\\.|`[^`\\]*`|\$\{[^{}'"`$]*\}|\$\(\([^()]*\)\))
    |(?P<unknown><<|\$\(\(|\$[{']|`|[$\\]\Z)|\$\(|[()"']|(?<![^\s;&|(])(?:\#|case\b)""",
    re.VERBOSE | re.DOTALL,
)
_BATCH_FILES = (".bat", ".cmd")


class CommandLine:
    def __init__(self, command: list[str] | str, shell: bool, samples: Samples) -> None:
        self.shell = shell
        if isinstance(command, str):
            command = [command] if shell else _split_words(command)
        self.words = [Fillable(word, samples, "command") for word in command]
        if shell:  # so that a refusal comes before the run
            _for_the_shell(self.words[0], partial(_least_harmless, samples=samples))

    def fill(self, values: Mapping[str, Any], program: str | None) -> Invocation:
        """The invocation for these values. `program` is the full path of the first word, if known."""
        if self.shell:
            return _for_the_shell(self.words[0], lambda placeholder: placeholder.fill(values))
        first, *rest = (word.fill(values) for word in self.words)
        if sys.platform == "win32" and (program or first).lower().endswith(_BATCH_FILES):
            for word in self.words[1:]:
                _refuse_code_for_a_batch_file(placeholder.fill(values) for placeholder in word.placeholders)
        return Invocation([program or first, *rest])


def shown(arguments: list[str] | str) -> str:
    """A step as one would type it."""
    return arguments if isinstance(arguments, str) else shlex.join(arguments)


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


def _least_harmless(placeholder: Placeholder, samples: Samples) -> str:
    texts = map(placeholder.formatted, placeholder.examples(samples))
    return next((text for text in texts if not _HARMLESS.fullmatch(text)), "0")


def _refuse_code_for_a_batch_file(texts: Iterable[str]) -> None:
    """Windows gives a batch file's arguments to its shell, and Python does not escape them for that."""
    if text := next(filter(_CODE_FOR_WINDOWS.search, texts), None):
        raise InputError(f"command: a batch file could take {text!r} for code; put it into a template")


def _for_the_shell(line: Fillable, text_of: Callable[[Placeholder], str]) -> Invocation:
    """A value that is not plainly harmless goes by an environment variable, which no shell reads as code."""
    script, environment = "", dict[str, str]()
    for part in line.parts:
        if isinstance(part, str):
            script += part
        elif _HARMLESS.fullmatch(text := text_of(part)):
            script += text
        elif sys.platform == "win32":
            raise InputError(f"Windows' shell could take {text!r} for code; give the command as a list")
        elif (quote := _open_quote(script)) is None:
            raise InputError(
                f"command: cannot be sure that the shell would read {text!r} as it stands after "
                f"{script[-40:]!r}; pass it in env, or put it into a template"
            )
        else:
            name = f"IMFWA_VALUE_{len(environment)}"
            environment[name] = text
            script += _REFERENCES[quote] % name
    return Invocation(script, environment)


def _open_quote(script: str) -> str | None:
    """The quotation mark that is open at the end of `script`, "" if none is, or None if we cannot tell."""
    quotes, position = [""], 0  # one for each level of brackets
    while token := _SHELL_TOKEN.search(script, position):
        word, position, quoted = token[0], token.end(), bool(quotes[-1])
        if token["whole"] or (quoted and word in ("'", "$'", "#", "(", ")", "<<", "case")):
            continue
        if token["unknown"] or (word == "case" and len(quotes) > 1):  # whose ) closes nothing
            return None
        if word in ("'", "#"):
            position = script.find("\n" if word == "#" else "'", position) + 1
            if not position:
                return "'" if word == "'" else ""
        elif word == '"':
            quotes[-1] = "" if quoted else '"'
        elif word in ("$(", "("):
            quotes.append("")
        elif word == ")" and len(quotes) > 1:
            quotes.pop()
    return quotes[-1]
