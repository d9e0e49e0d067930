"""The example study, with the real simulator."""

import shutil

import numpy as np
import pytest

from asktell_imfwa.adapters import Study
from asktell_imfwa.adapters.cli.demo.matcher import LOADS, reflection
from asktell_imfwa.adapters.runner.configured import run_study

from ...repository import ROOT

# The ranges of d and l in two of the sets. The other two lie half a wavelength further from the load.
SETS = [((0.015, 0.11), (0.095, 0.136)), ((0.185, 0.261), (0.364, 0.405))]


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed (apt-get install ngspice)")
def test_ngspice_agrees_with_the_closed_form_and_all_four_sets_are_found(tmp_path):
    folder = shutil.copytree(ROOT / "examples/ngspice", tmp_path / "stub")
    result = run_study(folder, reproducible=True, progress=False).result

    history = Study.open(folder).history()
    exact = [[reflection(load, *x) for load in LOADS.values()] for x in history.x]
    np.testing.assert_allclose(history.f, exact, rtol=0, atol=1e-9)
    assert np.median(np.arctanh(result.f).sum(1)) == pytest.approx(np.arctanh(0.6189), rel=0.02)

    labels = set()
    for ranges in SETS:
        for shift in (0, 0.5):
            low, high = np.transpose(ranges) + np.array([shift, 0])
            inside = ((low <= result.x) & (result.x <= high)).all(1)
            assert inside.sum() >= 5
            labels |= set(result.set_ids[inside])
    assert len(labels) == result.n_sets == 4
    assert {int(path.name) for path in folder.glob("evaluations/*")} == set(result.ids)
