"""Start records, which say with which settings the search goes on from there."""

from collections.abc import Mapping
from typing import Any

from asktell_imfwa import IMFWA, Problem
from asktell_imfwa.settings import variant_of_version_1

from .config import plain_settings
from .storage.lines import Record

STARTS_ANEW = "every evaluation is kept, and the search starts anew from them"


def start_record(
    problem: Problem, given: Mapping[str, Any], variant: Mapping[str, Any] | None = None
) -> Record:
    """The record for the optimiser's arguments `given`, with a seed drawn if they have none.

    It holds every setting, so that no later default changes the study. It also holds which of them were
    given, since the others follow a change of the variant. `variant` is a whole table to keep in force.
    """
    given = {"seed": IMFWA(problem).seed, **plain_settings(problem, {**given, "budget": None})}
    optimizer = IMFWA(problem, **given)
    table = dict(variant or optimizer.settings.model_dump(mode="json"))
    settings = {"seed": optimizer.seed, "archive_size": optimizer.archive_size, "variant": table}
    return {"op": "start", "settings": settings, "given": given}


def given_in(record: Record) -> dict[str, Any]:
    """The arguments that the user chose. Version 1 recorded no others."""
    return dict(record["given" if "given" in record else "settings"])


def settings_in(record: Record, problem: Problem) -> dict[str, Any]:
    """The optimiser's arguments, all but the budget."""
    settings = dict(record["settings"])
    if "given" not in record:
        variant = settings["variant"] = variant_of_version_1(settings.get("variant", "extended"))
        size = min(100 * problem.n_variables, 100_000) if variant["name"] == "paper" else 200
        settings.setdefault("archive_size", size)
    return settings


def repeated(record: Record) -> Record:
    """A start record with the same settings, in the same version of the format."""
    return {key: record[key] for key in ("op", "settings", "given") if key in record}


def is_noisy(record: Record) -> bool:
    variant = record["settings"].get("variant")
    return isinstance(variant, dict) and bool(variant.get("noisy"))
