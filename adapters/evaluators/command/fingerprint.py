"""The fingerprint of a command: what it runs, on which files, and how its outputs are read.

A file counts by its contents and its place in the evaluation's folder, so the study may move.
"""

import hashlib
import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from ...study.config import FILE_NAME
from ...study.fingerprint import Fingerprint, digest, shortened
from ..function_fingerprint import of_function
from ..function_source import without_comments
from ..functions import unwrapped
from . import originals
from .arguments import shown
from .contents import Contents
from .settings import CommandSettings

# A larger file would take too long to read at each start, and counts by its size and its time of change.
_LARGEST_READ = 256 << 20
_LARGEST_SCRIPT = 1 << 20
# Pygments' lexer for a script, by its suffix or by the program in its first line.
_LANGUAGES = {
    "py": "python",
    "python": "python",
    "sh": "bash",
    "bash": "bash",
    "zsh": "bash",
    "m": "octave",
    "octave": "octave",
    "jl": "julia",
    "julia": "julia",
    "r": "r",
    "rscript": "r",
    "pl": "perl",
    "perl": "perl",
    "tcl": "tcl",
    "lua": "lua",
    "bat": "batch",
    "ps1": "powershell",
}
_INTERPRETER = re.compile(rb"#!\s*(?:\S*/)?(?:env\s+)?([a-zA-Z]+)")
_WORD = re.compile(r"""[^\s"'=;|&<>()]+""")


def of_program(
    settings: CommandSettings, contents: Contents, first_words: Iterable[str | None], subfolder: str
) -> Fingerprint:
    """The parts that the program sees.

    Args:
        first_words: The path of each step's program, if known.
        subfolder: Where it runs within an evaluation's folder.
    """
    files = {
        f"template {place.as_posix()}": _of_data(one.data, place) for place, one in contents.templates.items()
    }
    for kind, sources in (("input", contents.inputs), ("link", contents.links)):
        for place, file in _files_in(sources, leave_out=contents.links.values() if kind == "input" else ()):
            if place not in contents.templates:
                files[f"{kind} {place.as_posix()}"] = _of_file(file)
    # A secret changes no value, and even its digest would help to guess it.
    environment = {
        f"environment variable {name}": [digest(text)] for name, text in settings.public_env.items()
    }
    lists = {
        "list of files": [
            digest(repr([sorted(part.partition(" ")[2] for part in files), str(contents.stdin)]))
        ],
        "list of environment variables": [digest(repr(sorted(environment)))],
    }
    return _of_command(settings, first_words, subfolder) | files | environment | lists


def reading_of(name: str) -> str:
    return f"reading of {name}"


def of_readings(settings: CommandSettings, outputs: Iterable[str]) -> Fingerprint:
    """The parts for how each output and each extra is read."""
    parts = of_function(unwrapped(settings.parse), "function that parses") if settings.parse else {}
    for name in (*outputs, *settings.patterns, *settings.read):
        entry, pattern = settings.read.get(name), settings.patterns.get(name)
        rule = {"file": settings.output} | (entry.model_dump(exclude_defaults=True) if entry else {})
        rule.pop("varies", None)  # which changes no value
        if entry and entry.column and settings.ignore:  # which may take rows out of a table
            rule["ignore"] = settings.ignore
        how = [sorted(rule.items()), pattern and (pattern.pattern, pattern.flags), settings.parse is None]
        parts[reading_of(name)] = [digest(repr(how))]
    return parts


def _of_command(settings: CommandSettings, first_words: Iterable[str | None], subfolder: str) -> Fingerprint:
    """The command, and the programs that it names by their paths, unless they are installed."""
    text = " && ".join(map(shown, settings.steps))
    words = [word for step in settings.steps if isinstance(step, list) for word in step] + _WORD.findall(text)
    # Any other relative path leads into the evaluation's folder, whose contents count anyway.
    folder = Path(settings.base, "evaluations", "0", subfolder)
    paths = {
        word: originals.path_of(folder, word)
        for word in words
        if word.startswith("..") or Path(word).is_absolute()
    }
    programs = {word: path for word, path in paths.items() if _is_program(path)}
    portable = repr(settings.steps)
    for word, path in programs.items():
        portable = portable.replace(repr(word)[1:-1], path.name)
    portable = portable.replace(repr(settings.base)[1:-1], os.curdir)
    own = [
        path
        for path in (*programs.values(), *map(Path, filter(None, first_words)))
        if not _is_installed(path)
    ]
    parts = {f"program {path.name}": _of_file(path) for path in own if path.is_file()}
    return {"command": [digest(text), digest(portable)]} | parts


def _is_program(path: Path) -> bool:
    """Any other file that a command names may be one that it writes, such as a log."""
    if not os.path.isfile(path):  # noqa: PTH113 (any word, however long)
        return False
    is_executable = os.access(path, os.X_OK) and (path.suffix in ("", ".exe") or _is_installed(path))
    return is_executable or path.suffix[1:].lower() in _LANGUAGES


def _is_installed(path: Path) -> bool:
    return path.parent in (Path(sys.executable).parent, *map(Path, os.get_exec_path()))


def _files_in(sources: Mapping[Path, Path], leave_out: Iterable[Path]) -> Iterator[tuple[Path, Path]]:
    """Each file's place and source. Version control changes by itself, and study.toml with the budget."""
    for place, source in sources.items():
        for file in originals.stamps(source, [*leave_out, source / ".git", source / FILE_NAME]):
            yield place / file.relative_to(source), file


def _of_file(file: Path) -> list[str]:
    status = file.stat()
    if status.st_size > _LARGEST_READ or not os.access(file, os.R_OK):
        return [digest(repr((status.st_size, int(status.st_mtime))))]
    if status.st_size <= _LARGEST_SCRIPT:
        return _of_data(file.read_bytes(), file)
    with file.open("rb") as opened:
        return [shortened(hashlib.file_digest(opened, "sha256").hexdigest())]


def _of_data(data: bytes, file: Path) -> list[str]:
    """A script is also unchanged while all but its comments is."""
    interpreter = _INTERPRETER.match(data)
    language = _LANGUAGES.get((interpreter[1].decode() if interpreter else file.suffix[1:]).lower())
    if language is None or len(data) > _LARGEST_SCRIPT:
        return [digest(data)]
    if language == "python":
        with suppress(SyntaxError, ValueError, RecursionError):  # which placeholders may cause
            return [digest(data), digest(without_comments(data))]
    return [digest(data), digest(_without_comments(data.decode("latin-1"), language))]


def _without_comments(script: str, language: str) -> str:
    """A script without its comments and its empty lines. What stands in strings stays as it is."""
    from pygments.lexers import get_lexer_by_name
    from pygments.token import Comment, String, Text

    kept, space = [], "\n"
    for kind, text in get_lexer_by_name(language).get_tokens(script):
        # A sign that touches a word may well be part of it, whatever the lexer says.
        if kind in (Comment, Comment.Single, Comment.Multiline) and (space or text[:1].isspace()):
            space += "\n" * text.endswith("\n")
        elif kind in Text and not text.strip():
            space += text
        else:
            code = text if kind in String else text.rstrip()
            kept += [space[max(space.rfind("\n"), 0) :], code]
            space = text[len(code) :]
    return "".join(kept)
