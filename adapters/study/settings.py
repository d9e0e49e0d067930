"""Which settings hold: the latest change, whether by an argument, a call or an edit of study.toml."""

from collections.abc import Mapping
from typing import Any

from asktell_imfwa import IMFWA, Problem
from asktell_imfwa.settings import read_settings

from .config import OF_VARIANT, SETTINGS, plain_settings
from .records import Record, unnumbered
from .state import StudyState

_STARTS_ANEW = "every evaluation is kept, and the search starts anew from them"


def start_record(
    problem: Problem, given: Mapping[str, Any], variant: Mapping[str, Any] | None = None
) -> Record:
    """The record for the optimiser's arguments `given`, with a seed drawn if they have none.

    It holds every setting, so that no later default changes the study. It also holds which of them were
    given, since the others follow a change of the variant. `variant` is a whole table to keep in force.
    """
    given = {"seed": IMFWA(problem).seed, **plain_settings(problem, {**given, "budget": None})}
    optimizer = IMFWA(problem, **{name: value for name, value in given.items() if name != "baseline"})
    table = dict(variant or optimizer.settings.model_dump(mode="json"))
    settings = {"seed": optimizer.seed, "archive_size": optimizer.archive_size, "variant": table}
    settings |= {"baseline": given["baseline"]} if "baseline" in given else {}
    return {"op": "start", "settings": settings, "given": given}


def start_anew(state: StudyState) -> None:
    """For a study whose journal today's search cannot replay."""
    state.perform([unnumbered(state.notes["start"])])
    state.notices.append(
        f"the search is not the one that wrote this study, as after an upgrade; {_STARTS_ANEW}"
    )


def follow_file(state: StudyState, in_file: dict[str, Any]) -> None:
    """Take over what has been edited in study.toml since the journal last took note of it."""
    noted = state.notes.get("file", {}).get("settings", {})
    edits = {name: in_file.get(name) for name in SETTINGS if in_file.get(name) != noted.get(name)}
    if "variant" in edits:
        edits = {name: in_file[name] for name in OF_VARIANT if name in in_file} | edits
        edits.setdefault("tolerance", None)
    if edits:
        with state.one_step():
            state.perform([{"op": "file", "settings": in_file}])
            _change(state, edits, by="file")


def follow_arguments(state: StudyState, given: Mapping[str, Any]) -> None:
    """Take over the arguments of a run, which have been through `plain_settings`."""
    changes = dict(given)
    if "budget" not in changes and (budget := budget_after_trial(state)) is not None:
        changes["budget"] = budget
    with state.one_step():
        _change(state, changes, by="run")


def budget_after_trial(state: StudyState) -> int | None:
    """The budget in study.toml, if a run has set a smaller one: a short trial must not limit what follows."""
    budget, in_file = state.ledger.budget, state.notes.get("file", {}).get("settings", {}).get("budget")
    by_run = state.notes.get("budget", {}).get("by") == "run"
    return (
        int(in_file) if by_run and budget is not None and in_file is not None and in_file > budget else None
    )


def set_budget(state: StudyState, budget: int | None, by: str) -> None:
    """Change the budget, and record whether a "file", a "run" or a "call" did it."""
    if budget != state.ledger.budget:
        state.perform([{"op": "budget", "budget": budget, "by": by}])


def _change(state: StudyState, changes: Mapping[str, Any], by: str) -> None:
    problem, start = state.ledger.problem, state.notes["start"]
    # Version 1 recorded only the settings that were given.
    earlier = settings = dict(start["given" if "given" in start else "settings"])
    # What a variant's table names is a later word than the keywords of earlier runs.
    if isinstance(variant := changes.get("variant"), dict):
        settings = {name: value for name, value in settings.items() if name not in variant}
    if read_settings(variant or "extended").name == "paper":
        settings = settings | {"tolerance": None}
    settings = settings | dict(changes)
    if settings.get("seed") is None:
        settings["seed"] = state.seed
    record = start_record(problem, settings, _variant_to_keep(state, earlier, settings))
    new = IMFWA(problem, **record["settings"] | {"baseline": None})
    if "budget" in changes:
        set_budget(state, changes["budget"], by)
    before, after = _in_force(state, start), _in_force(new, record)
    if before != after:
        state.perform([record])
        if len(state.ledger):
            changed = [
                "the baseline" if name == "baseline" else f"{name} from {value!r} to {after[name]!r}"
                for name, value in before.items()
                if after.get(name, value) != value
            ]
            state.notices.append(f"changed {' and '.join(changed)}; {_STARTS_ANEW}")


def _variant_to_keep(
    state: StudyState, earlier: Mapping[str, Any], now: Mapping[str, Any]
) -> dict[str, Any] | None:
    """Naming the same variant again changes nothing, even if its defaults are no longer what they were."""
    if (earlier.get("variant") or "extended") != (now.get("variant") or "extended"):
        return None
    fresh = read_settings(now.get("variant") or "extended", *map(now.get, OF_VARIANT)).model_dump(mode="json")
    changed = [name for name in OF_VARIANT if name in fresh and earlier.get(name) != now.get(name)]
    return state.settings.model_dump(mode="json") | {name: fresh[name] for name in changed}


def _in_force(optimizer: IMFWA | StudyState, start: Record) -> dict[str, Any]:
    of_variant = optimizer.settings.model_dump(mode="json")
    name = of_variant.pop("name")
    own = {
        "seed": optimizer.seed,
        "archive_size": optimizer.archive_size,
        "baseline": start["settings"].get("baseline"),
    }
    return own | {"variant": name, **of_variant}
