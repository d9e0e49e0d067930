"""What an evaluation's folder starts with: the templates, the inputs and the links, and nothing else."""

import logging
import os
import shutil
import stat
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from asktell_imfwa.errors import InputError, did_you_mean

from ...text import code_page, encoding_doubt, unicode_encoding
from .folders import remove
from .outputs.files import with_byte_order
from .placeholders import Fillable, Samples
from .settings import CommandSettings
from .steps import STDERR, STDOUT, STEPS

logger = logging.getLogger(__name__)


class Template:
    """A file that is written again byte for byte as the user saved it, but for its placeholders."""

    def __init__(self, path: Path, samples: Samples) -> None:
        try:
            self.data, self._mode = path.read_bytes(), stat.S_IMODE(path.stat().st_mode)
        except OSError as error:
            raise InputError(f"templates: cannot read {path}: {error.strerror}") from None
        words = [
            *samples,
            *(value for values in samples.values() for value in values if isinstance(value, str)),
        ]
        encoding = unicode_encoding(self.data) or code_page(self.data, words) or "cp1252"
        self._encoding = with_byte_order(encoding, self.data)
        self._errors = "surrogatepass" if self._encoding.endswith(("-le", "-be")) else "surrogateescape"
        try:
            self.text = Fillable(self.data.decode(self._encoding, self._errors), samples, str(path))
            texts = [str(value) for one in self.text.placeholders for value in one.examples(samples)]
            "".join(texts).encode(self._encoding)
        except UnicodeError as error:
            raise InputError(f"templates: {path}: {error}; save it as UTF-8") from None
        except InputError as error:
            doubt = encoding_doubt(self.data, words)
            hint = f" (if the name is right, save the file as UTF-8: {doubt})" if doubt else ""
            raise InputError(f"{error}{hint}") from None
        if not "".join(texts).isascii() and (doubt := encoding_doubt(self.data, words)):
            logger.warning("%s: %s. If choices come out garbled in it, save it as UTF-8", path, doubt)

    def write(self, path: Path, values: Mapping[str, Any]) -> None:
        path.write_bytes(self.text.fill(values).encode(self._encoding, self._errors))
        path.chmod(self._mode | stat.S_IWUSR)


class Contents:
    """Each template, input and link, by its place in the folder."""

    def __init__(self, settings: CommandSettings, samples: Samples) -> None:
        self._base = Path(settings.base)
        templates = self._locate("templates", settings.templates)
        self.inputs = self._locate("inputs", settings.inputs)
        self.links = self._locate("links", settings.links)
        self.stdin = None
        for place, source in self._locate("stdin", [settings.stdin] if settings.stdin else []).items():
            self.stdin = place
            if place not in self.inputs and not any(map(place.is_relative_to, self.links)):
                templates.setdefault(place, source)
        self.templates = {place: Template(source, samples) for place, source in templates.items()}
        self._logs = [Path(STDOUT), Path(STDERR), *([Path(STEPS)] if len(settings.steps) > 1 else [])]
        for place in [*self.templates, *self.inputs, *self._logs]:
            self.refuse_linked(place)
        for place in self.templates:
            if place in self._logs:
                raise InputError(f"templates: the name {place} is taken by the program's log")

    def refuse_linked(self, place: Path) -> None:
        """Writing through a link would change the user's original, for all evaluations at once."""
        for link in self.links:
            if place.is_relative_to(link):
                raise InputError(f"links: {place} is written anew each time, so {link} cannot be linked")

    def provides(self, place: Path) -> bool:
        return any(place.is_relative_to(own) for own in (*self.templates, *self.inputs, *self.links))

    def lay_out(self, folder: Path, values: Mapping[str, Any], outputs: Collection[Path]) -> None:
        remove(folder)
        folder.mkdir(parents=True)
        for place in (*self.inputs, *self.links, *self.templates, *outputs):
            (folder / place).parent.mkdir(parents=True, exist_ok=True)
        for place, source in self.inputs.items():
            _copy(source, folder / place, ours=folder.parent)
        for place, source in self.links.items():
            (folder / place).symlink_to(source, source.is_dir())
        for place, template in self.templates.items():
            template.write(folder / place, values)
        for place in (*outputs, *self._logs):
            # An old one may have come along with a folder of inputs. Otherwise it is not asked for, since
            # a network disk would remember that it was missing when another machine has written it.
            if any(_folded(place).is_relative_to(_folded(own)) for own in (*self.inputs, *self.templates)):
                (folder / place).unlink(missing_ok=True)

    def _locate(self, key: str, paths: Iterable[str]) -> dict[Path, Path]:
        """A path below the base keeps its folders; of any other, the last part is left."""
        sources: dict[Path, Path] = {}
        for path in paths:
            source = Path(os.path.normpath(self._base / Path(path).expanduser()))
            if not source.exists():
                siblings = []
                with suppress(OSError):
                    siblings = [sibling.name for sibling in source.parent.iterdir()]
                raise InputError(f"{key}: there is no {source}{did_you_mean(source.name, siblings)}")
            place = source.relative_to(self._base) if source.is_relative_to(self._base) else Path(source.name)
            if sources.setdefault(place, source) != source:
                raise InputError(f"{key}: {sources[place]} and {source} would both become {place}")
        return sources


def _folded(place: Path) -> Path:
    return Path(str(place).casefold())


def _copy(source: Path, target: Path, ours: Path) -> None:
    """A copy that the program may write to. It leaves out our own folders, which an input may contain."""
    if source.is_dir():
        target.mkdir(exist_ok=True)
        for child in source.iterdir():
            if child not in (ours, ours.parent) and child.exists():
                _copy(child, target / child.name, ours)
    elif source.is_file() or not source.exists():  # but no socket or pipe
        shutil.copyfile(source, target)
        found = source.stat()
        target.chmod(stat.S_IMODE(found.st_mode) | stat.S_IWUSR)
        os.utime(target, ns=(found.st_atime_ns, found.st_mtime_ns))  # or make would build everything again
