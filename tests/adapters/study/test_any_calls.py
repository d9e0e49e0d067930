"""Whatever the calls, the optimiser, the study, a reader of its journal and a replay of it all agree."""

import math
import tempfile
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

from asktell_imfwa import IMFWA, InputError
from asktell_imfwa.adapters.study import Study

from .helpers import PROBLEM, contents

IDS = st.lists(st.integers(0, 5), min_size=1, max_size=3)
DESIGN = st.sampled_from([[0.0, 1e-9, 1, 0], [1.0, 1e-6, 9, 1], [0.5, 1e-7, 3, 1]])
OUTPUTS = st.sampled_from([[1.0, 2.0, 3.0], [0.0, 1e300, 90.0], [1.0, math.nan, 3.0], [-math.inf, 0.0, 0.0]])
FOCUS = st.lists(st.sampled_from(["turns == 3", "turns > 5", "loss * gain <= 1"]), max_size=2)
EXTRAS = st.sampled_from([{}, {"a": math.nan}, {"b": ["\ud800", None, {"op": "start"}]}])


def tell(ids, outputs, extras, replace):
    return lambda it: it.tell(ids, [outputs] * len(ids), extras=[extras] * len(ids), replace=replace)


CALL = st.one_of(
    st.builds(tell, IDS, OUTPUTS, EXTRAS, st.booleans()),
    st.builds(lambda n: lambda it: it.ask(n).x.tolist(), st.none() | st.integers(0, 3)),
    st.builds(lambda ids, reason: lambda it: it.fail(ids, reason), IDS, st.text(max_size=3)),
    st.builds(lambda ids: lambda it: it.retry(ids).ids.tolist(), IDS),
    st.builds(lambda ids: lambda it: it.cancel(ids), IDS),
    st.builds(lambda x: lambda it: it.enqueue(x), st.lists(DESIGN, max_size=2)),
    st.builds(lambda x, f, more: lambda it: it.add(x, f, extras=[more]).tolist(), DESIGN, OUTPUTS, EXTRAS),
    st.builds(lambda f: lambda it: it.add([1.5, 1e-7, 11, 0], f, keep_outside=True).tolist(), OUTPUTS),
    st.builds(lambda x: lambda it: it.ask(1, among=x).x.tolist(), st.lists(DESIGN, max_size=3)),
    st.builds(lambda texts: lambda it: it.focus(*texts), FOCUS),
    st.builds(lambda budget: lambda it: setattr(it, "budget", budget), st.integers(0, 30)),
)


def outcome(call, optimizer):
    try:
        return call(optimizer)
    except InputError as error:
        return str(error)


@settings(max_examples=40)
@given(calls=st.lists(CALL, min_size=10, max_size=25))
def test_all_agree(calls):
    with tempfile.TemporaryDirectory() as folder:
        options = {"budget": 20, "seed": 1, "effort": "quick", "baseline": [0.25, 1e-8, 2, 0]}
        optimizer, study = IMFWA(PROBLEM, **options), Study.create(folder, PROBLEM, **options)
        for call in [lambda it: len(it.ask(5)), *calls]:
            assert outcome(call, study) == outcome(call, optimizer)
        assert Study.open(folder).to_bytes() == study.to_bytes() == optimizer.to_bytes()
        Path(folder, "checkpoint.bin").unlink()
        reader = Study.open(folder)
        assert contents(reader) == contents(optimizer)
        assert reader.to_bytes() == optimizer.to_bytes()
