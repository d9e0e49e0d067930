import json
import os

import numpy as np
import pytest

from asktell_imfwa import InputError, benchmarks
from asktell_imfwa.adapters.cli import main
from asktell_imfwa.adapters.cli.bench.parallel import over_seeds
from asktell_imfwa.adapters.cli.bench.runs import measure, select
from asktell_imfwa.adapters.cli.bench.scoring import Reference

QUICK = ["--budget", "300", "--workers", "1"]


@pytest.fixture(autouse=True)
def _no_official_data(monkeypatch):
    monkeypatch.delenv("IMFWA_REFERENCE_DATA", raising=False)


@pytest.fixture
def folder(tmp_path):
    """Reference sets for MMF11 whose global and full parts can be told apart."""
    (tmp_path / "reference").mkdir()
    far, near = np.array([[100.0, 0]]), np.array([[0.5, 0.25]])
    np.savez(tmp_path / "reference" / "MMF11.npz", ps=near, pf=near, ps_global=far, pf_global=far)
    return tmp_path


def test_problems_are_selected_by_name_suite_or_pattern_and_each_once():
    assert select(["omni-test", "mmf14*", "MMF14"]) == ["Omni_test", "MMF14", "MMF14_a"]
    assert select(["idmp"]) == benchmarks.names("IDMP")


def test_a_score_counts_the_true_sets_that_were_found():
    reference = Reference.load("IDMP_M3_T1", None)
    sets = reference.benchmark.equivalent_sets(300)
    whole, half = reference.score(sets.reshape(-1, 3)), reference.score(sets[:, :2].reshape(-1, 3))
    assert (whole.sets_found, half.sets_found, reference.n_sets) == (4, 2, 4)
    assert whole.igdx < 0.01 < half.igdx
    assert whole.igdf == pytest.approx(half.igdf)


def test_the_official_local_sets_count_only_when_asked_for(folder):
    assert Reference.load("MMF11", folder).pareto_set.tolist() == [[100, 0]]
    assert Reference.load("MMF11", folder, local=True).pareto_set.tolist() == [[0.5, 0.25]]


@pytest.mark.parametrize("content", [b"", b"text", b"PK\x03\x04 cut short"])
def test_a_damaged_reference_file_is_named(folder, content):
    (folder / "reference" / "MMF11.npz").write_bytes(content)
    with pytest.raises(InputError, match=r"MMF11\.npz: it is no \.npz file"):
        Reference.load("MMF11", folder)


def test_outcomes_come_in_the_order_of_the_seeds_and_the_environment_is_left_as_it_was():
    before = dict(os.environ)
    assert over_seeds({"a": str, "b": float}, [3, 1, 2], workers=2) == {"a": ["3", "1", "2"], "b": [3, 1, 2]}
    assert dict(os.environ) == before


def test_the_table_has_the_median_of_each_problem_and_variant(capsys):
    assert main(["bench", "MMF1", "MMF4", "--variant", "paper", "--variant", "MFWA", *QUICK]) == 0
    out, err = capsys.readouterr()
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in out.splitlines()[2:]]
    labels = [[name, variant] for name in ("MMF1", "MMF4", "Geometric mean") for variant in ("paper", "MFWA")]
    assert [row[:2] for row in rows] == labels
    runs = [measure(Reference.load("MMF4", None), seed, variant="MFWA", budget=300) for seed in (1, 2, 3)]
    assert float(rows[3][2]) == pytest.approx(np.median([run.igdx for run in runs]), rel=1e-3)
    assert "12 of 12 runs done" in err


def test_json_has_each_run_and_the_environment_names_the_official_sets(folder, monkeypatch, capsys):
    monkeypatch.setenv("IMFWA_REFERENCE_DATA", str(folder))
    assert main(["bench", "MMF11", "--seeds", "1", "--json", "--budget", "20", "--workers", "1"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["reference"] == "official"
    assert [(run["variant"], run["igdx"] > 90) for run in printed["runs"]] == [
        ("extended", True),
        ("paper", True),
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["Omnitest"], "did you mean 'Omni_test'"),
        (["--variant", "papr"], "did you mean 'paper'"),
        (["--reference", "nowhere"], "cannot read the official sets of MMF1"),
        (["--seeds", "0"], "--seeds"),
    ],
)
def test_a_mistake_is_refused_before_any_run(arguments, message, capsys):
    assert main(["bench", *arguments]) == 2
    out, err = capsys.readouterr()
    assert message in err
    assert not out
