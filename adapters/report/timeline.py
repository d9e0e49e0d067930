"""When each worker was busy."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from asktell_imfwa.arrays import Bools, Floats, Ints

from ..study import Timing

_MOST_BARS = 3000  # beyond this a bar is too thin to see, and we show each worker's load instead
_LOAD_STEPS = 300
_MOST_LOAD_CELLS = 100_000
_PAUSE = 5.0  # seconds in which no worker ran, as between one run and the next
_MOST_PAUSES = 100
_UNITS = {"days": 86_400, "hours": 3600, "minutes": 60}


def timeline(timings: Sequence[Timing], failed_ids: Ints) -> dict[str, Any] | None:
    """Plain data for the chart, on a clock that stands still in pauses; None if no run has answered yet."""
    if not timings:
        return None
    table = np.array(sorted(timings, key=lambda timing: timing.started))
    ids, workers = table[:, :2].astype(np.int64).T
    lengths = np.maximum(table[:, 3] - table[:, 2], 1e-6)  # a clock may be coarse, or set back
    starts, resumptions = _cut_pauses(table[:, 2], lengths)
    total = (starts + lengths).max()
    unit, seconds = next(((u, s) for u, s in _UNITS.items() if total >= 3 * s), ("seconds", 1))
    starts, lengths = starts / seconds, lengths / seconds

    calls = np.unique(np.column_stack([workers, starts]), axis=0, return_index=True)[1]  # a batch counts once
    chart = {
        "unit": unit,
        "n_workers": int(workers.max()) + 1,
        "busy_share": min(float(lengths[calls].sum() / _capacity(workers, starts, lengths, resumptions)), 1),
        "pauses": starts[resumptions[1:][:_MOST_PAUSES]].tolist(),
    }
    if len(ids) > _MOST_BARS:
        return {**chart, "load": _load(workers, starts, lengths)}
    by_worker = np.argsort(workers, kind="stable")
    bars = {
        "ids": ids,
        "workers": workers,
        "starts": starts,
        "lengths": lengths,
        "failed": _failed(ids, failed_ids),
    }
    return {**chart, "bars": {name: values[by_worker].tolist() for name, values in bars.items()}}


def _cut_pauses(starts: Floats, lengths: Floats) -> tuple[Floats, Ints]:
    """Sorted `starts` from 0 with the pauses taken out, and the row at which each stretch of work begins."""
    gaps = np.append(0, starts[1:] - np.maximum.accumulate(starts + lengths)[:-1])
    pauses = np.where(gaps > _PAUSE, gaps, 0)
    return starts - starts[0] - pauses.cumsum(), np.append(0, np.flatnonzero(pauses))


def _capacity(workers: Ints, starts: Floats, lengths: Floats, resumptions: Ints) -> float:
    """The workers' time in all. Each stretch may have had another number of them."""
    spans = np.maximum.reduceat(starts + lengths, resumptions) - starts[resumptions]
    return float(spans @ (np.maximum.reduceat(workers, resumptions) + 1))


def _failed(ids: Ints, failed_ids: Ints) -> Bools:
    """Sparks that are failed now, and every attempt but the last: only a failure is run again."""
    last_attempts = len(ids) - 1 - np.unique(ids[::-1], return_index=True)[1]
    return np.isin(ids, failed_ids) | ~np.isin(np.arange(len(ids)), last_attempts)


def _load(workers: Ints, starts: Floats, lengths: Floats) -> dict[str, Any]:
    """For each worker and each step of time, the per cent of it that was busy."""
    n_workers = int(workers.max()) + 1
    n_steps = max(min(_LOAD_STEPS, _MOST_LOAD_CELLS // n_workers), 1)
    edges, step = np.linspace(0, (starts + lengths).max(), n_steps + 1, retstep=True)
    busy = np.zeros((n_workers, n_steps))
    for worker in np.unique(workers):
        start, length = starts[workers == worker], lengths[workers == worker]
        times = np.maximum.accumulate(np.column_stack([start, start + length]).ravel())
        worked = np.cumsum(np.diff(times, prepend=times[0]) * np.tile([0, 1], len(start)))
        busy[worker] = np.diff(np.interp(edges, times, worked))
    return {"step": float(step), "busy": (100 * busy / step).round().astype(int).tolist()}
