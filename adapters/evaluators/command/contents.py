"""What an evaluation's folder starts with: the templates, the inputs and the links, and nothing else."""

import codecs
import mmap
import stat
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from asktell_imfwa.errors import InputError, SimulatorError, did_you_mean

from ...formats.text import decode_unicode, unicode_form
from ...study.config import FILE_NAME
from . import originals
from .placeholders import Fillable, Samples
from .settings import CommandSettings
from .steps import STDERR, STDOUT, STEPS


class Template:
    """A file that is written again byte for byte as the user saved it, but for its placeholders."""

    def __init__(self, path: Path, samples: Samples) -> None:
        try:
            self.data, self._mode = path.read_bytes(), stat.S_IMODE(path.stat().st_mode)
        except OSError as error:
            raise InputError(f"templates: cannot read {path}: {error.strerror}") from None
        self._encoding = unicode_form(self.data)
        try:
            # The bytes of a code page pass through, but the letters that they stand for are unknown.
            self.text = Fillable(self.data.decode(self._encoding, "surrogateescape"), samples, str(path))
        except (UnicodeError, InputError):
            self._require_unicode(path)
            raise
        if not all(str(text).isascii() for one in self.text.placeholders for text in one.examples(samples)):
            self._require_unicode(path)

    def _require_unicode(self, path: Path) -> None:
        try:
            decode_unicode(self.data)
        except InputError as error:
            raise InputError(f"templates: {path}: {error}") from None

    def write(self, path: Path, values: Mapping[str, Any]) -> None:
        path.write_bytes(self.text.fill(values).encode(self._encoding, "surrogateescape"))
        path.chmod(self._mode | stat.S_IWUSR)


class Contents:
    """Each template, input and link, by its place in the folder."""

    def __init__(self, settings: CommandSettings, samples: Samples) -> None:
        self._base = Path(settings.base)
        self.inputs: dict[Path, Path] = {}
        self.inputs |= self._locate("inputs", settings.inputs)
        self.links = self._locate("links", settings.links)
        self._linked = self._stamps_of_links()
        templates = self._find_templates(settings.templates)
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

    def refuse_changed_originals(self) -> None:
        """Values that were computed from a changed original do not belong with the earlier ones."""
        if changed := originals.changed(self._linked, self._stamps_of_links()):
            raise SimulatorError(
                f"links: {changed[0]} has changed during the run. If the program writes to it, restore "
                "the original and list it under inputs, which are copied"
            )

    def lay_out(self, folder: Path, values: Mapping[str, Any], outputs: Collection[Path]) -> None:
        """Make the folder, which must not exist, and fill it."""
        folder.mkdir(parents=True)
        for place in (*self.inputs, *self.links, *self.templates):
            (folder / place).parent.mkdir(parents=True, exist_ok=True)
        for place, source in self.inputs.items():
            for path in originals.walk(source, leave_out=self.links.values()):
                target = folder / place / path.relative_to(source)
                if path.is_dir():
                    target.mkdir(exist_ok=True)
                else:
                    originals.copy_file(path, target)
        for place, source in self.links.items():
            (folder / place).symlink_to(source, source.is_dir())
        for place, template in self.templates.items():
            template.write(folder / place, values)
        for place in (*outputs, *self._logs):
            # An old one may have come along with a folder of inputs. Otherwise it is not asked for, since
            # a network disk would remember that it was missing when another machine has written it.
            if any(_folded(place).is_relative_to(_folded(own)) for own in (*self.inputs, *self.templates)):
                (folder / place).unlink(missing_ok=True)

    def _stamps_of_links(self) -> originals.Stamps:
        return {file: stamp for link in self.links.values() for file, stamp in originals.stamps(link).items()}

    def _find_templates(self, paths: Collection[str]) -> dict[Path, Path]:
        """A named file is a template. Of a folder or a pattern, the files without placeholders are inputs."""
        templates = {}
        named = {originals.path_of(self._base, path) for path in paths}
        for place, source in self._locate("templates", paths).items():
            if source in named and not source.is_dir():
                templates[place] = source
            elif not any(map(source.is_relative_to, self.links.values())):
                self.inputs[place] = source
                for path in originals.walk(source, leave_out=self.links.values()):
                    if path.is_file() and path.name != FILE_NAME and _holds_placeholders(path):
                        templates[place / path.relative_to(source)] = path
        return templates

    def _locate(self, key: str, paths: Iterable[str]) -> dict[Path, Path]:
        sources: dict[Path, Path] = {}
        for path in paths:
            start, found = originals.find(self._base, path)
            if not found:
                siblings, missing = [], originals.path_of(self._base, path)
                with suppress(OSError):
                    siblings = [sibling.name for sibling in start.iterdir()]
                raise InputError(f"{key}: there is no {missing}{did_you_mean(missing.name, siblings)}")
            for source in found:
                place = self._place_of(source, start)
                if sources.setdefault(place, source) != source:
                    raise InputError(f"{key}: {sources[place]} and {source} would both become {place}")
        return sources

    def _place_of(self, source: Path, start: Path) -> Path:
        """A path below the base or below an input keeps its folders, and any other what its name matched."""
        for place, folder in {Path(): self._base, **self.inputs}.items():
            if source.is_relative_to(folder):
                return place / source.relative_to(folder)
        return source.relative_to(start)


def _holds_placeholders(path: Path) -> bool:
    """A binary file, which shows by its zero bytes, may have two braces by chance."""
    try:
        if not path.stat().st_size:
            return False
        with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            if data[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
                return data.find(b"{\0{") >= 0
            return data.find(b"\0") < 0 <= data.find(b"{{")
    except OSError as error:
        raise InputError(f"templates: cannot read {path}: {error.strerror}") from None


def _folded(place: Path) -> Path:
    return Path(str(place).casefold())
