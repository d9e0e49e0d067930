"""Commands that hand out sheets and take them back."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from asktell_imfwa.errors import StorageError, counted

from ..display.wording import list_counts, list_ids
from .options import DecimalMark, Folder, Json, KeepExtras, Output, SheetName, Sources, open_study
from .terminal import Exit, announce, command_line, say

if TYPE_CHECKING:
    from ..formats.sheets.answers import SheetAnswers
    from ..study import Study

_EXTRAS_ADVICE = "; --extras stores them"


def ask(
    folder: Folder,
    count: Annotated[int, Option("--count", "-n", min=1, metavar="N", help="How many designs.")] = 1,
    among: Annotated[
        str | None, Option(metavar="FILE", help="Choose from the designs in this sheet; - for stdin.")
    ] = None,
    decimal: DecimalMark = None,
    sheet: SheetName = None,
    output: Output = None,
    as_json: Json = False,
) -> None:
    """Print new designs to evaluate, as a sheet to fill in.

    The sheet has an id, the variables, and an empty column for each output. Its sparks are pending until
    you `tell` them. Once the budget is spent there are no rows, and the exit code is 3.

    A list for --among needs a column for each variable. Other columns, such as a part's number, come along.

    \b
    Example:
      imfwa ask runs/rig -n 8 > monday.csv
      imfwa ask runs/rig -n 8 -o monday.xlsx
      imfwa ask runs/rig -n 8 --among stock.csv
    """
    from ..formats.sheets.designs import design_columns, read_list
    from ..formats.sheets.writing import spark_sheet, with_listed_columns
    from .files import destination, naming_source, read_sources

    study, listed = open_study(folder), None
    if among is not None:
        [(name, table)] = read_sources([among], design_columns(study.problem), sheet)
        with naming_source(name):
            listed, rows = read_list(table, study.problem, decimal)
    with destination(output, as_json, overwrite=False) as write:
        batch = study.ask(count, among=listed)
        try:
            asked = spark_sheet(batch, study.problem, _list_lengths(study))
            write(asked if listed is None else with_listed_columns(asked, batch.x, listed, rows))
        except (OSError, StorageError, typer.Exit):
            say(f"The sparks are asked all the same. To list them again: {command_line('pending', folder)}")
            raise
    if len(batch) < count:
        spent = study.budget is not None and study.spent > study.budget - 1  # no exact spark fits
        why = (
            f"the budget of {study.budget:,} is spent; raise it in study.toml"
            if spent
            else f"every design {'in the list ' * (among is not None)}has been asked"
        )
        if not spent and (study.focused_on or (among is not None and study.problem.rules)):
            why += f", or breaks {'the focus or ' * bool(study.focused_on)}a rule"
        say(f"{f'Only {len(batch):,} of {count:,}' if len(batch) else 'Nothing to ask'}: {why}.")
    if not len(batch):
        raise typer.Exit(Exit.NOTHING_TO_ASK)


def pending(folder: Folder, output: Output = None, as_json: Json = False) -> None:
    """Print the sheet of all unanswered sparks again.

    \b
    Example:
      imfwa pending runs/rig > still-to-do.csv
    """
    from ..formats.sheets.writing import spark_sheet
    from .files import destination

    study = open_study(folder)
    with destination(output, as_json, overwrite=False) as write:
        write(spark_sheet(study.pending, study.problem, _list_lengths(study)))


def _list_lengths(study: "Study") -> dict[str, int]:
    """As in the latest value, or before there is one, as far as the formulas show."""
    from asktell_imfwa.history import kept_outputs
    from asktell_imfwa.inputs.outputs import lists_in

    history = study.history()
    for row in (history.status == "told").nonzero()[0][-1:].tolist():
        return {name: len(numbers) for name, numbers in lists_in(kept_outputs(history, row)).items()}
    return history.problem.answer_form.likely_lengths


def tell(
    folder: Folder,
    sources: Sources,
    replace: Annotated[bool, Option("--replace", help="Correct values that were told before.")] = False,
    extras: KeepExtras = False,
    decimal: DecimalMark = None,
    sheet: SheetName = None,
    as_json: Json = False,
) -> None:
    """Record the answers in a sheet: an id and the outputs.

    A row left blank stays pending; nan, #N/A or failed marks a failure. Tell the same sheet again as it
    fills up. One bad cell refuses the whole of it, and nothing changes.

    \b
    Example:
      imfwa tell runs/rig monday.xlsx
      ./simulate < batch.csv | imfwa tell runs/rig -
      imfwa tell runs/rig id=7 loss=0.31 gain=12.5 --replace
    """
    from ..formats.sheets.answers import SheetAnswers, answer_columns, read_sheet_answers
    from .files import naming_source, note_ignored_columns, read_sources

    study = open_study(folder)
    tables = read_sources(sources, answer_columns(study.problem), sheet)
    total, stale = SheetAnswers(), []
    with study.transaction():
        for name, table in tables:
            with naming_source(name):
                answers = read_sheet_answers(table, study.history(), decimal, replace=replace, extras=extras)
                stale += [] if replace else _without_withdrawn(answers, study)
                _record(answers, study)
            total.update(answers)

    if not extras:
        note_ignored_columns(tables, _EXTRAS_ADVICE)
    if total.rounded:
        say(
            f"note: {list_ids(total.rounded)}: only rounded in the sheet, so the values told first stay. "
            "To correct one, tell its row alone with --replace"
        )
    if total.outdated:
        say(
            f"note: {list_ids(total.outdated)}: marked as failed, but the values told before stay. "
            f"To withdraw one: {command_line('fail', folder)} ID --replace"
        )
    if total.cancelled:
        say(f"note: {list_ids(total.cancelled)}: marked as failed, but cancelled before, so nothing changes")
    _note_withdrawn(stale, folder)
    ids = {kind: list(getattr(total, kind)) for kind in ("told", "corrected", "failed", "unchanged", "blank")}
    counts = list_counts({kind: len(sparks) for kind, sparks in ids.items()}, always=["told"])
    announce(f"{counts}. {counted(study.counts['pending'], 'spark')} still pending.", ids, as_json)


def _without_withdrawn(answers: "SheetAnswers", study: "Study") -> list[int]:
    """A sheet is told again as it fills up, and still has the values that were withdrawn. Gives their ids."""
    from ..study.study import withdrawn_among

    stale = withdrawn_among(study, answers.told)
    for spark in stale:
        del answers.told[spark]
    answers.unchanged += stale
    return stale


def _note_withdrawn(ids: list[int], folder: Path) -> None:
    if ids:
        say(
            f"note: {list_ids(ids)}: the sheet has the values that were withdrawn, so they stay out. "
            f"To take one back: {command_line('tell', folder)} id=ID NAME=VALUE... --replace"
        )


def _record(answers: "SheetAnswers", study: "Study") -> None:
    for values, replace in ((answers.told, False), (answers.corrected, True)):
        if values:
            extras = [answers.extras[spark] for spark in values]
            study.tell(list(values), list(values.values()), extras=extras, replace=replace)
    if answers.amended:
        study.retry(answers.amended)
    for spark, reason in answers.failed.items():
        outputs = answers.extras[spark] | answers.partial[spark]
        study.fail([spark], reason, outputs=[outputs] if outputs else None)


def enqueue(
    folder: Folder,
    sources: Sources,
    decimal: DecimalMark = None,
    sheet: SheetName = None,
    as_json: Json = False,
) -> None:
    """Queue designs to be asked next.

    The sheet needs a column for each variable. Designs that are already asked or queued are skipped.

    \b
    Example:
      imfwa enqueue runs/rig hunches.csv
      imfwa enqueue runs/rig length=0.25 turns=4 core=air
    """
    from ..formats.sheets.designs import design_columns, read_designs
    from .files import naming_source, note_ignored_columns, read_sources

    study = open_study(folder)
    tables = read_sources(sources, design_columns(study.problem), sheet)
    designs = []
    for name, table in tables:
        with naming_source(name):
            designs += read_designs(table, study.problem, decimal)
    with study.transaction():
        before = len(study.queued)
        if designs:
            study.enqueue(designs)
        queued = len(study.queued) - before

    note_ignored_columns(tables)
    skipped = len(designs) - queued
    rest = f", {skipped:,} skipped as already asked or queued" if skipped else ""
    announce(f"{counted(queued, 'design')} queued{rest}.", {"queued": queued, "skipped": skipped}, as_json)


def add(
    folder: Folder,
    sources: Sources,
    keep_outside: Annotated[
        bool, Option("--keep-outside", help="Take designs beyond the bounds too, as infeasible.")
    ] = False,
    extras: KeepExtras = False,
    decimal: DecimalMark = None,
    sheet: SheetName = None,
    as_json: Json = False,
) -> None:
    """Add designs that were evaluated earlier, at no cost.

    The sheet needs a column for each variable and each output; `export --all` writes one. The designs get
    new ids. Adding the same sheet again changes nothing.

    \b
    Example:
      imfwa add runs/rig last-year.xlsx
    """
    from ..formats.sheets.designs import evaluation_columns, read_evaluations
    from .files import naming_source, note_ignored_columns, read_sources

    study = open_study(folder)
    tables = read_sources(sources, evaluation_columns(study.problem), sheet)
    ids: list[int] = []
    with study.transaction():
        before = study.counts
        for name, table in tables:
            with naming_source(name):
                found = read_evaluations(table, study.problem, decimal, keep_outside)
                if found.designs:
                    ids += study.add(
                        found.designs,
                        found.outputs,
                        extras=found.extras if extras else None,
                        keep_outside=keep_outside,
                    ).tolist()
        added = sum(study.counts.values()) - sum(before.values())

    if not extras:
        note_ignored_columns(tables, _EXTRAS_ADVICE)
    if (study.problem.rules or keep_outside) and ids:
        history = study.history(list(dict.fromkeys(ids)))
        if breaking := history.ids[~study.problem.meets_rules(history.x)].tolist():
            say(
                f"note: {list_ids(breaking)}: kept as infeasible, because "
                f"{'a bound or ' * keep_outside}a rule is broken"
                + ". An equality must hold but for rounding"
                * bool(study.problem.rules)
            )
    blank = sum(len(table.rows) for _, table in tables) - len(ids)
    counts = {"added": added, "unchanged": len(ids) - added, "blank": blank}
    announce(f"{list_counts(counts, always=['added'])}.", {**counts, "ids": ids}, as_json)
