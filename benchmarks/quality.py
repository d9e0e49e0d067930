"""What the scripts on search quality share: their options, statistics and Markdown tables."""

import argparse
import csv
import json
import math
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import reference

from asktell_imfwa.adapters.display.bench import markdown_table

SIGNIFICANCE = 0.05


def parser(description: str, seeds: int = 11) -> argparse.ArgumentParser:
    options = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    options.add_argument(
        "--seeds", type=_seeds, default=range(1, seeds + 1), help=f"how many (default {seeds}), or FIRST-LAST"
    )
    options.add_argument("--workers", type=int, help="processes (default: one a core)")
    return options


def add_cache(options: argparse.ArgumentParser) -> None:
    options.add_argument(
        "--cache",
        type=Path,
        default=Path("runs/peers"),
        help="the folder of the peers' runs (default runs/peers)",
    )


def add_peers(options: argparse.ArgumentParser) -> None:
    add_cache(options)
    options.add_argument("--peer-seeds", type=_seeds, help="fewer seeds for the peers, which are slow")


def add_suites(options: argparse.ArgumentParser) -> None:
    options.add_argument(
        "--problems",
        nargs="+",
        default=["*"],
        help="names, suites (CEC2019, IDMP) or patterns such as 'MMF1*'",
    )
    add_reference(options)


def add_reference(options: argparse.ArgumentParser) -> None:
    options.add_argument(
        "--reference",
        type=_reference_folder,
        default=reference.folder(),
        help="the folder of the official data (default $IMFWA_REFERENCE_DATA, else our own sets)",
    )


def add_settings(options: argparse.ArgumentParser) -> None:
    options.add_argument("--variant", default="extended", help="the search to run (default extended)")
    options.add_argument(
        "--set",
        nargs="+",
        default=[],
        metavar="NAME=VALUE",
        help="settings of the variant, with values in JSON",
    )


def variant(arguments: argparse.Namespace) -> str | dict:
    """What `IMFWA(variant=...)` takes, from the options of `add_settings`."""
    changes = {name: json.loads(value) for name, value in (item.split("=", 1) for item in arguments.set)}
    return {"name": arguments.variant, **changes} if changes else arguments.variant


def targets(folder: Path | None) -> dict[str, dict[str, float]]:
    """The figures of targets.csv, by column and then by problem. Empty without the official data."""
    columns: dict[str, dict[str, float]] = {}
    if folder is not None:
        with (folder / "targets.csv").open() as file:
            for row in csv.DictReader(file):
                for column, text in row.items():
                    if text and column not in ("problem", "peer"):
                        columns.setdefault(column, {})[row["problem"]] = float(text)
    return columns


def compare(ours: Sequence[float], theirs: Sequence[float]) -> str:
    """The verdict of a two-sided rank-sum test, where less is better."""
    from scipy.stats import mannwhitneyu  # At the top, it would add to the memory that speed.py measures.

    if 2 / math.comb(len(ours) + len(theirs), len(ours)) >= SIGNIFICANCE:
        return "untested"  # With so few seeds, no difference could be significant.
    test = mannwhitneyu(ours, theirs)
    if not test.pvalue < SIGNIFICANCE:
        return "level"
    return "better" if test.statistic < len(ours) * len(theirs) / 2 else "worse"


def count_verdicts(verdicts: Iterable[str]) -> str:
    found = list(verdicts)
    kinds = ["better", "level", "worse"] + ["untested"] * ("untested" in found)
    return ", ".join(f"{found.count(kind)} {kind}" for kind in kinds)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n## {title}\n", *markdown_table(header, rows), "", sep="\n", flush=True)


def print_target(what: str, value: float, *, at_most: float = np.inf, at_least: float = -np.inf) -> None:
    bounds = [f"{sign} {bound:g}" for sign, bound in (("≥", at_least), ("≤", at_most)) if np.isfinite(bound)]
    verdict = "met" if at_least <= value <= at_most else "MISSED"
    print(f"- {what}: {value:.4g} (target {' and '.join(bounds)}): {verdict}", flush=True)


def _reference_folder(text: str) -> Path:
    os.environ[reference.VARIABLE] = text  # for the workers
    return Path(text)


def _seeds(text: str) -> range:
    first, _, last = text.rpartition("-")
    if not (seeds := range(int(first or 1), int(last) + 1)):
        raise argparse.ArgumentTypeError(f"must name at least one seed; got {text}")
    return seeds
