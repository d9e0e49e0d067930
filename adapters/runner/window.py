"""The window through which a reproducible run asks.

With a window of W sparks, spark k + W is asked just after the search has been told spark k, and no later
one. Answers are recorded as they arrive, but held back from the search until their turn. What the search
sees therefore depends on neither timing, crashes nor the number of workers.
"""

from collections import deque

from asktell_imfwa import SparkBatch

from ..study.state import State

DEFAULT_WINDOW = 32


def ask_through_window(state: State, wanted: int, width: int) -> list[SparkBatch]:
    """Up to `wanted` sparks, telling the search held answers in order as the window needs room."""
    pending = state.optimizer.pending.ids.tolist()
    window = deque(spark for spark in pending if spark in state.held or spark in state.run_sparks)
    batches: list[SparkBatch] = []
    while len(batches) < wanted:
        if len(window) < width and len(batch := state.ask(1, by_run=True)):
            window.append(int(batch.ids[0]))
            batches.append(batch)
        elif window and window[0] in state.held:
            state.release([window.popleft()])
        else:
            break
    return batches
