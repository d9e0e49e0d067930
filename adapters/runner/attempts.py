"""From sparks to answers: the call, the retries, and the check of what came back."""

import math
import random
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import anyio
import numpy as np

from asktell_imfwa import Problem, Spark
from asktell_imfwa.errors import InputError, SimulatorError

from ..evaluators.protocol import EvaluationError, Evaluator, raised
from .recording import Answer
from .stopping import Stop
from .vectorized import stack, unstack

_LONGEST_DELAY = 60.0
# A scheduler signals a job's processes one by one, so a simulator may die a moment before we hear of it.
_SIGNAL_LAG = 0.5
_POLL = 0.1  # seconds between looks at the signals during a pause
_jitter = random.Random()  # our own, so that the user's seed is left alone


@dataclass
class Attempts:
    """Evaluates sparks and delivers an answer for each, but for those that a stop leaves pending."""

    problem: Problem
    evaluator: Evaluator
    stop: Stop
    by_name: bool  # the simulator takes a dict
    batch_size: int | None
    retries: int
    retry_delay: float
    answered_before: bool  # once an answer has had the right form, a malformed one is no fault of the set-up

    async def evaluate(self, sparks: Sequence[Spark], worker: int, deliver: Callable[[Answer], None]) -> None:
        if len(sparks) > 1:
            sparks = await self._try_together(sparks, worker, deliver)
        for spark in sparks:
            await self._try_alone(spark, worker, deliver)

    async def _try_together(
        self, sparks: Sequence[Spark], worker: int, deliver: Callable[[Answer], None]
    ) -> Sequence[Spark]:
        """Give the sparks that are to be tried alone: one bad design must not fail the others of its call."""
        started = time.time()
        try:
            rows = await self._call(sparks, worker)
        except EvaluationError:
            return sparks
        again, span = [], (time.time() - started) / len(sparks)
        for i, (spark, row) in enumerate(zip(sparks, rows, strict=True)):
            times = started + i * span, started + (i + 1) * span
            try:
                deliver(Answer(spark.id, self._read(row), None, worker, *times))
            except EvaluationError as failure:
                if self.retries:
                    again.append(spark)
                else:
                    deliver(Answer(spark.id, None, str(failure), worker, *times))
        return again

    async def _try_alone(self, spark: Spark, worker: int, deliver: Callable[[Answer], None]) -> None:
        started, delay = time.time(), self.retry_delay
        for tries_left in range(self.retries, -1, -1):
            if self.stop.signal is not None:
                return
            try:
                (row,) = await self._call([spark], worker)
                deliver(Answer(spark.id, self._read(row), None, worker, started, time.time()))
                return
            except EvaluationError as failure:
                reason, signalled, ended = str(failure), failure.signalled, time.time()
            if signalled:
                await self._pause(_SIGNAL_LAG)
            if self.stop.signal is not None and (signalled or not self.evaluator.isolated):
                return  # the signal may be to blame, and not the design
            if tries_left:
                await self._pause(delay * _jitter.uniform(1, 1.5))
                delay = min(2 * delay, max(_LONGEST_DELAY, self.retry_delay))
        deliver(Answer(spark.id, None, reason, worker, started, ended))

    async def _pause(self, seconds: float) -> None:
        with anyio.move_on_after(seconds):
            while self.stop.signal is None:
                await anyio.sleep(_POLL)

    async def _call(self, sparks: Sequence[Spark], worker: int) -> list[Any]:
        await anyio.lowlevel.checkpoint_if_cancelled()
        first = sparks[0]
        if self.batch_size is None:
            design = dict(first.params) if self.by_name else first.x.copy()
            return [await self.evaluator.evaluate(first.id, design, worker)]
        answer = await self.evaluator.evaluate(first.id, stack(self.problem, sparks), worker)
        try:
            return unstack(answer, len(sparks))
        except InputError as error:
            raise self._malformed(answer, error) from None

    def _read(self, answer: Any) -> dict[str, Any]:
        if answer is None:
            raise EvaluationError("the simulator returned None")
        try:
            outputs = self.problem.read_answer(answer)
        except InputError as error:
            raise self._malformed(answer, error) from None
        except Exception as error:  # from the methods of whatever the simulator returned
            raise raised(error) from None
        self.answered_before = True
        for name in self.problem.output_names:
            if not math.isfinite(outputs[name]):
                raise EvaluationError(f"the output {name!r} is {outputs[name]}")
        return outputs

    def _malformed(self, answer: Any, error: InputError) -> Exception:
        if not self.answered_before and _looks_like_a_result(answer):
            return SimulatorError(f"the simulator's answer does not fit the problem: {error}")
        return EvaluationError(str(error))


def _looks_like_a_result(answer: Any) -> bool:
    """As opposed to a simulator's way of giving up, such as a lone NaN or {"error": "diverged"}."""
    items = answer.values() if isinstance(answer, Mapping) else answer
    for item in items if isinstance(answer, Mapping | list | tuple) else [answer]:
        if isinstance(item, list | tuple):
            if any(isinstance(value, float) for value in item):
                return True
        elif isinstance(item, int | float | np.number | np.ndarray):
            values = np.asarray(item)
            if values.dtype.kind in "fiu" and np.isfinite(values).any():
                return True
    return False
