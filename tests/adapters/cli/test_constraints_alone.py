"""A problem without objectives gives its feasible designs by set, at every door."""

import csv
import json

import numpy as np
import pytest
from matplotlib.figure import Figure

from asktell_imfwa import IMFWA, InputError, Problem
from asktell_imfwa.adapters import Study, optimize, plots

BOX = {"a": (0, 1), "b": (0, 1)}
CENTRES = np.array([[0.2, 0.25], [0.75, 0.8], [0.8, 0.2], [0.3, 0.7]])
PROBLEM = Problem(variables=BOX, constraints={"distance": "<= 0.13"})
GRID = np.stack(np.meshgrid(*[np.linspace(0, 1, 21)] * 2), -1).reshape(-1, 2)


def distances(x, n):
    return np.linalg.norm(np.atleast_2d(x)[:, None] - CENTRES[:n], axis=2)


def two_islands(design):
    return {"distance": distances([design["a"], design["b"]], 2).min()}


def assert_one_set_an_island(result, n):
    assert result.feasible.all()
    islands = distances(result.x, n).argmin(1)
    assert len(set(zip(islands, result.set_ids, strict=True))) == len(set(islands)) == result.n_sets == n


@pytest.mark.parametrize(("n", "effort", "budget"), [(2, "thorough", 50), (4, "quick", 300)])
def test_the_search_finds_and_counts_separate_islands(n, effort, budget):
    optimizer = IMFWA(PROBLEM, budget=budget, seed=1, effort=effort)
    while not optimizer.done:
        batch = optimizer.ask(10)
        optimizer.tell(batch, distances(batch.x, n).min(1))
    assert_one_set_an_island(optimizer.result(), n)
    assert (IMFWA.from_bytes(optimizer.to_bytes()).result().ids == optimizer.result().ids).all()


@pytest.mark.parametrize("noisy", [False, True])
def test_a_ring_is_one_set(noisy):
    optimizer = IMFWA(Problem(variables=BOX, constraints={"radius": ">= 0.27, <= 0.38"}), noisy=noisy)
    optimizer.add(GRID, np.linalg.norm(GRID - 0.5, axis=1))
    result = optimizer.result()
    assert (result.n_sets, result.f.shape[1]) == (1, 0)
    assert len({tuple(quadrant) for quadrant in result.x > 0.5}) == 4


def test_rings_around_each_other_are_not_said_to_lie_side_by_side():
    optimizer = IMFWA(Problem(variables=BOX, constraints={"off": "<= 0.05"}))
    optimizer.add(GRID, np.abs(np.abs(np.linalg.norm(GRID - 0.5, axis=1) - 0.3) - 0.15))
    sets = optimizer.result().sets
    assert len(sets) == 2
    assert not any("than" in one.description for one in sets)


def test_the_compromise_is_the_design_farthest_within_the_limits():
    optimizer = IMFWA(PROBLEM)
    optimizer.add(GRID, distances(GRID, 2).min(1))
    result = optimizer.result()
    np.testing.assert_allclose([design.x for design in result.alternatives()], CENTRES[:2])
    assert np.nanmin(result.sensitivity()) == 0
    with pytest.raises(InputError, match="this problem has none"):
        result.compromise(target={"distance": 0})
    for plot in plots.plot_front, plots.plot_sets:
        assert plot(result, Figure().subplots()).collections
    curve = plots.plot_convergence(optimizer.history(), Figure().subplots()).lines[0]
    assert curve.get_ydata()[-1] == optimizer.history().feasible.sum()
    assert list(result.to_dataframe()["distance"]) == list(result.constraints[:, 0])


def test_what_cannot_be_served_is_refused():
    with pytest.raises(InputError, match="at least one objective, or else a constraint"):
        Problem(variables=BOX, rules=["a < b"])
    with pytest.raises(InputError, match="the paper's variant needs an objective"):
        IMFWA(PROBLEM, variant="paper")


def test_a_run_stops_when_no_further_region_turns_up_and_the_command_line_shows_it(imfwa, tmp_path):
    options = {"budget": 2000, "seed": 1, "effort": "quick", "patience": 100, "progress": False}
    assert_one_set_an_island(optimize(two_islands, PROBLEM, study=tmp_path, **options), 2)
    assert Study.open(tmp_path).spent < 2000
    assert "objectives" not in (tmp_path / "study.toml").read_text(encoding="utf-8")

    assert "in 2 sets. The design farthest within the limits, from each:" in imfwa("status", ".").out
    assert [one["feasible"] for one in json.loads(imfwa("status", ".", "--json").out)["sets"]] == [True, True]
    assert {row["set"] for row in csv.DictReader(imfwa("export", ".").out.splitlines())} == {"0", "1"}
