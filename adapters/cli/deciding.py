"""Commands that lead from a result to one design: `predict` and `verify`."""

from itertools import compress
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from asktell_imfwa.errors import InputError, SimulatorError

from .options import Folder, Json, open_study
from .running import SIGNALS
from .showing import assignments, evaluation_in, finite_json
from .terminal import command_line, emit_json, emit_lines, say

if TYPE_CHECKING:
    from asktell_imfwa import Problem


def predict(
    folder: Folder,
    words: Annotated[
        list[str] | None,
        Argument(metavar="NAME=VALUE", help="A value for each variable.", show_default=False),
    ] = None,
    spark_id: Annotated[
        int | None, Option("--id", metavar="ID", help="Take the other values from this evaluation.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Show what the models expect of a design, and evaluate nothing.

    \b
    Example:
      imfwa predict runs/filter length=0.25 turns=4 core=air
      imfwa predict runs/filter --id 37 length=0.25
    """
    from ..display.predictions import describe_prediction
    from ..display.wording import printable
    from .words import read_design, read_words

    study = open_study(folder)
    problem, given = study.problem, read_words(study.problem, words or [])
    start = {name: v.choices[-1] for name, v in problem.variables.items() if v.costs}
    if spark_id is not None:
        start = evaluation_in(study, spark_id).params[0] | start
    if not given and spark_id is None:
        raise InputError(f"give NAME=VALUE for each of {', '.join(problem.variables)}; or --id")
    blank = {name: "" for name, variable in problem.variables.items() if variable.when}
    design = read_design(problem, [(name, str(value)) for name, value in (blank | start | given).items()])
    result = study.result()
    found, accuracy = result.predict(design), result.accuracy()
    if as_json:
        values, errors = (
            {n: v[0].tolist() for n, v in part.items()} for part in (found.values, found.errors)
        )
        data = {
            "design": design,
            "values": values,
            "errors": errors,
            "accuracy": accuracy,
            "poor": found.poor,
        }
        emit_json(finite_json(data))
        return
    emit_lines("Design", *(f"  {printable(line)}" for line in assignments(design)))
    emit_lines(*describe_prediction(problem, found, accuracy))


def verify(
    folder: Folder,
    spark_id: Annotated[int, Argument(metavar="ID", help="The evaluation's id.", show_default=False)],
    words: Annotated[
        list[str],
        Argument(
            metavar="NAME=TOLERANCE",
            help="By how much a variable may be off: in its units, or as in 2% of its value.",
            show_default=False,
        ),
    ],
    n: Annotated[int, Option("-n", min=0, max=256, help="The most corners to run; 0 only predicts.")] = 16,
    workers: Annotated[int | None, Option(metavar="N", help="Evaluations at a time.")] = None,
    retry_failed: Annotated[bool, Option("--retry-failed", help="Run the failed corners again.")] = False,
    progress: Annotated[bool, Option(help="Show progress on stderr.", show_default=False)] = True,
    as_json: Json = False,
) -> None:
    """Run a design at the corners of its tolerances, and set that beside the prediction.

    The corners that the models expect to be worst go first. They are kept in DIR/verifications, cost no
    budget, and never get into the result. The same command goes on where it was stopped.

    \b
    Example:
      imfwa verify runs/filter 37 length=0.005 gap=2% --workers 4
    """
    from ..display.predictions import Comparison
    from ..runner import verifying

    study = open_study(folder)
    problem, evaluation = study.problem, evaluation_in(study, spark_id)
    design = evaluation.params[0] | {n: v.choices[-1] for n, v in problem.variables.items() if v.costs}
    tolerances = _read_tolerances(problem, design, words)
    expected = study.result().robustness(design, tolerances)
    roomy = verifying.with_room(problem, design, tolerances)
    builds = list(compress(expected.corners, roomy.meets_rules(roomy.to_x(expected.corners))))
    comparison = Comparison(
        problem, spark_id, design, tolerances, expected, len(expected.corners) - len(builds)
    )
    done = None
    if n:
        if not builds:
            raise InputError("each corner of these tolerances breaks a rule, so none can be evaluated")
        given = {} if workers is None else {"workers": workers}
        done = verifying.verify(
            study, spark_id, design, builds, tolerances, n, retry_failed, progress, **given
        )
        comparison.take(done.history)
    if as_json:
        stopped = done and done.finished and done.finished.stopped
        more = {
            "folder": done and str(done.folder),
            "waiting": done.waiting if done else 0,
            "stopped": stopped,
        }
        emit_json(finite_json(comparison.to_dict() | more))
    else:
        emit_lines(*comparison.lines(), *([f"The evaluations are in {done.folder}"] if done else []))
    if done is None:
        return
    if done.finished is None and done.waiting:
        say(
            "The study names no simulator. To evaluate the corners yourself, and then repeat this command:\n"
            f"  {command_line('ask', done.folder, '-n', n, '-o', 'corners.csv')}\n"
            f"  {command_line('tell', done.folder, 'corners.csv')}"
        )
    elif done.finished and done.finished.fruitless:
        raise SimulatorError(done.finished.fruitless)
    elif done.finished and done.finished.stopped:
        say("Stopped, and every answer is saved. The same command goes on from here.")
        if done.finished.stopped in SIGNALS:
            raise typer.Exit(SIGNALS[done.finished.stopped])


def _read_tolerances(problem: "Problem", design: dict[str, Any], words: list[str]) -> dict[str, float]:
    from ..formats.numbers import printed_number
    from .words import read_words

    tolerances = {}
    for name, text in read_words(problem, words).items():
        bare = text.strip().removeprefix("±").removeprefix("+/-").removeprefix("+-")
        if (number := printed_number(bare.removesuffix("%"))) is None:
            raise InputError(f"the tolerance of {name} must be a number, such as 0.05 or 2%; got {text!r}")
        if bare.endswith("%") and not problem.variables[name].whole:
            number *= abs(design[name]) / 100
        tolerances[name] = float(f"{number:.15g}")
    return tolerances
