"""The report at 100,000 evaluations: its size, and how fast it is against one of 2,000 evaluations.

Run: python benchmarks/report.py
"""

import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
from chromium import chromium, click, load, point_at
from playwright.sync_api import Browser

from asktell_imfwa import Problem
from asktell_imfwa.adapters import Study
from asktell_imfwa.adapters.report import write_report
from asktell_imfwa.adapters.runner.recording import Answer
from asktell_imfwa.adapters.runner.session import open_session

SMALL, LARGE = 2000, 100_000
LIMIT_MB = 15
WORKERS = 64
PROBLEM = Problem.box([-1] * 10, [1] * 10, n_objectives=2)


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


def measure(browser: Browser, study: Study) -> dict[str, float]:
    start = time.perf_counter()
    report = write_report(study.path)
    written = time.perf_counter()
    page = browser.new_page(viewport={"width": 1280, "height": 800})
    load(page, report)
    loaded = time.perf_counter()

    clicks = []
    front = study.result().f
    for point in front[np.linspace(0, len(front) - 1, 9).astype(int)]:
        point_at(page, "front", *point)
        before = time.perf_counter()
        click(page)
        page.evaluate("new Promise(painted => requestAnimationFrame(() => setTimeout(painted)))")
        clicks.append(time.perf_counter() - before)
    page.close()
    return {
        "size (MB)": report.stat().st_size / 1e6,
        "writing (s)": written - start,
        "loading (s)": loaded - written,
        "click to paint (s)": statistics.median(clicks),
    }


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, chromium() as browser:
        small, large = (measure(browser, make_study(Path(scratch, str(n)), n)) for n in (SMALL, LARGE))
    print(f"{'evaluations':20}{SMALL:>10,}{LARGE:>10,}{'ratio':>8}")
    for name in small:
        print(f"{name:20}{small[name]:10.2f}{large[name]:10.2f}{large[name] / small[name]:8.2f}")
    print(f"size: {large['size (MB)'] / LIMIT_MB:.2f} of the limit of {LIMIT_MB} MB")


if __name__ == "__main__":
    main()
