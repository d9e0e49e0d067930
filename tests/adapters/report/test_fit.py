import base64

import numpy as np
import pytest

from asktell_imfwa import IMFWA, Problem, Real
from asktell_imfwa.adapters.report.contents import page_data

from .reader import sections, trace, transposed

TIMES = np.linspace(0.5, 6, 12)


def response(times, design):
    return np.exp(-abs(design["k"]) * times)


MEASURED = response(TIMES, {"k": 0.5}) + np.random.default_rng(1).normal(0, 0.005, 12)


def fitted(computed, simulate, objective="misfit", **more):
    constants = {"t_test": TIMES, "y_test": MEASURED, "load": 5}
    problem = Problem(
        variables={"k": Real(-1, 1)},
        constants=constants,
        computed=computed,
        objectives={objective: "min"},
        **more,
    )
    optimizer = IMFWA(problem, seed=1)
    designs = [{"k": k} for k in np.linspace(-1, 1, 41).tolist()]
    optimizer.add(designs, list(map(simulate, designs)))
    return optimizer.result()


def test_each_set_is_drawn_against_the_measurement_with_its_intervals(show):
    def simulate(design):
        times = np.linspace(0, 6, 300 + int(10 * design["k"]))  # of no fixed length
        return {"t": times, "y": response(times, design)}

    result = fitted({"misfit": "rms(interp(t_test, t, y) - y_test)"}, simulate, constraints={"y": "<= 2"})
    page = show(result)
    assert sections(page)[0] == "fit-section" and result.n_sets == 2
    measured = trace(page, "fit-0", "y_test")
    assert (measured["x"], measured["y"]) == (TIMES.tolist(), MEASURED.tolist())
    shown = transposed(page, "intervals")["k"]
    for best, interval, cell in zip(result.alternatives(), result.intervals(), shown, strict=True):
        curve = trace(page, "fit-0", f"set {best.set_id}, design {best.id}")
        assert curve["y"] == pytest.approx(response(TIMES, best.params), abs=1e-4)
        value, low, _, high = cell.split()
        width = np.ptp(interval["k"])
        assert (float(low), float(high)) == pytest.approx(interval["k"], abs=width / 40)
        assert float(value) == pytest.approx(best.params["k"])


@pytest.mark.parametrize(
    ("computed", "names", "scale"),
    [
        ({"misfit": "rms(y - y_test)"}, ("t_test", "y", "y_test"), 1),
        ({"r": "(y_test - y) / load", "misfit": "sum(r**2)"}, ("t_test", "y", "y_test"), 1),
        ({"data": "2 * y_test", "misfit": "max(abs(2 * y - data))"}, ("t_test", "2 * y", "data"), 2),
        ({"misfit": "rms((y - y_test) * t_test)"}, ("place in the list", "y", "y_test"), 1),
        ({"misfit": "rms(y)"}, ("place in the list", "y", None), 1),
    ],
)
def test_the_curves_are_found_however_the_formula_is_written(computed, names, scale):
    result = fitted(computed, lambda design: {"y": response(TIMES, design)})
    [chart] = page_data(result)["fit"]["charts"]
    assert tuple(chart["names"].values()) == names
    curve = np.frombuffer(base64.b64decode(chart["curves"][0]))
    assert curve == pytest.approx(scale * response(TIMES, result.alternatives()[0].params))


def test_the_worst_of_some_load_cases_is_no_fit():
    result = fitted({"worst": "max(y) - load"}, lambda design: {"y": response(TIMES, design)}, "worst")
    assert page_data(result)["fit"] is None
