"""Which settings hold: the latest change, whether by an argument, a call or an edit of study.toml."""

from collections.abc import Mapping
from typing import Any

from asktell_imfwa import IMFWA
from asktell_imfwa.settings import read_settings

from .config import OF_VARIANT, SETTINGS
from .starts import STARTS_ANEW, given_in, start_record
from .state import State


def edits_in_file(state: State, in_file: dict[str, Any]) -> dict[str, Any]:
    """What has been edited in study.toml since the journal last took note of it."""
    noted = state.notes.get("file", {}).get("settings", {})
    edits = {name: in_file.get(name) for name in SETTINGS if in_file.get(name) != noted.get(name)}
    if "variant" in edits:
        edits = {name: in_file[name] for name in OF_VARIANT if name in in_file} | edits
        edits.setdefault("tolerance", None)
    return edits


def follow_file(state: State, in_file: dict[str, Any]) -> None:
    """Take over the edits of study.toml."""
    if edits := edits_in_file(state, in_file):
        with state.one_step():
            state.note({"op": "file", "settings": in_file})
            _change(state, edits, by="file")


def follow_arguments(state: State, given: Mapping[str, Any]) -> None:
    """Take over the arguments of a run, which have been through `plain_settings`."""
    changes = dict(given)
    if "budget" not in changes and (budget := budget_after_trial(state)) is not None:
        changes["budget"] = budget
    with state.one_step():
        _change(state, changes, by="run")


def budget_after_trial(state: State) -> int | None:
    """The budget in study.toml, if a run has set a smaller one: a short trial must not limit what follows."""
    budget, in_file = state.optimizer.budget, state.notes.get("file", {}).get("settings", {}).get("budget")
    by_run = state.notes.get("budget", {}).get("by") == "run"
    return (
        int(in_file) if by_run and budget is not None and in_file is not None and in_file > budget else None
    )


def set_budget(state: State, budget: int | None, by: str) -> None:
    """Change the budget, and record whether a "file", a "run" or a "call" did it."""
    if budget != state.optimizer.budget:
        state.perform([{"op": "budget", "budget": budget, "by": by}])


def _change(state: State, changes: Mapping[str, Any], by: str) -> None:
    old = state.optimizer
    earlier = settings = given_in(state.notes["start"])
    # What a variant's table names is a later word than the keywords of earlier runs.
    if isinstance(variant := changes.get("variant"), dict):
        settings = {name: value for name, value in settings.items() if name not in variant}
    if read_settings(variant or "extended").name == "paper":
        settings = settings | {"tolerance": None}
    settings = settings | dict(changes)
    if settings.get("seed") is None:
        settings["seed"] = old.seed
    record = start_record(old.problem, settings, _variant_to_keep(old, earlier, settings))
    new = IMFWA(old.problem, **record["settings"])
    if "budget" in changes:
        set_budget(state, changes["budget"], by)
    before, after = _in_force(old), _in_force(new)
    if before != after:
        state.start(record)
        if any(old.counts.values()):
            changed = [
                f"{name} from {value!r} to {after[name]!r}"
                for name, value in before.items()
                if after.get(name, value) != value
            ]
            state.notices.append(f"changed {' and '.join(changed)}; {STARTS_ANEW}")


def _variant_to_keep(old: IMFWA, earlier: Mapping[str, Any], now: Mapping[str, Any]) -> dict[str, Any] | None:
    """Naming the same variant again changes nothing, even if its defaults are no longer what they were."""
    if (earlier.get("variant") or "extended") != (now.get("variant") or "extended"):
        return None
    fresh = read_settings(now.get("variant") or "extended", *map(now.get, OF_VARIANT)).model_dump(mode="json")
    changed = [name for name in OF_VARIANT if name in fresh and earlier.get(name) != now.get(name)]
    return old.settings.model_dump(mode="json") | {name: fresh[name] for name in changed}


def _in_force(optimizer: IMFWA) -> dict[str, Any]:
    of_variant = optimizer.settings.model_dump(mode="json")
    name = of_variant.pop("name")
    return {"seed": optimizer.seed, "archive_size": optimizer.archive_size, "variant": name, **of_variant}
