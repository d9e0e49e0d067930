import csv
import os
import re
import shutil
import subprocess
import sysconfig

import pytest

from asktell_imfwa.adapters import Study

from ...repository import ROOT, code_blocks, needs, run_python

BLOCK = re.compile(
    r"(?:(?:Save it as|Add this to) `(\S+)`:\n\n)?^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL
)


def shell(code, folder):
    environment = os.environ | {"PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]}
    merged = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    return subprocess.run(["sh", "-ec", code], cwd=folder, env=environment, text=True, timeout=600, **merged)


def follow(page, tmp_path):
    """Does what a tutorial says, and gives what its Python printed."""
    printed = ""
    for name, language, code in BLOCK.findall((ROOT / page).read_text(encoding="utf-8")):
        if name:
            with (tmp_path / name).open("a", encoding="utf-8") as file:
                file.write(code)
        elif language == "python":
            printed += run_python("-c", code, cwd=tmp_path)
        elif language == "sh":
            done = shell(code, tmp_path)
            assert done.returncode == 0, done.stdout
        elif language == "console":
            command, _, shown = code.removeprefix("$ ").partition("\n")
            said = shell(command, tmp_path).stdout
            assert re.fullmatch(".*".join(map(re.escape, shown.split("..."))), said, re.DOTALL), said
    return printed


@needs("ccx", "calculix-ccx")
def test_the_tutorial_works_as_it_stands(tmp_path):
    printed = follow("docs/tutorial.md", tmp_path)
    # Which designs are found depends on timing and on the search, so only the page's claim is checked.
    with (tmp_path / "best.csv").open(encoding="utf-8") as file:
        sides = {(row["set"], float(row["anchor"]) > 0) for row in csv.DictReader(file)}
    assert {is_tie for _, is_tie in sides} == {False, True}
    assert len({label for label, _ in sides}) == len(sides)
    assert re.match(r"set \d+: \{'anchor'", printed)
    assert (tmp_path / "bracket/report.html").stat().st_size
    [corners] = (tmp_path / "bracket/verifications").glob("51-*")
    assert Study.open(corners).counts["told"] == 4
    assert "11.5, 11.5" in (tmp_path / "final/bracket.inp").read_text(encoding="utf-8")


@needs("ngspice", "ngspice")
def test_the_tutorial_for_a_fit_finds_both_answers(tmp_path):
    shutil.copytree(ROOT / "examples/fit", tmp_path / "examples/fit")
    [shown] = code_blocks("docs/fitting.md", "toml")
    assert set(shown.splitlines()) <= set((ROOT / "examples/fit/study.toml").read_text("utf-8").splitlines())
    assert follow("docs/fitting.md", tmp_path).count("'c1'") == 2

    # The sheet was made with the second. The first has the same transfer function.
    twins = [[0.518, 0.425, 47], [2.2, 0.1, 47]]
    found = sorted(Study.open(tmp_path / "filter").result().alternatives(), key=lambda design: design.x[0])
    for design, twin in zip(found, twins, strict=True):
        assert design.x == pytest.approx(twin, rel=0.08)
        assert design.outputs["misfit"] < 0.01
