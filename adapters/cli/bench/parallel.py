"""Repeating jobs over seeds, on all cores."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from typing import TypeVar

from ...display.bench import track_runs
from ...threads import THREAD_LIMITS

Key = TypeVar("Key", bound=Hashable)
Returned = TypeVar("Returned")


def over_seeds(
    jobs: Mapping[Key, Callable[[int], Returned]], seeds: Sequence[int], workers: int | None = None
) -> dict[Key, list[Returned]]:
    """Call each job with each seed, in worker processes, and list what it returns in the seeds' order."""
    with _pool(workers) as pool:
        futures = {(key, seed): pool.submit(job, seed) for seed in seeds for key, job in jobs.items()}
        for future in track_runs(as_completed(futures.values()), len(futures)):
            future.result()
    return {key: [futures[key, seed].result() for seed in seeds] for key in jobs}


@contextmanager
def _pool(workers: int | None) -> Iterator[ProcessPoolExecutor]:
    # BLAS reads these as it loads, so the workers must inherit them.
    unset = [name for name in THREAD_LIMITS if name not in os.environ]
    os.environ.update(dict.fromkeys(unset, "1"))
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _end_with_the_parent)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)
        for name in unset:
            del os.environ[name]


def _end_with_the_parent() -> None:
    """Make this worker end, without a traceback, on Ctrl-C or when its parent is killed."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=watch, daemon=True).start()
