"""What the tests of the command line share."""

import csv
import io
import json
import subprocess
import sys
import time
from dataclasses import dataclass

COMMAND = [sys.executable, "-m", "asktell_imfwa"]
RIG = """
budget = 6
seed = 1

[variables]
length = [0.0, 1.0]
turns = { low = 1, high = 9, integer = true }
core = { choices = ["air", "=µ [/b]"] }

[objectives]
loss = "min"
gain = "max"

[constraints]
heat = "<= 85"
"""


@dataclass
class Finished:
    out: str
    err: str

    @property
    def rows(self):
        return list(csv.DictReader(io.StringIO(self.out, newline="")))

    @property
    def json(self):
        return json.loads(self.out)


def start(*arguments, **options):
    """The command as a process of its own."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([*COMMAND, *map(str, arguments)], encoding="utf-8", **pipes | options)


def wait_until(condition, process):
    deadline = time.monotonic() + 300
    while not condition():
        assert process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.05)
