"""The report's size and speed, at 2,000 evaluations against a release and at 100,000 against 2,000.

Run: python benchmarks/report.py [--release FOLDER] [--small]

FOLDER is a checkout of an earlier release, installed in its .venv with the `dev` extra.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from chromium import chromium, click, load, point_at
from playwright.sync_api import Browser

from asktell_imfwa import Problem
from asktell_imfwa.adapters import Study
from asktell_imfwa.adapters.runner.recording import Answer
from asktell_imfwa.adapters.runner.session import open_session

OURS = Path(__file__).resolve().parent.parent
SMALL, LARGE = 2000, 100_000
LIMIT_MB = 15
WORKERS = 64
PROBLEM = Problem.box([-1] * 10, [1] * 10, n_objectives=2)
TIMED_WRITING = """
from asktell_imfwa.adapters.report import write_report
start = time.process_time()
write_report(sys.argv[1])
print(time.process_time() - start)
"""


def make_study(folder: Path, evaluations: int) -> Study:
    """Four sets in ten variables; a tenth of the sparks fail, each with a log of its own."""
    rng = np.random.default_rng(1)
    free_at = np.full(WORKERS, time.time())

    def answer(spark_id: int, x: np.ndarray) -> Answer:
        worker = int(free_at.argmin())
        started = free_at[worker] + 0.1
        free_at[worker] = started + rng.lognormal(1, 1)
        if rng.random() < 0.1:
            reason = f"residual {rng.random()} after {spark_id} steps\n" + "a line of the log\n" * 20
            return Answer(spark_id, None, reason, worker, started, free_at[worker])
        off = (abs(x[1]) - 0.5) ** 2 + (x[2:] ** 2).sum()
        outputs = {"f1": (abs(x[0]) - 0.3) ** 2 + off, "f2": (abs(x[0]) - 0.8) ** 2 + off}
        return Answer(spark_id, outputs, None, worker, started, free_at[worker])

    settings = {"budget": evaluations, "seed": 1, "effort": "quick"}
    with open_session(PROBLEM, folder, reproducible=False, **settings) as session:
        answers: list[Answer] = []
        while len(batch := session.record_and_ask(answers, evaluations // 50)):
            answers = [answer(spark.id, spark.x) for spark in batch]
    return Study.open(folder)


def run_in(checkout: Path, code: str, *paths: Path) -> str:
    """What some code prints in a new process, with a checkout's package and its copy of this script."""
    python = sys.executable if checkout == OURS else checkout / ".venv" / "bin" / "python"
    command = [python, "-c", f"import sys\nfrom report import *\n{code}", *paths]
    return subprocess.check_output(command, cwd=checkout / "benchmarks", text=True)


def measure(browser: Browser, checkout: Path, folder: Path) -> dict[str, float]:
    writing, report = float(run_in(checkout, TIMED_WRITING, folder)), folder / "report.html"
    page = browser.new_page(viewport={"width": 1280, "height": 800})
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def clocks() -> np.ndarray:
        """The CPU time of the page's main thread, and the time on the wall."""
        metrics = {one["name"]: one["value"] for one in session.send("Performance.getMetrics")["metrics"]}
        return np.array([metrics["TaskDuration"], time.perf_counter()])

    load(page, report)
    loading, clicks = clocks()[0], []
    front = page.evaluate("front.data.find(trace => trace.name === 'designs')")
    points = sorted(zip(front["x"], front["y"], strict=True))
    for k in np.linspace(0, len(points) - 1, 9).astype(int):
        point_at(page, "front", *points[k])
        before = clocks()
        click(page)
        page.evaluate("new Promise(painted => requestAnimationFrame(() => setTimeout(painted)))")
        clicks.append(clocks() - before)
    page.close()
    cpu, wall = np.median(clicks, 0).tolist()
    return {
        "size (MB)": report.stat().st_size / 1e6,
        "writing (CPU s)": writing,
        "loading (CPU s)": loading,
        "a click (CPU s)": cpu,
        "click to paint (s)": wall,
    }


def compare(browser: Browser, rounds: int, cases: dict[str, tuple[Path, Path]]) -> None:
    """Two cases by turns, with the medians of each and their ratio."""
    runs = [[measure(browser, *case) for case in cases.values()] for _ in range(rounds)]
    print(f"{'':20}{''.join(f'{name:>10}' for name in cases)}{'ratio':>8}")
    for name in runs[0][0]:
        old, new = (statistics.median(run[side][name] for run in runs) for side in (0, 1))
        print(f"{name:20}{old:10.2f}{new:10.2f}{new / old:8.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--release", metavar="FOLDER", type=lambda name: Path(name).resolve())
    parser.add_argument("--small", action="store_true", help=f"leave out the study of {LARGE:,}")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, chromium() as browser:
        small, large = Path(scratch, "small"), Path(scratch, "large")
        # A release cannot open a later format.
        run_in(options.release or OURS, "make_study(Path(sys.argv[1]), SMALL)", small)
        if options.release:
            compare(browser, options.rounds, {"release": (options.release, small), "ours": (OURS, small)})
        if not options.small:
            make_study(large, LARGE)
            compare(browser, 1, {f"{SMALL:,}": (OURS, small), f"{LARGE:,}": (OURS, large)})
            print(f"size: {(large / 'report.html').stat().st_size / 1e6 / LIMIT_MB:.2f} of {LIMIT_MB} MB")


if __name__ == "__main__":
    main()
