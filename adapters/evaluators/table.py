"""Reads a simulator from the [evaluate] table of a study.toml."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

from asktell_imfwa import Problem
from asktell_imfwa.errors import InputError, did_you_mean

from .cases import Cases
from .command.rereading import KeptFolders
from .command.settings import Command, CommandSettings, as_table
from .dask import dask_executor
from .functions import NamedFunction
from .protocol import Simulator
from .simulators import Batching, make_simulator


def check_keys(table: dict[str, Any], run_keys: Iterable[str]) -> None:
    """Refuse keys that are unknown or do not go together. `run_keys` are those that the runner reads."""
    common = ["cases", "scheduler", *run_keys]
    keys = {"command": [*CommandSettings.model_fields], "function": ["function", *Batching.model_fields]}
    known = [*keys["command"], *keys["function"], *common]
    for key in table:
        if key not in known:
            raise InputError(
                f"unknown key {key!r}{did_you_mean(key, known)}; expected one of {', '.join(known)}"
            )
    kinds = [kind for kind in keys if kind in table]
    if len(kinds) != 1:
        raise InputError(f"expected either a command or a function; got {'both' if kinds else 'neither'}")
    for key in table:
        if key not in (*keys[kinds[0]], *common):
            raise InputError(f"{key} does not go with a {kinds[0]}")
    if "slurm" in table and "scheduler" in table:
        raise InputError("expected either slurm or the address of a Dask scheduler; got both")


@contextmanager
def simulator_in(table: dict[str, Any], problem: Problem, folder: Path) -> Iterator[Simulator]:
    """The simulator that a checked table in `folder` names, connected to its scheduler if it has one."""
    simulate = _simulate(table, folder)
    address = _text(table, "scheduler")
    with dask_executor(address) if address else nullcontext() as executor:
        yield make_simulator(simulate, problem, executor, table.get("vectorized", False), table.get("cases"))


def kept_folders(
    table: dict[str, Any] | None, run_keys: Iterable[str], problem: Problem, folder: Path
) -> KeptFolders:
    """Those of the study in `folder`, as its table would read them."""
    if table:
        check_keys(table, run_keys)
    simulate = _simulate(table, folder) if table and "command" in table else None
    settings = simulate.settings if isinstance(simulate, Command) else None
    return KeptFolders(folder, settings, problem, Cases((table or {}).get("cases"), problem))


def names_the_same(stored: dict[str, Any], table: dict[str, Any], folder: Path) -> bool:
    """Whether a table in `folder` may name the simulator whose `as_table` is `table`, or empty for None."""
    if not stored or "function" in stored or "parse" in stored:
        return not table  # Python code, which cannot be compared
    with suppress(InputError, TypeError):
        if isinstance(command := _simulate(stored, folder.resolve()), Command):
            cases = {"cases": stored["cases"]} if stored.get("cases") else {}
            return (own := as_table(command.settings, folder)) is not None and own | cases == table
    return False


def _simulate(table: dict[str, Any], folder: Path) -> Command | NamedFunction:
    if (function := _text(table, "function")) is not None:
        return NamedFunction(function, folder)
    keywords = {key: value for key, value in table.items() if key in CommandSettings.model_fields}
    keywords["base"] = base = folder / Path(_text(table, "base") or "").expanduser()
    if (parse := _text(table, "parse")) is not None:
        keywords["parse"] = NamedFunction(parse, base.resolve())
    return Command(**keywords)


def _text(table: dict[str, Any], key: str) -> str | None:
    if not isinstance(value := table.get(key), str | None):
        raise InputError(f"{key}: expected text; got {value!r}")
    return value
