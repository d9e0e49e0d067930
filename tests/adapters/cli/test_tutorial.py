import csv
import os
import re
import shutil
import subprocess
import sysconfig

import pytest

from ...repository import ROOT, run_python

BLOCK = re.compile(r"(?:Save it as `(\S+)`:\n\n)?^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


@pytest.mark.skipif(not shutil.which("sh"), reason="needs a POSIX shell")
def test_the_tutorial_works_as_it_stands(tmp_path):
    environment = os.environ | {"PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]}
    printed = ""
    for name, language, code in BLOCK.findall((ROOT / "docs/tutorial.md").read_text(encoding="utf-8")):
        if name:
            (tmp_path / name).write_text(code, encoding="utf-8")
        elif language == "python":
            printed += run_python("-c", code, cwd=tmp_path)
        else:
            subprocess.run(["sh", "-ec", code], cwd=tmp_path, env=environment, check=True, timeout=600)

    with (tmp_path / "best.csv").open(encoding="utf-8") as file:
        sets = {(row["set"], float(row["elbow"]) > 0) for row in csv.DictReader(file)}
    assert sorted(is_down for _, is_down in sets) == [False, True]
    assert sorted(re.findall(r"^set (\d+):", printed, re.MULTILINE)) == ["0", "1"]
    assert (tmp_path / "arm/report.html").stat().st_size
