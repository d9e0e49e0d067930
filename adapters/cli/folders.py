"""Commands that make and repair study folders."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from asktell_imfwa.errors import InputError, counted

from ..display.wording import first_few
from .options import Changed, Folder, Json, open_study
from .terminal import announce, command_line

if TYPE_CHECKING:
    from asktell_imfwa import Problem

    from ..study.config import Config

_STARTER = {"model.py": "starter_model.txt", "study.toml": "starter.toml"}
_LISTED_LINES = 20


def init(
    folder: Folder,
    old: Annotated[
        Path | None,
        Option("--from", metavar="OLD", help="Carry over the evaluations of this study that still fit."),
    ] = None,
    words: Annotated[
        list[str] | None,
        Option("--value", metavar="NAME=VALUE", help="What a new variable was in OLD. May be repeated."),
    ] = None,
    changed: Changed = None,
    as_json: Json = False,
) -> None:
    """Make a study folder, with a small example to edit.

    With --from, the new study takes over what an old one has evaluated, for instance after widening a bound.
    Put the changed study.toml into DIR first; if there is none, it is copied from OLD.

    \b
    Example:
      imfwa init runs/filter
      imfwa init runs/wider --from runs/filter
      imfwa init runs/walls --from runs/filter --value wall=2.0
    """
    if old is not None:
        _init_from(folder, old, words or [], changed, as_json)
        return
    if words or changed:
        raise InputError(
            f"{'--value' if words else '--changed'} speaks of an old study, so it needs --from OLD"
        )
    config = folder / "study.toml"
    if config.exists() or (folder / "journal.jsonl").exists():
        raise InputError(f"{folder} is a study already. To see it: {command_line('status', folder)}")
    folder.mkdir(parents=True, exist_ok=True)
    for name, source in _STARTER.items():
        if not (folder / name).exists():
            _copy_whole(Path(__file__).with_name(source), folder / name)
    announce(
        f"Wrote {config}. Describe your problem in it, and then:\n"
        f"  {command_line('run', folder)}        to let it call your simulator, or\n"
        f"  {command_line('ask', folder, '-n', 8)}   for a sheet of designs to evaluate yourself",
        {"study": str(folder)},
        as_json,
    )


def _init_from(folder: Path, old: Path, words: list[str], changed: Changed, as_json: bool) -> None:
    from ..study import carry_over
    from ..study.config import read_config

    lines = []
    if not (folder / "study.toml").exists():
        copied = _copy_study(old, folder, read_config(old))
        lines.append(f"Copied {first_few(copied, _LISTED_LINES)} from {old}.")
    done = carry_over(folder, old, read_values(words, read_config(folder).problem), changed)
    lines.append(f"Carried {counted(done.carried, 'evaluation')} over to {folder}, at no cost to its budget.")
    lines += [f"Left out {count:,}: {reason}." for reason, count in done.left_out.items()]
    if done.outside:
        lines.append(
            f"{done.outside:,} of those carried are infeasible, since a bound or a rule excludes them."
        )
    if done.withdrawn:
        lines.append(
            f"Withdrew {counted(done.withdrawn, 'value')} that {old} has withdrawn or corrected since."
        )
    if done.queued:
        lines.append(f"Queued the best {counted(done.queued, 'design')} of {old}, to be evaluated again.")
    if done.recovered:
        lines.append(f"{done.recovered:,} of those carried had failed, for want of what is no longer needed.")
    if any(reason.endswith("is a new variable") for reason in done.left_out):
        lines.append(
            "To carry those too, say what each new variable was: run this again with --value NAME=VALUE."
        )
    data = {"study": str(folder), "carried": done.carried, "left_out": done.left_out}
    announce("\n".join(lines), data, as_json)


def read_values(words: list[str], problem: "Problem") -> dict[str, Any]:
    """`carry_over` checks the names and the values."""
    values: dict[str, Any] = {}
    for word in words:
        name, sign, text = (part.strip() for part in word.partition("="))
        if not sign or name in values:
            raise InputError(f"--value: expected NAME=VALUE, once for each new variable; got {word!r}")
        values[name] = text
        if name in problem.variables and text not in problem.variables[name].choices:
            try:
                values[name] = text.lower() == "true" if text.lower() in ("true", "false") else float(text)
            except ValueError:
                if not problem.variables[name].choices:
                    raise InputError(f"--value: {name} must be a number, such as 2.5; got {text!r}") from None
    return values


def _copy_study(old: Path, new: Path, settings: "Config") -> list[str]:
    """Copy study.toml and what it names within `old`. It comes last, so that a repeat finishes the work."""
    from ..evaluators.command import originals

    home, evaluate = old.resolve(), settings.evaluate or {}
    base = originals.path_of(home, str(evaluate.get("base", "")))

    def within(names: list[str]) -> list[Path]:
        found = (path for name in names if name for path in originals.find(base, name)[1])
        return [path for path in dict.fromkeys(found) if path.is_relative_to(home)]

    links, copies = within(_listed(evaluate, "links")), within(_simulator_files(evaluate))
    sheets = (originals.path_of(home, read["source"]["file"]) for read in settings.sheets.values())
    copies += [path for path in dict.fromkeys(sheets) if path.is_file() and path.is_relative_to(home)]
    config = home / "study.toml"
    files = [path for copy in copies for path in originals.walk(copy, leave_out=[*links, config])]
    for source in [*files, *links, config]:
        target = new / source.relative_to(home)
        if os.path.lexists(target):
            continue
        target.parent.mkdir(parents=True, exist_ok=True)
        if source in links:
            target.symlink_to(source, source.is_dir())
        elif source.is_dir():
            target.mkdir()
        else:
            _copy_whole(source, target)
    return [path.relative_to(home).as_posix() for path in (*copies, config)]


def _simulator_files(evaluate: dict[str, Any]) -> list[str]:
    """The files to copy. A Python file comes with the modules beside it, which it may import."""
    names = [name for key in ("templates", "inputs", "stdin") for name in _listed(evaluate, key)]
    for function in (*_listed(evaluate, "function"), *_listed(evaluate, "parse")):
        source = function.rpartition(":")[0]
        if source.endswith(".py"):
            names.append(str(Path(source).with_name("*.py")))
        else:
            names += [source.partition(".")[0], "*.py"]
    command = evaluate.get("command")
    has_steps = isinstance(command, list) and all(isinstance(step, list) for step in command)
    for step in command if has_steps and command else [command]:
        names += map(str, (step if isinstance(step, list) else str(step or "").split())[:1])  # the program
    return names


def _listed(evaluate: dict[str, Any], key: str) -> list[str]:
    """`run` checks the table, so here it may hold anything."""
    value = evaluate.get(key, [])
    return [str(item) for item in (value if isinstance(value, list) else [value])]


def _copy_whole(source: Path, target: Path) -> None:
    """The copy appears under its name only when it is complete."""
    from ..evaluators.command import originals
    from ..study.storage import disk

    draft = target.with_name(f".{target.name}.new")
    with disk.writing(target):
        try:
            originals.copy_file(source, draft)
            with draft.open("ab") as file:
                disk.sync_file(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def salvage(folder: Folder, as_json: Json = False) -> None:
    """Save every sound record of a damaged journal.

    The damaged original is kept beside the new journal. A sound journal is left as it is.

    \b
    Example:
      imfwa salvage runs/filter
    """
    from ..study import salvage as salvage_journal

    done = salvage_journal(folder)
    lines = first_few(done.damaged_lines, _LISTED_LINES)
    counts = ", ".join(f"{count:,} {status}" for status, count in open_study(folder).counts.items())
    message = (
        f"Saved {counted(done.kept, 'record')}{f'; damaged lines: {lines}' if lines else ''}.\n"
        f"The study now holds {counts}. The original journal is kept as {done.original}."
    )
    announce(
        message if done.original else f"The journal is sound, with {counted(done.kept, 'record')}.",
        {
            "kept": done.kept,
            "damaged_lines": done.damaged_lines,
            "original": done.original and str(done.original),
        },
        as_json,
    )
