"""Renews the figures of docs/benchmarks.md and the README.

Each part runs one script of this folder. Its runs, and all that it printed, are kept under runs/figures, in a
folder that is named after a digest of the code. So an interrupted call goes on with the missing runs,
and changed code is measured anew. A part's figures replace what stands between <!--NAME--> and <!--/NAME-->.
A part that fails leaves its figures as they were, and the exit code is then 1.
"""

import argparse
import hashlib
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import kept_runs
import reference

from asktell_imfwa import __version__

ROOT = Path(__file__).resolve().parents[1]
PAGE, README = "docs/benchmarks.md", "README.md"
FIRST_SEED = 10001
"""Never tune on the seeds from here on."""
TARGET = re.compile(r" +\(target[^()]*\)(: met|: MISSED)?")
DECIMAL = re.compile(r"(?<![\w.])\d{1,2}\.\d+(e-\d+)?(?![\w.])")


class Part(NamedTuple):
    command: str  # {cache} is a folder for runs that hold only for this code
    seeds: int | None = None
    tables: bool = False  # whether the page shows its tables, beside the lines that sum them up

    def call(self, seeds: int | None) -> str:
        """The command with its seeds, of which `seeds` overrides the number."""
        if self.seeds is None:
            return self.command
        return f"{self.command} --seeds {FIRST_SEED}-{FIRST_SEED + (seeds or self.seeds) - 1}"


# The README's figures come first, and then the others, roughly from the cheapest.
PARTS = {
    "small": Part("small_budgets.py --parts fronts", 10),
    "fits": Part("fitting.py --parts fits", 5),
    "kills": Part(f"kills.py --seed {FIRST_SEED}"),
    "demo": Part("demo.py", 10),
    "regions": Part("regions.py", 5),
    "intervals": Part("fitting.py --parts intervals", 3),
    "divergence": Part("divergence.py"),
    "tables": Part("tables.py"),
    "startup": Part("startup.py"),
    "pending": Part("small_budgets.py --parts pending", 10),
    "noise": Part("small_budgets.py --parts noise", 20),
    "focus": Part("steering.py focus", 5),
    "among": Part("steering.py among", 5),
    "baseline": Part("steering.py baseline", 3),
    "predictions": Part("predictions.py --cache {cache}", 3),
    "levels": Part("levels.py --parts coarse", 5),
    "misleading": Part("levels.py --parts misleading", 5),
    "meshes": Part("levels.py --parts meshes", 5),
    "large": Part("large.py --parts large pending", 3),
    "rough": Part("large.py --parts rough", 4),
    "workers": Part("large.py --parts workers", 3),
    "limits": Part("large.py --parts limits", 1, tables=True),
    "plate": Part("large.py --parts plate", 3, tables=True),
    "running": Part("running.py"),
    "slurm": Part("slurm.py"),
    "report": Part("report.py"),
    "durability": Part("durability.py"),
    "speed": Part("speed.py"),
    "quick": Part("""speed.py --parts run single --set 'effort="quick"'"""),
    "leaks": Part("leaks.py"),
    "counts": Part("counts.py", 1),
    "sets": Part("multimodal.py --parts sets", 1),
    "picture": Part("sets_picture.py", 1),
    "peers": Part("multimodal.py --parts tenth local fair disorder paper", 1),
    "basins": Part("basins.py", 10, tables=True),
    "ordinary": Part("general.py --no-selection", 4),
    "ablations": Part("ablation.py", 3, tables=True),
    # These need botorch, or only its torch, for Optuna's GPSampler.
    "momf": Part("momf.py", 5),
    "time": Part("small_budgets.py --parts time", 1),
    "solvers": Part("solvers.py --picture", 3, tables=True),
}


def digest_of_code(root: Path) -> str:
    digest = hashlib.sha256()
    for folder in ("asktell_imfwa", "adapters", "benchmarks", "examples"):
        for path in sorted((root / folder).rglob("*")):
            if path.is_file() and "__pycache__" not in path.parts:
                digest.update(path.relative_to(root).as_posix().encode() + path.read_bytes())
    return digest.hexdigest()[:12]


def measure(root: Path, call: str, kept: Path) -> bool:
    """Runs a script unless its output is kept already. Only that of a successful run counts."""
    if kept.exists():
        return True
    kept.parent.mkdir(parents=True, exist_ok=True)
    cache = kept.parent / "cache"
    script, *arguments = (word.format(cache=cache) for word in shlex.split(call))
    environment = os.environ | {kept_runs.VARIABLE: str(cache)}
    draft = kept.with_suffix(".unfinished")
    with draft.open("wb") as output:
        command = [sys.executable, "-X", "utf8", root / "benchmarks" / script, *arguments]
        code = subprocess.run(command, cwd=root, env=environment, stdout=output).returncode
    if code:
        print(f"{call} ended with exit code {code}. What it printed is in {draft}", file=sys.stderr)
        return False
    draft.replace(kept)
    return True


def rounded(line: str) -> str:
    """With three digits, since a few seeds cannot vouch for more."""
    return DECIMAL.sub(lambda number: f"{float(number[0]):.3g}", line)


def unpadded(line: str) -> str:
    """Rounding would leave the columns of a table ragged."""
    return re.sub(r" -+ (?=\|)", "---", " ".join(line.split()))


def figures(output: str, tables: bool) -> str:
    """What a page shows of a script's output. That is all of it, unless the script prints Markdown."""
    lines = [TARGET.sub("", line) for line in output.splitlines() if line.strip()]
    if not any(line.startswith(("- ", "| ")) for line in lines):
        return "\n".join(["```text", *lines, "```"])
    shown = [unpadded(rounded(line)) for line in lines if tables or not line.startswith("| ")]
    # A title is needed only to tell the lines under it from those under another.
    sections = [one.partition("\n")[::2] for one in "\n".join(["", *shown]).split("\n## ")]
    sections = [(title, body) for title, body in sections if body]
    is_titled = tables or len(sections) > 1
    text = "\n\n".join(f"{title}:\n\n{body}" if title and is_titled else body for title, body in sections)
    return re.sub(r"\|\n(?=[^|\n])", "|\n\n", text)


def write(page: Path, name: str, text: str) -> bool:
    """Replaces what stands between a part's markers, and says whether the page has them."""
    before, start, rest = page.read_text(encoding="utf-8").partition(f"<!--{name}-->\n")
    if start:
        after = rest[rest.index(f"<!--/{name}-->") :]
        page.write_text(f"{before}{start}{text}\n{after}", encoding="utf-8")
    return bool(start)


def renew(root: Path, parts: dict[str, Part], seeds: int | None = None) -> list[str]:
    """Gives the names of the parts that failed."""
    data = "with" if reference.folder() else "without"
    folder, failed = root / "runs" / "figures" / f"{digest_of_code(root)}-{data}-reference", []
    for name, part in parts.items():
        call = part.call(seeds)
        kept = folder / f"{name}-{seeds or part.seeds or 1}.txt"
        print(f"== {name}: {call}", flush=True)
        if not measure(root, call, kept):
            failed.append(name)
            continue
        print(output := kept.read_text(encoding="utf-8"), flush=True)
        stamp = f"*Measured on {__version__} by `{call.replace(' --cache {cache}', '')}`"
        stamp += ", without the reference data:*" if part.seeds and not reference.folder() else ":*"
        if not write(root / PAGE, name, f"{stamp}\n\n{figures(output, part.tables)}"):
            raise LookupError(f"{PAGE} has no <!--{name}-->")
        write(root / README, name, f"{stamp}\n\n{figures(output, tables=False)}")
    return failed


def main():
    options = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    options.add_argument("parts", nargs="*", help=f"by default all, in this order: {' '.join(PARTS)}")
    options.add_argument("--seeds", type=int, help="how many, in place of each part's own number")
    arguments = options.parse_args()
    if unknown := [name for name in arguments.parts if name not in PARTS]:
        options.error(f"no such part: {', '.join(unknown)}; there are {', '.join(PARTS)}")
    if failed := renew(ROOT, {name: PARTS[name] for name in arguments.parts or PARTS}, arguments.seeds):
        sys.exit(f"Not renewed: {' '.join(failed)}")


if __name__ == "__main__":
    main()
