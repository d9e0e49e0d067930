"""Where the report goes."""

import logging
import os
from contextlib import suppress
from os import PathLike
from pathlib import Path

from asktell_imfwa.errors import InputError, StorageError

from ..study import Study
from .contents import gather
from .page import plotly_script, render

logger = logging.getLogger(__name__)


def write_report(study: Study | str | PathLike[str], path: str | PathLike[str] | None = None) -> Path:
    """Write the report on a study, or on a study's folder, and say where it is.

    Args:
        path: an .html file, or a folder for report.html. The default is the study's folder; if that is
            read-only, NAME-report.html in the working directory.
    """
    plotly = plotly_script()
    if not isinstance(study, Study):
        study = Study.open(study)
    name = study.path.resolve().name
    target = _html_file(study.path if path is None else Path(path).expanduser())
    page = render(name, gather(study), plotly)
    try:
        _replace(target, page)
    except StorageError as error:
        if path is not None:
            raise
        target = Path.cwd() / f"{name}-report.html"
        _replace(target, page)
        logger.warning("%s; it is in the working directory instead", error)
    return target


def _html_file(path: Path) -> Path:
    if path.is_dir():
        return path / "report.html"
    # This also keeps a slip of the hand from overwriting a journal or a sheet.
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
