"""The study that `imfwa demo` runs: a stub matcher with four equivalent Pareto sets."""

import shutil
import sys
from pathlib import Path

from asktell_imfwa import Problem, Real
from asktell_imfwa.errors import InputError

from ...study import Study

INTRODUCTION = (
    "Matching two loads to a 50 ohm line, with a stub of length l at distance d from the load.\n"
    "Four separate sets of designs do equally well, and the search should find them all."
)
PROBLEM = Problem(
    variables={"d": Real(0, 1), "l": Real(0, 0.5)},
    computed={"gamma1": "hypot(real[0], imag[0])", "gamma2": "hypot(real[1], imag[1])"},
    objectives={"gamma1": "min", "gamma2": "min"},
)
BUDGET = 80
WORKERS = 2

_SIMULATOR = Path(__file__).with_name("matcher.py")


def set_up(folder: Path) -> None:
    """Make the demo's study in `folder`, unless an earlier demo has."""
    simulator = folder / _SIMULATOR.name
    if (folder / "study.toml").exists():
        if not simulator.exists() or Study.open(folder).problem != PROBLEM:
            raise InputError(f"{folder} holds another study than the demo's. Name a new folder")
        return
    if simulator.exists() and simulator.read_bytes() != _SIMULATOR.read_bytes():
        raise InputError(f"the demo would overwrite {simulator}. Name a new folder")
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(_SIMULATOR, simulator)
    # -I and -S skip Python's site packages, whose loading would take longer than the simulation.
    command = [sys.executable, "-I", "-S", simulator.name, "{{d}}", "{{l}}"]
    evaluate = {"command": command, "inputs": [simulator.name], "keep": "failures", "workers": WORKERS}
    Study.create(folder, PROBLEM, budget=BUDGET, seed=1, evaluate=evaluate)
    # The demo runs reproducibly, and the usual window would hide many of its answers from the search.
    config = folder / "study.toml"
    config.write_text(f"window = {WORKERS}\n" + config.read_text(encoding="utf-8"), encoding="utf-8")
