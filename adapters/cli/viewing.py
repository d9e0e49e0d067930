"""Commands that only look. They work during a run, and on a read-only copy."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from asktell_imfwa.errors import InputError

from ..display.wording import printable
from .options import Folder, Json, Output, Where, open_study
from .terminal import emit_json, emit_lines, say

if TYPE_CHECKING:
    from asktell_imfwa import Result

    from ..study import Study


def status(
    folder: Folder,
    as_json: Json = False,
    sensitivity: Annotated[
        bool, Option("--sensitivity", help="Also model how each design bears tolerances. It takes longer.")
    ] = False,
    where: Where = None,
) -> None:
    """Show how far a study is, its sets and its findings.

    \b
    Example:
      imfwa status runs/filter
      imfwa status runs/filter --where "mass <= 3 and ribs <= 2"
      imfwa status runs/filter --json | jq .pending
    """
    from ..study.study import job_records

    study = open_study(folder)
    show_status(study, as_json, sensitivity, where or ())
    if (jobs := job_records(study).outstanding()) and study.holder() is None:
        from ..evaluators.batch.ending import left_behind

        say(f"note: {left_behind(list(jobs.values()), folder)}")


def show_status(
    study: "Study", as_json: bool, sensitivity: bool | None = None, where: Sequence[str] = (), **more: Any
) -> None:
    """Print the counts and the summary; `more` goes into the JSON object.

    By default, as at the end of a run, the sensitivity is shown if there are sets to choose among.
    """
    from ..display.summary import describe_study, format_summary, has_choice, summarise

    result = _result_of(study, where)
    summary = summarise(result, study.history(), has_choice(result) if sensitivity is None else sensitivity)
    counts, holder = {"told": 0, **study.counts, "queued": len(study.queued)}, study.holder()
    if as_json:
        progress: dict[str, Any] = {
            "budget": study.budget,
            "spent": study.spent,
            **counts,
            "done": study.done,
        }
        if by_level := study.spent_by_level:
            progress["spent_by_level"] = [{"level": level, "spent": cost} for level, cost in by_level.items()]
        narrowed = {"where": list(where)} if where else {}
        emit_json(
            {
                **progress,
                "running": holder,
                "focus": study.focused_on,
                **narrowed,
                **summary.to_dict(),
                **more,
            }
        )
        return
    emit_lines(*describe_study(study, counts, holder), *(printable(f"Where: {text}") for text in where))
    emit_lines("No evaluation meets that." if where and not len(result) else format_summary(summary))


def _result_of(study: "Study", where: Sequence[str]) -> "Result":
    try:
        return study.result().where(*where) if where else study.result()
    except InputError as error:
        raise InputError(f"--where: {error}") from None


def export(
    folder: Folder,
    every: Annotated[bool, Option("--all", help="Every evaluation, with its status.")] = False,
    where: Where = None,
    output: Output = None,
    as_json: Json = False,
) -> None:
    """Print the best designs as CSV, or every evaluation.

    \b
    Example:
      imfwa export runs/filter > best.csv
      imfwa export runs/filter --all -o everything.xlsx
    """
    from ..formats.sheets.writing import history_sheet, result_sheet
    from .files import destination, refuse_to_lose_answers

    if every and where:
        raise InputError("--where chooses the best designs, so it does not go with --all")
    study = open_study(folder)
    _protect_study(output, study)
    if output is not None:
        refuse_to_lose_answers(output, study)
    with destination(output, as_json, overwrite=True) as write:
        if every:
            write(history_sheet(study.history()))
            return
        result = _result_of(study, where or ())
        write(result_sheet(result))
    if not len(result):
        say("note: no evaluation meets that" if where else "note: there are no results yet")
    elif not result.feasible.any():
        say("note: no design meets the constraints yet; these come closest")


def report(
    folder: Folder,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Where; by default DIR/report.html.")
    ] = None,
    watch: Annotated[
        bool, Option("--watch", help="Keep it current until the study is done, or until Ctrl-C.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Write an HTML report that works offline, and print its path.

    \b
    Example:
      imfwa report runs/filter
      imfwa report runs/filter --watch
    """
    from ..report import write_report
    from ..report.watching import watch_report

    def announce(path: Path) -> None:
        if as_json:
            emit_json({"report": str(path)})
        else:
            emit_lines(str(path))

    study = open_study(folder)
    _protect_study(output, study)
    if watch:
        watch_report(study, output, announce)
    else:
        announce(write_report(study, output))


def _protect_study(output: Path | None, study: "Study") -> None:
    if output is None or not output.exists():
        return
    for own in (study.path / "journal.jsonl", study.path / "study.toml"):
        if own.exists() and output.samefile(own):
            raise InputError(f"{output} is the study's own {own.name}. Name another file")
