import csv
import os
import re
import shutil
import subprocess
import sysconfig

import pytest

from ...repository import ROOT, run_python

BLOCK = re.compile(
    r"(?:(?:Save it as|Add this to) `(\S+)`:\n\n)?^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL
)


def shell(code, folder):
    environment = os.environ | {"PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]}
    merged = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    return subprocess.run(["sh", "-ec", code], cwd=folder, env=environment, text=True, timeout=600, **merged)


@pytest.mark.skipif(not shutil.which("ccx"), reason="ccx is not installed (apt-get install calculix-ccx)")
def test_the_tutorial_works_as_it_stands(tmp_path):
    printed = ""
    for name, language, code in BLOCK.findall((ROOT / "docs/tutorial.md").read_text(encoding="utf-8")):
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

    # Which designs are found depends on timing and on the search, so only the page's claim is checked.
    with (tmp_path / "best.csv").open(encoding="utf-8") as file:
        sides = {(row["set"], float(row["anchor"]) > 0) for row in csv.DictReader(file)}
    assert {is_tie for _, is_tie in sides} == {False, True}
    assert len({label for label, _ in sides}) == len(sides)
    assert re.match(r"set \d+: \{'anchor'", printed)
    assert (tmp_path / "bracket/report.html").stat().st_size
