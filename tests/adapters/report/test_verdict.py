import numpy as np
import pytest

from asktell_imfwa import IMFWA, Problem
from asktell_imfwa.adapters.report.contents import page_data


def run(offsets, n_objectives):
    """Each evaluation lies behind one straight front by its offset, or fails if that is NaN."""
    optimizer = IMFWA(Problem.box([0], [1], n_objectives), seed=1, effort="quick")
    t = np.arange(len(offsets)) % 5 / 4
    optimizer.tell(
        optimizer.ask(len(offsets)), (np.column_stack([t, 1 - t]) + np.c_[offsets])[:, :n_objectives]
    )
    return page_data(optimizer)


@pytest.mark.parametrize("n_objectives", [1, 2])
@pytest.mark.parametrize(
    ("offsets", "advice"),
    [
        ([0] * 15, "Too early to say whether to go on."),
        ([0.5] * 20 + [0] * 5, "Go on."),
        ([0.5] * 10 + [0] * 15, "Too early to say whether to go on."),
        ([0.5] * 10 + [0] * 40, "The search has levelled off."),
        ([0] * 20 + [np.nan] * 5, "Look at the failures."),
    ],
)
def test_the_verdict_follows_the_end_of_the_run_and_no_finding_repeats_it(offsets, advice, n_objectives):
    data = run(offsets, n_objectives)
    assert data["verdict"]["advice"] == advice
    assert not any("improving" in finding for finding in data["findings"])
