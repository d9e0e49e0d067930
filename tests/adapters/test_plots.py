import io
import sys

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

from asktell_imfwa import IMFWA, InputError, MissingExtraError, Problem
from asktell_imfwa.adapters.plots import plot_convergence, plot_front, plot_sets

from ..noisy_result import noisy_result
from ..repository import code_blocks, run_python
from .display.cases import COIL, CORES, FINS, MARKED_UP, MARKUP, add_fins, add_marked_up, coils


@pytest.fixture
def ax():
    """Axes that pyplot knows nothing of. They are rendered at the end, which is when bad text would raise."""
    figure = Figure()
    yield figure.subplots()
    figure.savefig(io.BytesIO(), format="svg")


def drawn(ax):
    return np.vstack([collection.get_offsets() for collection in ax.collections])


def labels(ax):
    return ax.get_xlabel(), ax.get_ylabel()


def test_the_front_is_drawn_in_the_users_signs_with_a_colour_for_each_set(ax):
    result = coils().result()
    assert plot_front(result, ax) is ax
    assert (drawn(ax) == result.f).all()
    assert labels(ax) == ("loss (min)", "gain (max)")
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["set 0", "set 1", "set 2"]
    assert len({tuple(collection.get_facecolor()[0]) for collection in ax.collections}) == 3
    assert pyplot.get_fignums() == []


def test_the_sets_are_drawn_in_the_variables_that_part_them_each_on_its_own_scale(ax):
    result = coils().result()
    assert plot_sets(result, ax) is ax
    assert (drawn(ax) == result.x[:, [0, 2]]).all()
    assert ax.get_xscale() == "log"
    assert 1e-10 < ax.get_xlim()[0] < 1e-9 < 1e-6 < ax.get_xlim()[1] < 1e-5
    assert [text.get_text() for text in ax.get_yticklabels()] == CORES


def test_any_column_can_be_named_and_the_other_axis_gives_way(ax):
    assert labels(plot_front(coils().result(), ax, x="heat", y="turns")) == ("heat (<= 85)", "turns")
    assert labels(plot_front(coils().result(), ax, x="gain")) == ("gain (max)", "loss (min)")


def test_one_variable_and_one_objective_still_make_pictures(ax):
    optimizer = IMFWA(Problem.box([0], [1], n_objectives=1), seed=1)
    optimizer.add([[0.1], [0.2], [0.3]], [[5], [1e-5], [3]])
    assert labels(plot_front(optimizer.result(), ax)) == ("set", "f1 (min)")
    assert labels(plot_sets(optimizer.result(), ax)) == ("x1", "f1 (min)")
    assert plot_convergence(optimizer.history(), ax, label="mine") is ax
    assert ax.lines[0].get_xydata().tolist() == [[1, 5], [2, 1e-5], [3, 1e-5]]
    assert (ax.lines[0].get_label(), ax.get_yscale()) == ("mine", "log")


def test_empty_and_infeasible_results_say_so(ax):
    assert plot_sets(IMFWA(COIL).result(), ax).get_title() == "No results yet"
    assert plot_front(coils(heat=99).result(), ax).get_title() == "No design meets the constraints yet"
    assert plot_convergence(coils(heat=99).history(), ax).get_title() == "No feasible design yet"


@pytest.mark.parametrize(("plot", "text"), [(plot_front, MARKUP[2]), (plot_sets, "$\\frac{$")])
def test_dollar_signs_are_no_formula(ax, plot, text):
    plot(add_marked_up(IMFWA(MARKED_UP, seed=1)).result(), ax)
    with pyplot.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(svg := io.StringIO(), format="svg")
    assert f">{text}" in svg.getvalue()


def test_without_axes_it_makes_a_figure():
    pyplot.switch_backend("agg")
    ax = plot_convergence(coils().history())
    assert pyplot.get_fignums() == [ax.figure.number]
    pyplot.close(ax.figure)


def test_mistakes_are_named_before_a_figure_is_made():
    with pytest.raises(InputError, match=r"y must name .* got 'los' \(did you mean 'loss'\?\)"):
        plot_front(coils().result(), y="los")
    with pytest.raises(InputError, match=r"expected a History, as from \.history\(\); got Result"):
        plot_convergence(coils().result())
    assert pyplot.get_fignums() == []


def test_a_missing_matplotlib_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(MissingExtraError, match=r"matplotlib.*\[plot\]"):
        plot_front(coils().result())


def test_the_manuals_code_runs(tmp_path):
    assert "set 0" in run_python("-c", "\n".join(code_blocks("docs/reports.md", "python")), cwd=tmp_path)
    assert (tmp_path / "alternatives.png").stat().st_size > 10_000


def test_an_unused_variable_is_not_drawn(ax):
    result = add_fins(IMFWA(FINS, effort="quick")).result()
    points = np.ma.vstack([one.get_offsets() for one in plot_sets(result, ax, x="wall", y="fin").collections])
    assert np.ma.masked_invalid(points[:, 1]).compressed().tolist() == [5] * 9


def test_estimates_have_error_bars(ax):
    result = noisy_result(Problem.box([0], [1], n_objectives=2), [[0.5]], [[1, 4]], [[0.25, 0.5]], [[1, 4]])
    across, up = plot_front(result, ax).containers[0].lines[2]
    assert across.get_segments()[0].tolist() == [[0.75, 4], [1.25, 4]]
    assert up.get_segments()[0].tolist() == [[1, 3.5], [1, 4.5]]
