"""Evaluates some builds of one design for real, as a small study of their own inside the study's folder.

That study has its own journal and lock, so it runs in parallel, resumes and survives a kill as any study
does, and nothing of it can get into the result. Its problem is the study's, with room for the tolerances.
"""

import json
import logging
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from asktell_imfwa import History, Problem, Real

from ..study import Study
from ..study.creation import create_if_missing
from ..study.fingerprint import Fingerprint, change_between, digest
from ..study.study import fingerprint_of
from .api import simulator_of
from .run import FinishedRun, Run

FOLDER = "verifications"
_DIGITS = 8

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Verification:
    folder: Path
    history: History
    waiting: int
    """How many builds have no answer yet."""
    finished: FinishedRun | None
    """None if the study names no simulator, so that the answers must come by sheet."""


def verify(
    study: Study,
    spark_id: int,
    design: Mapping[str, Any],
    builds: Sequence[Mapping[str, Any]],
    tolerances: Mapping[str, float],
    n: int,
    retry_failed: bool,
    progress: bool,
    **overrides: Any,
) -> Verification:
    """Evaluate the first of the `builds`, until there are n with those of earlier calls."""
    problem = with_room(study.problem, design, tolerances)
    name = digest(json.dumps([problem.to_dict(), design, sorted(tolerances.items())]))[:_DIGITS]
    with ExitStack() as stack:
        simulator, options, fingerprint = None, None, {}
        if study.config.evaluate is not None:
            simulator, options = simulator_of(study.path, study.config.evaluate, problem, overrides, stack)
            if change := change_between(fingerprint_of(study), fingerprint := simulator.fingerprint()):
                logger.warning("%s since the study ran, so the predictions are for another simulator", change)
        own = _study_for(study.path / FOLDER / f"{spark_id}-{name}", problem, fingerprint)
        _queue(own, builds, n)
        finished = None
        if simulator and options:
            options = options.model_copy(update={"patience": None})
            settings = {"budget": None, "reproducible": None, "changed": None}
            finished = Run(simulator, options, own.path, settings, retry_failed, progress).perform()
    return Verification(own.path, own.history(), len(own.pending) + len(own.queued), finished)


def with_room(problem: Problem, design: Mapping[str, Any], tolerances: Mapping[str, float]) -> Problem:
    """Builds lie between steps, and may lie beyond the bounds."""
    plain = problem.to_dict()
    for name, width in tolerances.items():
        old, value = problem.variables[name], design[name]
        if width and problem.is_active(problem.to_x(design))[0, list(problem.variables).index(name)]:
            wider = Real(min(old.low, value - width), max(old.high, value + width), old.log, when=old.when)
            plain["variables"][name] = wider.to_plain()
    return Problem.from_dict(plain)


def _study_for(first: Path, problem: Problem, fingerprint: Fingerprint) -> Study:
    """The first folder of this name whose values are not another simulator's."""
    for turn in count(1):
        folder = first if turn == 1 else first.with_name(f"{first.name}-{turn}")
        create_if_missing(folder, problem, {"seed": 0}, None)
        if not change_between(fingerprint_of(own := Study.open(folder)), fingerprint):
            break
    return own


def _queue(own: Study, builds: Sequence[Mapping[str, Any]], n: int) -> None:
    """The budget has room for the queue alone, so the search never gets a turn."""
    with own.transaction():
        for build in builds:
            if own.spent + len(own.queued) < n:
                own.enqueue(build)
        own.budget = round(own.spent) + len(own.queued)
