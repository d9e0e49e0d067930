"""Which settings hold: the latest word wins, whether it is an argument, a call or an edit of study.toml."""

from collections.abc import Mapping
from typing import Any

from asktell_imfwa import IMFWA, Problem

from .config import SETTINGS
from .state import State

STARTS_ANEW = "every evaluation is kept, and the search starts anew from them"


def plain_settings(problem: Problem, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the optimiser's arguments that are not None, checked, as data that JSON and TOML can hold."""
    given = {name: value for name, value in settings.items() if value is not None}
    probe = IMFWA(problem, **given)
    plain = {name: getattr(probe, name) for name in given if name not in ("variant", "tolerance")}
    if "variant" in given:
        # Defaults are left out, so that a later release can improve them.
        table = {"name": probe.settings.name, **probe.settings.model_dump(mode="json", exclude_defaults=True)}
        plain["variant"] = given["variant"] if isinstance(given["variant"], str) else table
    if "tolerance" in given:
        plain["tolerance"] = float(getattr(probe.settings, "tolerance", 0))
    return plain


def search_settings(problem: Problem, settings: Mapping[str, Any]) -> dict[str, Any]:
    """What a start record holds: all but the budget, with a seed drawn if there is none."""
    plain = plain_settings(problem, {**settings, "budget": None})
    return {"seed": IMFWA(problem).seed} | plain


def follow_file(state: State, in_file: dict[str, Any]) -> None:
    """Take over what has been edited in study.toml since the journal last took note of it."""
    noted = state.notes.get("file", {}).get("settings", {})
    if in_file == noted:
        return
    in_file = plain_settings(state.optimizer.problem, in_file)
    edits = {name: in_file.get(name) for name in SETTINGS if in_file.get(name) != noted.get(name)}
    if edits:
        with state.one_step():
            state.note({"op": "file", "settings": in_file})
            _change(state, edits, by="file")


def follow_arguments(state: State, given: Mapping[str, Any]) -> None:
    """Take over the arguments of a run."""
    changes = plain_settings(state.optimizer.problem, given)
    budget, in_file = state.optimizer.budget, state.notes.get("file", {}).get("settings", {}).get("budget")
    # A short trial run must not cut down the runs that follow it.
    if "budget" not in changes and state.notes.get("budget", {}).get("by") == "run":
        changes["budget"] = budget if budget is None or in_file is None else max(budget, in_file)
    with state.one_step():
        _change(state, changes, by="run")


def set_budget(state: State, budget: int | None, by: str) -> None:
    if budget != state.optimizer.budget:
        state.perform([{"op": "budget", "budget": budget, "by": by}])


def _change(state: State, changes: Mapping[str, Any], by: str) -> None:
    old = state.optimizer
    settings = dict(state.notes["start"]["settings"])
    if isinstance(changes.get("variant"), dict):
        settings.pop("tolerance", None)  # the variant's table has its own
    settings |= changes
    if settings.get("seed") is None:
        settings["seed"] = old.seed
    settings = search_settings(old.problem, settings)
    new = IMFWA(old.problem, **settings)
    if "budget" in changes:
        set_budget(state, changes["budget"], by)
    changed = [
        f"{name} from {getattr(old, name)!r} to {getattr(new, name)!r}"
        for name in ("seed", "archive_size", "settings")
        if getattr(old, name) != getattr(new, name)
    ]
    if changed:
        state.start(settings)
        if any(old.counts.values()):
            state.notices.append(f"changed {' and '.join(changed)}; {STARTS_ANEW}")
