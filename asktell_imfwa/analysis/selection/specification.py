"""Which evaluations meet a specification, such as "mass <= 3 and ribs <= 2"."""

from typing import Any

import numpy as np

from ...arrays import Bools
from ...errors import InputError
from ...expressions import ExpressionError
from ...inputs.levels import is_close
from ...inputs.outputs import lists_in
from ...models.sample import Sample
from ...problem import relations_of


def meeting(sample: Sample, text: str) -> Bools:
    """(n,) true for the evaluations of which a condition holds. On a list it must hold for each number."""
    problem, names = sample.problem, relations_of(sample.problem).names
    others = {*problem.computed, *problem.simulated_names}.union(*sample.extras)
    condition = names.read_specification(text, problem.output_names, others)

    meets, refusals = np.zeros(len(sample), bool), []
    for i, design in zip(sample.told.tolist(), problem.to_params(sample.x[sample.told]), strict=True):
        extras = sample.extras[i] if sample.extras else {}
        outputs = dict(zip(problem.output_names, sample.untamed[i].tolist(), strict=True))
        values: dict[str, Any] = {**extras, **outputs, **lists_in(extras), **design}
        try:
            meets[i] = np.all(condition.evaluate(values, lambda a, b: is_close(a + 0.0, b + 0.0)))
        except ExpressionError as refusal:  # such as an extra that this evaluation lacks
            refusals.append(refusal)
    if refusals and len(refusals) == len(sample.told):
        raise InputError(str(refusals[0]))
    return meets
