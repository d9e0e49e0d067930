"""Tables with messages, page breaks and cuts put in at random give the true number or a failure."""

import math
import random
from statistics import fmean

import pytest

NAMES = ["step", "disp", "temp", "load"]
MESSAGES = [
    "Writing restart file",
    "step size reduced",
    "Results written to disk",
    "[WARN] step cut",
    " *WARNING in step 3: increment too large,\n   so it is cut back",
    "WARNING: these nodes are loose\n  12  13  14  15  16\n  22  23  24  25  26\n  31",
    "Switched to a direct solver\nbecause of pivoting",
    "12 elements distorted",
    "3 warnings",
    "elapsed 12.5",
    "time = 0.5",
    "# checkpoint",
    "--------------------",
    "",
]
PAGE_BREAKS = [
    "\f",
    "\f\n{header}",
    "\fPAGE {page}\n{title}\n{header}",
    "\n{title} (continued)\n\n{header}",
    "1      OCTOBER  17, 2024  SOLVER  3/12/21   PAGE {page}\n\n0     SUBCASE 1\n{title}\n{header}",
    "\n{title}\n{header}",
    "{header}",
    "\f  job 7   12:00:{page:02}\n{header}",
]
STYLES = {
    "padded": lambda cells: "".join(f"{cell:>14}" for cell in cells),
    "spaces": " ".join,
    "tabs": "\t".join,
    "commas": ",".join,
    "bars": lambda cells: f"| {' | '.join(cells)} |",
    "vector": lambda cells: f"{cells[0]}\t({' '.join(cells[1:])})",
}
TAKES = {
    "first": lambda values: values[0],
    "last": lambda values: values[-1],
    "max": max,
    "min": min,
    "sum": math.fsum,
    "all": list,
}


def first_column(rng, n_rows):
    return rng.choice(
        [
            [str(i + 1) for i in range(n_rows)],
            [str(i // 2 + 1) for i in range(n_rows)],
            [f"{0.1 * i:.2f}" for i in range(n_rows)],
            [str(100 - i) for i in range(n_rows)],
            [str(key) for key in rng.sample(range(1000), n_rows)],
        ]
    )


def printout(rng):
    """A program's text, an entry of `read` for it, the true value, and whether the text was disturbed."""
    join, form = rng.choice(list(STYLES.values())), rng.choice([".4f", ".6E"])
    names, n_rows = NAMES[: rng.randint(2 + (join is STYLES["vector"]), 4)], rng.randint(2, 9)
    keys, has_header = first_column(rng, n_rows), rng.random() < 0.8

    def rows():
        return [[key, *(format(rng.uniform(-999, 999), form) for _ in names[1:])] for key in keys]

    def other(title):
        return ["", title, *[header] * has_header, *map(join, rows()), ""]

    header, table = join(names) if has_header else "", rows()
    lines = list(map(join, table))
    n_insertions = rng.choice([0, 1, 1, 2, 3])
    for page in range(n_insertions):
        if rng.random() < 0.5:
            inserted = rng.choice(["{}", "\n{}", "\n{}\n"]).format(rng.choice(MESSAGES))
        else:
            inserted = rng.choice(PAGE_BREAKS).format(page=page + 2, title="Results", header=header)
        lines.insert(rng.randint(1, len(lines)), inserted)

    index, take = rng.randrange(len(names)), rng.choice(list(TAKES))
    entry = {"column": names[index] if has_header and rng.random() < 0.5 else index + 1, "take": take}
    entry |= rng.choice([{}, {"after": "Results"}, {"after": "Results", "before": "Done"}])
    entry |= {"rows": n_rows} if rng.random() < 0.3 else {}
    above = (
        other(rng.choice(["Loads", "Results"])) + ["Done"] * (rng.random() < 0.5)
        if rng.random() < 0.4
        else []
    )
    below = other("Reactions") if "after" in entry and rng.random() < 0.4 else []
    start = "\n".join([*above, "Results", *[header] * has_header, ""])
    text = start + "\n".join([*lines, "Done", *below, ""])
    # Only these keys can show that a table was cut between two rows.
    is_cut = "after" in entry and ("rows" in entry or "before" in entry) and rng.random() < 0.4
    text = text[: rng.randint(len(start), len(text))] if is_cut else text
    return text, entry, TAKES[take]([float(row[index]) for row in table]), bool(n_insertions or is_cut)


@pytest.mark.parametrize("seed", range(4))
def test_a_table_gives_the_true_number_or_a_failure(read_all, seed):
    rng, was_read = random.Random(seed), {False: [], True: []}
    for _ in range(250):
        text, entry, truth, is_disturbed = printout(rng)
        reading = read_all(text, read={"y": entry})["y"]
        assert reading.failure or reading.value == truth, (entry, text)
        was_read[is_disturbed].append(not reading.failure)
    assert fmean(was_read[False]) > 0.9
    assert fmean(was_read[True]) > 0.25
