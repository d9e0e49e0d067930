"""Commands that make and repair study folders."""

import shutil
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from asktell_imfwa.errors import InputError, counted

from ..display.wording import first_few
from .options import Folder, Json, open_study
from .terminal import announce, command_line

if TYPE_CHECKING:
    from asktell_imfwa import Problem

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
        _init_from(folder, old, words or [], as_json)
        return
    if words:
        raise InputError("--value says what a variable was in an old study, so it needs --from OLD")
    config = folder / "study.toml"
    if config.exists() or (folder / "journal.jsonl").exists():
        raise InputError(f"{folder} is a study already. To see it: {command_line('status', folder)}")
    folder.mkdir(parents=True, exist_ok=True)
    for name, source in _STARTER.items():
        if not (folder / name).exists():
            shutil.copyfile(Path(__file__).with_name(source), folder / name)
    announce(
        f"Wrote {config}. Describe your problem in it, and then:\n"
        f"  {command_line('run', folder)}        to let it call your simulator, or\n"
        f"  {command_line('ask', folder, '-n', 8)}   for a sheet of designs to evaluate yourself",
        {"study": str(folder)},
        as_json,
    )


def _init_from(folder: Path, old: Path, words: list[str], as_json: bool) -> None:
    from ..study import carry_over
    from ..study.config import read_config

    lines = []
    if not (folder / "study.toml").exists():
        evaluate = read_config(old).evaluate or {}
        folder.mkdir(parents=True, exist_ok=True)
        names = [*_simulator_files(evaluate), "study.toml"]
        copied = [name for name in names if _copy_within(old, folder, name)]
        lines.append(f"Copied {', '.join(copied)} from {old}.")
    done = carry_over(folder, old, _read_values(words, read_config(folder).problem))
    lines.append(f"Carried {counted(done.carried, 'evaluation')} over to {folder}, at no cost to its budget.")
    lines += [f"Left out {count:,}: {reason}." for reason, count in done.left_out.items()]
    if done.recovered:
        lines.append(f"{done.recovered:,} of those carried had failed, for want of what is no longer needed.")
    if any(reason.endswith("is a new variable") for reason in done.left_out):
        lines.append(
            "To carry those too, say what each new variable was: run this again with --value NAME=VALUE."
        )
    data = {"study": str(folder), "carried": done.carried, "left_out": done.left_out}
    announce("\n".join(lines), data, as_json)


def _read_values(words: list[str], problem: "Problem") -> dict[str, Any]:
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


def _simulator_files(evaluate: dict[str, Any]) -> list[str]:
    """The files that an [evaluate] table names. `run` checks the table, so here it may hold anything."""
    names = [str(evaluate.get(key, "")).rpartition(":")[0] for key in ("function", "parse")]
    for key in ("templates", "inputs", "stdin"):
        value = evaluate.get(key, [])
        names += map(str, value if isinstance(value, list) else [value])
    return [str(Path(str(evaluate.get("base", "")), name)) for name in names if name]


def _copy_within(old: Path, new: Path, name: str) -> bool:
    source, target = old / name, new / name
    if Path(name).is_absolute() or ".." in Path(name).parts or not source.exists() or target.exists():
        return False
    target.parent.mkdir(parents=True, exist_ok=True)
    if source.is_dir():
        shutil.copytree(source, target, symlinks=True)
    else:
        shutil.copy(source, target)
        target.chmod(target.stat().st_mode | 0o200)  # the old study may be a read-only archive
    return True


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
