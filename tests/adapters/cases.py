"""Simulators with load cases, and what must come of them wherever they run."""

import math
import os

from asktell_imfwa import Integer, Problem
from asktell_imfwa.adapters import Command, Study

from .processes import history_of

DRAG = Problem(
    variables={"a": Integer(0, 9)}, computed={"power": "sum(drag * speed)"}, objectives={"power": "min"}
)
SPEEDS = {"speed": [1, 2, 4]}
SECOND = "case 2 of 3 (speed = 2): "
# In the second case, design 1 exits with an error, 2 prints nothing, 3 diverges and hangs, and 4 only hangs.
SOLVER = """
case $1$2 in 12) exit 3 ;; 22) exit ;; 32) echo DIVERGED; sleep 1000 ;; 42) sleep 1000 ;; esac
ls >listing
echo "drag = $(($1 + $2))"
"""


def history_with(simulate, folder, designs, **options):
    Study.create(folder / "study", DRAG, effort="quick").enqueue([{"a": a} for a in designs])
    return history_of(simulate, folder, DRAG, budget=len(designs), cases=SPEEDS, **options)


def causes(history):
    return [reason and reason.partition("\n")[0] for reason in history.reasons]


def check_function_cases(folder, **options):
    def simulate(design):
        if design["speed"] == 2 and design["a"] in (1, 2):
            return {"drag": 1 / (design["a"] - 1) * math.nan}
        return {"drag": design["a"] + design["speed"], "pid": os.getpid()}

    history = history_with(simulate, folder, [5, 1, 2], **options)
    assert (history.outputs[0]["drag"], history.f[0, 0]) == ([6, 7, 9], 56)
    assert len(history.outputs[0]["pid"]) == 3
    assert causes(history) == [
        None,
        SECOND + "ZeroDivisionError: division by zero",
        SECOND + "the output 'drag' is nan",
    ]
    assert [str(row["drag"]) for row in history.outputs[1:]] == ["[2.0, nan, nan]", "[3.0, nan, 6.0]"]


def check_command_cases(folder, slurm=None, **options):
    command = Command(["sh", "-c", SOLVER, "sh", "{{a}}", "{{speed}}"], fail_if="DIVERGED", slurm=slurm)
    history = history_with(command, folder, [5, 1, 2, 3], workers=4, **options)
    assert (history.outputs[0]["drag"], history.f[0, 0]) == ([6, 7, 9], 56)
    assert causes(history) == [
        None,
        SECOND + "the program ended with exit code 3",
        SECOND + "the output 'drag' is missing from stdout.txt, which is empty",
        SECOND + "DIVERGED",
    ]
    assert str(history.outputs[1]["drag"]) == "[2.0, nan, nan]"
    listings = [(folder / f"study/evaluations/0/case-{n}/listing").read_text().split() for n in (1, 2, 3)]
    assert listings == [["listing", "stderr.txt", "stdout.txt"]] * 3
    history = history_with(command, folder / "late", [4], timeout=5, **options)
    assert causes(history) == [SECOND + "timed out after 5 s"]
