"""Time limits that pass when a test is ready for it, however slow the machine is."""

import asyncio
from contextlib import contextmanager
from types import SimpleNamespace

import anyio

from asktell_imfwa.adapters.runner import loop

_FAIL_AFTER = anyio.fail_after


def max_time_passes_when(monkeypatch, condition):
    """Until then, the run's clock stands still."""
    monkeypatch.setattr(loop, "time", SimpleNamespace(monotonic=lambda: 1e6 if condition() else 0.0))


def workers_time_out_when(monkeypatch, condition):
    @contextmanager
    def fail_after(seconds):
        with _FAIL_AFTER(None) as scope:

            async def expire():
                while not condition():
                    await asyncio.sleep(0.02)
                scope.deadline = anyio.current_time()

            task = asyncio.create_task(expire()) if seconds else None
            try:
                yield scope
            finally:
                if task:
                    task.cancel()

    monkeypatch.setattr(anyio, "fail_after", fail_after)
