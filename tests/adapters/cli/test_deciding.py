"""`imfwa predict`, `imfwa verify`, `imfwa try --out` and `--where`."""

import json
from pathlib import Path

import numpy as np
import pytest

from asktell_imfwa.adapters import Study

from .shell import start, wait_until

STUDY = """
budget = 0

[variables]
wall = { low = 1.0, high = 3.0, step = 0.1 }
depth = [10.0, 30.0]
ribs = { low = 0, high = 2, integer = true }

[computed]
mass = "wall * depth + ribs"

[objectives]
mass = "min"
sag = "min"

[constraints]
stress = "<= 10"
"""
EVALUATE = """
[evaluate]
command = ["sh", "deck.sh"]
templates = ["deck.sh"]
workers = 2

[evaluate.cases]
load = [100, 200]
"""
DECK = """echo {{wall}} {{depth}} {{load}} >> $RUNS
if [ {{id}} -ge 2 ]; then while [ -e $RUNS.hold ]; do sleep 0.05; done; fi
echo bend = {{ load / (wall * depth**2) }}
echo stress = {{ load / (wall * depth) }}
"""
TOLERANCES = "wall=0.03", "depth=5%"


def make(evaluate=EVALUATE, rules=""):
    """The design with the id 0 is at the limit of its stress, and at the lower bound of its wall."""
    Path("arm").mkdir()
    text = rules + STUDY.replace("[objectives]", 'sag = "max(bend)"\n\n[objectives]') + evaluate
    Path("arm/study.toml").write_text(text, encoding="utf-8")
    Path("arm/deck.sh").write_text(DECK, encoding="utf-8")
    rng, loads = np.random.default_rng(0), np.array([100, 200])
    x = np.column_stack([rng.integers(10, 31, 30) / 10, rng.uniform(10, 30, 30), rng.integers(0, 3, 30)])
    x[0] = 1, 20, 0
    Study.open("arm").add(x, [{"bend": loads / (w * d**2), "stress": loads / (w * d)} for w, d, _ in x])
    return Path("arm")


@pytest.fixture
def runs(imfwa, monkeypatch, tmp_path):
    """The lines of all the solver's runs."""
    monkeypatch.setenv("RUNS", str(tmp_path / "runs"))
    (tmp_path / "runs").touch()
    return lambda: (tmp_path / "runs").read_text(encoding="utf-8").splitlines()


@pytest.fixture
def arm(runs):
    return make()


def test_predict_shows_each_output_and_a_limit_that_breaks(imfwa, arm):
    found = imfwa("predict", arm, "wall=2", "depth=12.5", "ribs=1", "--json").json
    assert found["values"]["stress"] == pytest.approx([4, 8], rel=0.01)
    assert (found["values"]["mass"], found["errors"]["mass"], found["poor"]) == (26, 0, [])
    out = imfwa("predict", arm, "--id", 0, "depth=15").out
    assert "  wall = 1.0\n  depth = 15.0\n" in out
    assert "  mass = 15\n" in out
    assert "(not <= 10)" in out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["predict"], "for each of wall, depth, ribs"),
        (["predict", "wall=2", "depth=20"], "ribs"),
        (["predict", "wall=2", "depth=99", "ribs=0"], "depth"),
        (["verify", 99, "wall=0.1"], "99"),
        (["verify", 0, "wal=0.1"], "did you mean 'wall'"),
        (["verify", 0, "wall=0,1"], "must be a number"),
        (["verify", 0, "ribs=1"], "only a real variable"),
        (["verify", 0, "wall=0.1", "--workers", 0], "workers"),
        (["status", "--where", "mas < 3"], "did you mean 'mass'"),
        (["export", "--where", "mass < 3", "--all"], "--all"),
        (["try", "--out", "arm"], "in use"),
        (["try", "--out", "arm/evaluations/7"], "the study's own"),
    ],
)
def test_a_bad_request_is_refused_and_leaves_nothing(imfwa, arm, runs, words, cause):
    before = set(arm.iterdir())
    assert cause in imfwa(words[0], arm, *words[1:], code=2).err
    assert (set(arm.iterdir()), runs()) == (before, [])


def test_verify_runs_each_case_of_the_worst_corners_first_and_leaves_the_study_alone(imfwa, arm, runs):
    journal = (arm / "journal.jsonl").read_bytes()
    predicted = imfwa("verify", arm, 0, *TOLERANCES, "-n", 0, "--json").json["predicted"]
    assert (predicted["passing"], runs()) == (pytest.approx(0.5, abs=0.05), [])

    found = imfwa("verify", arm, 0, *TOLERANCES, "-n", 2, "--json").json
    assert sorted(runs()) == ["0.97 19.0 100", "0.97 19.0 200", "1.03 21.0 100", "1.03 21.0 200"]
    assert found["worst"]["stress"] == pytest.approx(200 / 0.97 / 19)
    for corner in found["corners"]:
        assert corner["predicted"] == pytest.approx(corner["outputs"], rel=0.01)

    assert "2 of 4 corners passed." in imfwa("verify", arm, 0, *TOLERANCES[::-1]).out
    assert len(set(runs())) == len(runs()) == 8
    assert (arm / "journal.jsonl").read_bytes() == journal


def test_verify_goes_on_after_a_kill_and_repeats_nothing_that_was_answered(imfwa, arm, runs):
    hold = Path("runs.hold")
    hold.touch()
    with start("verify", arm, 0, *TOLERANCES) as process:
        try:
            wait_until(lambda: len(runs()) == 6, process)
        finally:
            process.kill()
            process.wait()
            hold.unlink()
    found = imfwa("verify", arm, 0, *TOLERANCES, "--json").json
    assert (len(found["corners"]), found["passed"], found["waiting"]) == (4, 2, 0)
    assert len(runs()) == 8 + 2  # the two that were under way


def test_a_corner_that_fails_does_not_pass_and_a_mended_solver_starts_anew(imfwa, arm):
    (arm / "deck.sh").write_text(DECK + "test {{wall}} != 0.97\n", encoding="utf-8")
    out = imfwa("verify", arm, 0, "wall=0.03").out
    assert "1 of 2 corners passed" in out and "failed: " in out
    (arm / "deck.sh").write_text(DECK.replace("stress = ", "stress = -"), encoding="utf-8")
    assert imfwa("verify", arm, 0, "wall=0.03", "--json").json["passed"] == 2
    assert len(list((arm / "verifications").iterdir())) == 2


def test_a_corner_that_breaks_a_rule_is_never_run(imfwa, runs):
    out = imfwa("verify", make(rules='rules = ["depth <= 30 * wall"]\n'), 0, "wall=0.4").out
    assert "1 corner would break a rule" in out
    assert sorted(runs()) == ["1.4 20.0 100", "1.4 20.0 200"]


def test_without_a_simulator_the_corners_go_by_sheet(imfwa):
    folder = imfwa("verify", make(evaluate=""), 0, "wall=0.03", "--json").json["folder"]
    for row in imfwa("ask", folder, "-n", 16).rows:
        imfwa("tell", folder, f"id={row['id']}", "bend=0.5", f"stress={10 / float(row['wall'])}")
    assert "1 of 2 corners passed" in imfwa("verify", "arm", 0, "wall=0.03").out


def test_try_hands_on_the_files_of_a_rounded_design(imfwa, arm):
    imfwa("try", arm, "--id", 0, "depth=25", "--out", "final/arm")
    imfwa("try", arm)
    assert "echo 1.0 25.0 200" in Path("final/arm/case-2/deck.sh").read_text(encoding="utf-8")
    record = json.loads(Path("final/arm/imfwa-design.json").read_bytes())
    assert (record["design"]["depth"], record["outputs"]["stress"]) == (25, [4, 8])


def test_where_narrows_the_status_and_the_export(imfwa, arm):
    where = "--where", "ribs == 2", "--where", "mass <= 50"
    rows, every = imfwa("export", arm, *where).rows, imfwa("export", arm, "--all", "--json").json
    meeting = [row for row in every if row["ribs"] == 2 and row["mass"] <= 50 and row["feasible"]]
    assert {int(row["id"]) for row in rows} <= {row["id"] for row in meeting}
    assert min(float(row["sag"]) for row in rows) == min(row["sag"] for row in meeting)
    status = imfwa("status", arm, *where, "--json").json
    assert sum(one["size"] for one in status["sets"]) == len(rows)
    assert "No evaluation meets that" in imfwa("status", arm, "--where", "mass < 0").out


def test_the_summary_names_the_variables_that_matter(imfwa, arm):
    lines = imfwa("status", arm).out.splitlines()
    (sag,) = [line for line in lines if line.startswith("  sag: ")]
    assert sag.startswith("  sag: depth ") and "wall" in sag and "ribs" not in sag


def test_verify_calls_a_function_at_the_last_level_of_a_fidelity(imfwa):
    Path("pipe").mkdir()
    Path("pipe/model.py").write_text(
        'def run(d):\n    return {"loss": d["bore"] * d["mesh"]}\n', encoding="utf-8"
    )
    variables = "[variables]\nbore = [0.0, 1.0]\nmesh = { levels = [1, 3], costs = [1, 20] }\n"
    rest = '[objectives]\nloss = "min"\n[evaluate]\nfunction = "model.py:run"\n'
    Path("pipe/study.toml").write_text(variables + rest, encoding="utf-8")
    imfwa("add", "pipe", "bore=1", "mesh=1", "loss=1")
    found = imfwa("verify", "pipe", 0, "bore=0.5", "--json").json
    assert sorted(corner["outputs"]["loss"] for corner in found["corners"]) == [1.5, 4.5]
    assert found["predicted"]["passing"] is None
