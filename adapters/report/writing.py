"""Puts the page together, with its style, its scripts and its data inside it, and writes it."""

import html
import json
import logging
import os
import time
from contextlib import suppress
from importlib.resources import files
from os import PathLike
from pathlib import Path
from string import Template
from typing import Any

from asktell_imfwa import IMFWA, Result
from asktell_imfwa.errors import InputError, StorageError, import_extra

from ..study import Study
from .contents import page_data

logger = logging.getLogger(__name__)

# Each uses those before it.
_SCRIPTS = """
    data text elements selection address charts tables answer fit limits front twins sheet held curves
    drivers designs parallel history problem paper main
"""
# The browser itself then refuses any request. Plotly saves a picture by way of data: and blob: images.
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
_POLICY_OF_FOLLOWER = f"{_POLICY}; frame-src 'self' file:"  # it looks at its own file


def write_report(
    study: Study | IMFWA | Result | str | PathLike[str], path: str | PathLike[str] | None = None
) -> Path:
    """Write the HTML report. This works during a run too, and replaces an earlier report.

    Args:
        study: A `Study` or its folder, an `IMFWA`, or a `Result`.
        path: An .html file, or an existing folder in which to write report.html. The default is the study's
            folder. With a read-only study, or with none, it is NAME-report.html in the working directory.

    Returns:
        The path of the file that was written.

    Raises:
        InputError: `path` is neither a folder nor a name that ends in .html or .htm, or `study` names
            a folder without a study.
        StorageError: The study is damaged, or the file cannot be written.
        MissingExtraError: plotly is not installed.

    Example:
        >>> import tempfile
        >>> from asktell_imfwa import Problem
        >>> from asktell_imfwa.adapters import Study
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     study = Study.create(folder, Problem.box([0], [1], n_objectives=2))
        ...     ids = study.add([[0.1], [0.9]], [[1, 2], [2, 1]])
        ...     write_report(study).name
        'report.html'
    """
    return write_page(study if isinstance(study, Study | IMFWA | Result) else Study.open(study), path)


def write_page(
    source: Study | IMFWA | Result, path: str | PathLike[str] | None, follows: bool = False
) -> Path:
    """A page that `follows` loads itself anew whenever its file has been replaced."""
    plotly = str(import_extra("plotly.offline", "report").get_plotlyjs())
    name = source.path.resolve().name if isinstance(source, Study) else "imfwa"
    spare = Path(f"{name}-report.html")
    if path is not None:
        target = _html_file(Path(path).expanduser())
    else:
        target = _html_file(source.path) if isinstance(source, Study) else spare.absolute()
    page = _render(name if isinstance(source, Study) else target.stem, page_data(source), plotly, follows)
    try:
        _replace(target, page)
    except StorageError as error:
        if path is not None:
            raise
        _replace(target := spare.absolute(), page)
        logger.warning("%s; it is in the working directory instead", error)
    return target


def _render(title: str, contents: dict[str, Any], plotly: str, follows: bool) -> str:
    script = "\n".join(_asset(f"{name}.js") for name in _SCRIPTS.split())
    data = json.dumps(contents | {"follows": follows}, separators=(",", ":"), allow_nan=False)
    return Template(_asset("page.html")).substitute(
        title=html.escape(title),
        policy=_POLICY_OF_FOLLOWER if follows else _POLICY,
        edition=time.time_ns(),
        following=_asset("following.js"),
        style=_asset("page.css"),
        # With no "<" in it, no text can end the script element or open a comment.
        data=data.replace("<", "\\u003c"),
        plotly=plotly,
        script=f'"use strict";\n{script}',
    )


def _asset(name: str) -> str:
    return (files(__package__) / "page" / name).read_text(encoding="utf-8")


def _html_file(path: Path) -> Path:
    if path.is_dir():
        return path / "report.html"
    # This also keeps a typing mistake from overwriting a journal or a sheet.
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"the report's path must be a folder or end in .html; got {str(path)!r}")
    return path


def _replace(path: Path, page: str) -> None:
    """All or nothing, so that a browser never shows half a report. Several processes may write at once."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_text(page, encoding="utf-8", errors="backslashreplace")
        draft.replace(path)
    except OSError as error:
        raise StorageError(f"cannot write the report to {path}: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            draft.unlink()
