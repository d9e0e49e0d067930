"""The example studies, with the real solvers."""

import shutil
import subprocess

import numpy as np
import pytest

from asktell_imfwa.adapters import Study
from asktell_imfwa.adapters.cli.demo.matcher import LOADS, reflection
from asktell_imfwa.adapters.evaluators.command.outputs.table_reader import read_table
from asktell_imfwa.adapters.evaluators.command.outputs.text_file import TextFile
from asktell_imfwa.adapters.evaluators.command.settings import ReadSettings
from asktell_imfwa.adapters.runner.api import run_study

from ....repository import ROOT, needs


def run_example(name, tmp_path, designs):
    """The history of these designs, and of a few that the search chooses."""
    folder = shutil.copytree(ROOT / "examples" / name, tmp_path / name)
    config = folder / "study.toml"
    config.write_text('effort = "quick"\n' + config.read_text(encoding="utf-8"), encoding="utf-8")
    Study.open(folder).enqueue(designs)
    run_study(folder, budget=12, progress=False)
    history = Study.open(folder).history()
    assert history.reasons == [None] * len(history) == [None] * 12
    return history


@needs("ccx", "calculix-ccx")
def test_calculix_agrees_with_beam_theory_and_a_tie_equals_a_strut(tmp_path):
    designs = [[200, 500, 20], [-200, 500, 20], [-1.2345678901234567e-05, 200, 40]]
    history = run_example("calculix", tmp_path, designs)
    anchor, reach, depth = history.x.T
    volume, sag = history.f.T
    np.testing.assert_allclose(volume, 10 * depth * (600 + np.hypot(anchor, reach) / 2), rtol=1e-5)
    np.testing.assert_allclose(history.f[0], history.f[1], rtol=1e-6)
    # A brace that lies in the arm carries nothing.
    unbraced = 500 * 600**3 / (3 * 210_000 * 10 * 40**3 / 12)
    assert sag[2] == pytest.approx(unbraced, rel=0.05)


@needs("ccx", "calculix-ccx")
def test_the_fine_mesh_of_calculix_agrees_with_kirsch_and_alone_makes_the_result(tmp_path):
    folder = shutil.copytree(ROOT / "examples/meshes", tmp_path / "plate")
    Study.open(folder).enqueue([[20] * 5 + [level] for level in (0, 1)] + [[21] * 5 + [0]])
    result = run_study(folder, budget=2, progress=False).result
    history = Study.open(folder).history()
    (_, coarse), (volume, fine) = history.f[:2]
    assert volume == pytest.approx(100**2 - np.pi * 20**2 / 4, rel=1e-4)
    assert coarse < fine == pytest.approx(3 * 100 - 50, rel=0.15)  # that of an endless plate
    assert result.ids.tolist() == [1]


@needs("nec2c", "nec2c")
def test_nec_gives_a_yagi_its_usual_gain_and_the_computed_values_follow(tmp_path):
    history = run_example("nec2", tmp_path, [[1.04, 0.97, 0.92, 0.4, 0.3]])
    usual = history.outputs[0]
    assert 7 < usual["gain"] < 9  # dBi, for three elements
    assert 20 < usual["resistance"] < 40
    for outputs in history.outputs:
        impedance = complex(outputs["resistance"], outputs["reactance"])
        reflection = abs((impedance - 50) / (impedance + 50))
        assert outputs["vswr"] == pytest.approx((1 + reflection) / (1 - reflection))
        assert outputs["front_to_back"] == pytest.approx(outputs["gain"] - outputs["back"])


@needs("simpleFoam", "openfoam")
def test_openfoam_runs_each_case_of_the_baseline_first(tmp_path):
    folder = shutil.copytree(ROOT / "examples/openfoam", tmp_path / "diffuser")
    run_study(folder, budget=4, progress=False)
    history = Study.open(folder).history()
    assert history.reasons == [None] * 4
    assert history.params[0] == {"length": 40, "middle": 10}
    slow, fast = history.outputs[0]["p"]
    assert history.outputs[0]["recovery"] == pytest.approx(min(-slow / 0.02, -fast / 0.125))
    # Between a sudden step to three times the area, after Borda and Carnot, and no loss at all.
    assert 4 / 9 < history.outputs[0]["recovery"] < 8 / 9


@needs("simpleFoam", "openfoam")
def test_openfoam_is_ended_when_it_diverges(tmp_path):
    folder = shutil.copytree(ROOT / "examples/openfoam", tmp_path / "diffuser")
    solution = folder / "system/fvSolution"
    # Without relaxation of the pressure, the plain SIMPLE method is unstable.
    solution.write_text(solution.read_text("utf-8").replace("consistent yes", "consistent no"), "utf-8")
    run_study(folder, budget=1, progress=False)
    [reason] = Study.open(folder).history().reasons
    assert "speed = 0.2" in reason.splitlines()[0] and "sum local" in reason.splitlines()[0]


@needs("ngspice", "ngspice")
def test_ngspice_agrees_with_the_closed_form_and_all_four_sets_are_found(tmp_path):
    folder = shutil.copytree(ROOT / "examples/ngspice", tmp_path / "stub")
    result = run_study(folder, progress=False).result

    history = Study.open(folder).history()
    exact = [[abs(reflection(load, *x)) for load in LOADS] for x in history.x]
    np.testing.assert_allclose(history.f, exact, rtol=0, atol=1e-9)
    assert np.median(np.arctanh(result.f).sum(1)) == pytest.approx(np.arctanh(0.6189), rel=0.02)

    # There is a set with a short stub and one with a long stub in each half wavelength from the load.
    quarters = {
        (label, d > 0.4, stub > 0.25) for label, (d, stub) in zip(result.set_ids, result.x, strict=True)
    }
    assert len(quarters) == len({quarter[1:] for quarter in quarters}) == result.n_sets == 4
    assert {int(path.name) for path in folder.glob("evaluations/*")} == set(history.ids)


@needs("ngspice", "ngspice")
@pytest.mark.parametrize("n_points", [55, 56, 130])  # the first page holds 55
def test_a_sweep_that_ngspice_prints_in_pages_is_read_whole(tmp_path, n_points):
    deck = f"Divider\nV1 a 0 1\nR1 a b 1\nR2 b 0 1\n.dc V1 1 {n_points} 1\n.print dc v(b)\n.end\n"
    path = tmp_path / "out.txt"
    path.write_bytes(subprocess.check_output(["ngspice", "-b"], input=deck.encode(), cwd=tmp_path))
    assert (b"\f" in path.read_bytes()) == (n_points > 55)
    for after in None, "Index", "DC transfer":
        reading = read_table(ReadSettings(after=after, column="v(b)", take="sum"), TextFile(path), {})
        assert reading.value == n_points * (n_points + 1) / 4, reading
