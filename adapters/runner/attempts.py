"""From sparks to answers: the call, the retries, and the check of what came back."""

import logging
import random
import re
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import anyio
import numpy as np

from asktell_imfwa import Problem, Spark
from asktell_imfwa.errors import InputError, SimulatorError, StorageError
from asktell_imfwa.expressions.computed import why_no_value
from asktell_imfwa.inputs.pairing import Addressees, other_design

from ..evaluators.cases import Cases
from ..evaluators.command.outputs.layouts import FirstLayouts, Outputs
from ..evaluators.masking import Secrets
from ..evaluators.protocol import SIGNAL_LAG, EvaluationError, Evaluator, LostEvaluationError, raised
from .recording import Answer
from .stopping import Stop
from .vectorized import MixedDesignsError, SharedOutputError, check_order, list_lengths, stack, unstack

_LONGEST_DELAY = 60.0
_MOST_SUSPECT_LOSSES = 3  # of one attempt, which then fails
_MOST_LOSSES = 10  # of one attempt, which then stop the run
_POLL = 0.1  # seconds between looks at the signals during a pause
_FULL_DISK = re.compile(
    r"^.*(no space left on device|dis[ck] quota exceeded|not enough space on the disk).*", re.I | re.M
)
_jitter = random.Random()  # our own, so that the user's seed is left alone

logger = logging.getLogger(__name__)


class _LeftPendingError(Exception):
    """An attempt was lost while the run was stopping."""


class _SquareListsError(Exception):
    """A vectorised function gave as many numbers for each design as it got designs, perhaps transposed."""


@dataclass
class Attempts:
    """Evaluates sparks and delivers an answer for each, but for those that a stop leaves pending."""

    problem: Problem
    cases: Cases
    evaluator: Evaluator
    stop: Stop
    by_name: bool  # the simulator takes a dict
    batch_size: int | None
    retries: int
    retry_delay: float
    answered_before: bool  # once an answer has had the right form, a malformed one is no fault of the set-up
    secrets: Secrets
    layouts: FirstLayouts = field(default_factory=FirstLayouts)
    _gives_rows: bool = field(default=False, init=False)  # seen in an answer that is no square
    _gives_lists_in_rows: bool = field(default=False, init=False)  # likewise
    _one_at_a_time: bool = field(default=False, init=False)
    _announced: set[str] = field(default_factory=set, init=False)  # the kinds of warning

    async def evaluate(self, sparks: Sequence[Spark], worker: int, take: Callable[[Answer], None]) -> None:
        def deliver(answer: Answer) -> None:
            outputs, reason, given = map(self.secrets.mask, (answer.outputs, answer.reason, answer.partial))
            take(replace(answer, outputs=outputs, reason=reason, partial=given))

        with suppress(_LeftPendingError):
            if not self._gives_rows and len(sparks) == len(self.cases.outputs) > 1:
                # As many designs as outputs: a transposed answer would pass for a good one.
                await self._try_alone(sparks[0], worker, deliver)
                sparks = sparks[1:]
            if len(sparks) > 1 and not self._one_at_a_time:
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
        except _SquareListsError:
            rest = await self._try_together(sparks[1:], worker, deliver) if sparks[2:] else sparks[1:]
            return [sparks[0], *rest]
        again, span = [], (time.time() - started) / len(sparks)
        for i, (spark, row) in enumerate(zip(sparks, rows, strict=True)):
            times = started + i * span, started + (i + 1) * span
            try:
                deliver(Answer(spark.id, self._read(spark, row), None, worker, *times))
            except EvaluationError as failure:
                if self.retries:
                    again.append(spark)
                else:
                    deliver(Answer(spark.id, None, str(failure), worker, *times, failure.partial))
        return again

    async def _try_alone(self, spark: Spark, worker: int, deliver: Callable[[Answer], None]) -> None:
        started, delay = time.time(), self.retry_delay
        reason, ended = None, started
        for tries_left in range(self.retries, -1, -1):
            if self.stop.signal is not None:
                return
            try:
                (row,) = await self._call([spark], worker)
                deliver(Answer(spark.id, self._read(spark, row), None, worker, started, time.time()))
                return
            except EvaluationError as failure:
                reason, signalled, ended = str(failure), failure.signalled, time.time()
                given = failure.partial
                _refuse_full_disk(spark, reason)
            except SimulatorError as error:
                if reason is None or not isinstance(error.__cause__, BrokenExecutor):
                    raise
                self.stop.fail(error)  # this design broke it, and if left pending would break the next too
                break
            if signalled:
                await self._pause(SIGNAL_LAG)
            if self.stop.signal is not None and (signalled or not self.evaluator.isolated):
                return  # the signal may be to blame, and not the design
            if tries_left:
                await self._pause(delay * _jitter.uniform(1, 1.5))
                delay = min(2 * delay, max(_LONGEST_DELAY, self.retry_delay))
        deliver(Answer(spark.id, None, reason, worker, started, ended, given))

    async def _pause(self, seconds: float) -> None:
        with anyio.move_on_after(seconds):
            while self.stop.signal is None:
                await anyio.sleep(_POLL)

    async def _call(self, sparks: Sequence[Spark], worker: int) -> list[Any]:
        await anyio.lowlevel.checkpoint_if_cancelled()
        first = sparks[0]
        if self.batch_size is None:
            design = dict(first.params) if self.by_name else first.x.copy()
            return [await self._outlast_losses(first.id, design, worker)]
        answer = await self._outlast_losses(first.id, stack(self.problem, sparks), worker)
        if not self.cases:
            return self._rows(sparks, answer)
        by_case = []
        for outcome in answer:
            try:
                if isinstance(outcome, EvaluationError):
                    raise outcome
                by_case.append(self._rows(sparks, outcome))
            except EvaluationError as failure:
                if len(sparks) > 1:
                    raise
                by_case.append([failure])
        return list(zip(*by_case, strict=True))

    def _rows(self, sparks: Sequence[Spark], answer: Any) -> list[Any]:
        """What a vectorised function gave for each design."""
        try:
            rows = unstack(answer, len(sparks), self.cases.outputs)
            check_order(self.problem, sparks, answer, rows)
        except MixedDesignsError as error:
            gave_up = isinstance(error, SharedOutputError) and not _looks_like_a_result(error.value)
            if not self._one_at_a_time and not gave_up:
                logger.warning("%s, so each call now gets a single design", error)
                self._one_at_a_time = True
            raise EvaluationError(str(error)) from None
        except InputError as error:
            raise self._malformed(answer, error) from None
        self._gives_rows = True
        if len(sparks) > 1 and not self._gives_lists_in_rows:
            if len(sparks) in (lengths := list_lengths(self.problem.answer_form, rows[0])):
                raise _SquareListsError
            self._gives_lists_in_rows = bool(lengths)
        return rows

    async def _outlast_losses(self, spark_id: int, design: Any, worker: int) -> Any:
        """One attempt, begun again whenever the machine loses it."""
        suspect_losses = 0
        for _ in range(_MOST_LOSSES):
            try:
                return await self.evaluator.evaluate(spark_id, design, worker)
            except LostEvaluationError as error:
                loss = error
            if not self.stop.requested:
                await self._pause(SIGNAL_LAG)
            if self.stop.requested:
                raise _LeftPendingError
            suspect_losses += loss.suspect
            if suspect_losses == _MOST_SUSPECT_LOSSES:
                raise EvaluationError(loss.cause, f"That happened {suspect_losses} times.\n{loss.detail}")
            self._warn_once(loss.cause, f"spark {spark_id} is pending again: {loss.cause}")
        raise SimulatorError(
            f"spark {spark_id} was lost {_MOST_LOSSES} times, and stays pending for the next run: "
            f"{EvaluationError(loss.cause, loss.detail)}"
        )

    def _read(self, spark: Spark, answer: Any) -> dict[str, Any]:
        check = partial(self._checked, spark)
        given = self.cases.joined(answer, check) if self.cases else check(answer)
        try:
            outputs, reason = self.problem.complete_answer(spark.params, given)
        except InputError as error:  # the lists of the cases are too long together
            raise self._malformed(given, error) from None
        if reason is not None:
            raise self._failure(reason, outputs)
        return outputs

    def _checked(self, spark: Spark, answer: Any) -> dict[str, Any]:
        """The outputs and the extras that one call gave."""
        if answer is None:
            raise EvaluationError("the simulator returned None")
        try:
            outputs, extras = self.cases.read(answer)
        except InputError as error:
            raise self._malformed(answer, error) from None
        except Exception as error:  # from the methods of whatever the simulator returned
            raise raised(error) from None
        self.answered_before, given = True, outputs | extras
        self._check_design(spark, given)
        for name, value in outputs.items():
            if fault := why_no_value(name, value):
                cause = f"the output {name!r} is {value}" if isinstance(value, float) else fault
                raise self._failure(
                    cause, given if self.cases else self.problem.complete_answer(spark.params, given)[0]
                )
        return self._if_printed_alike(answer, given) if isinstance(answer, Outputs) else given

    def _if_printed_alike(self, answer: Outputs, outputs: dict[str, Any]) -> dict[str, Any]:
        """An extra that is printed unlike the first is empty, and does not cost the evaluation."""
        readings = self.layouts.judge(answer.readings)
        values = {name: reading.value for name, reading in readings.items() if not reading.failure}
        for name in self.cases.outputs:
            if failure := readings[name].failure:
                raise self._failure(failure, values)
        self.layouts.learn(readings)
        return outputs | dict.fromkeys(readings.keys() - values.keys())

    def _check_design(self, spark: Spark, answer: dict[str, Any]) -> None:
        """An answer that gives another value for a variable is not that of the design that was asked."""
        if found := other_design(self.problem, Addressees(spark.x[None]), [answer]):
            advice = "Is a file or a cache shared? If that key means something else, give it another name"
            raise self._failure(f"the answer names another design\n{found}. {advice}", answer)

    def _warn_once(self, kind: str, message: str) -> None:
        if kind not in self._announced:
            self._announced.add(kind)
            logger.warning("%s", message)

    def _malformed(self, answer: Any, error: InputError) -> Exception:
        if not self.answered_before and _looks_like_a_result(answer):
            return SimulatorError(f"the simulator's answer does not fit the problem: {error}")
        return self._failure(str(error), answer)

    def _failure(self, cause: str, answer: Any) -> EvaluationError:
        failure = EvaluationError(cause)
        outputs, extras = self.problem.answer_form.divide(answer)
        failure.partial = outputs | extras
        return failure


def _refuse_full_disk(spark: Spark, reason: str) -> None:
    """A disk that is not the study's may be full, or the simulator may have made room as it failed."""
    if found := _FULL_DISK.search(reason):
        raise StorageError(
            f"spark {spark.id} met a full disk, and stays pending: {found[0].strip()}\n"
            "Make room and run again. If the design itself is to blame, use `imfwa fail`."
        )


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
