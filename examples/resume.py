"""A study folder keeps every evaluation, so a run that stops, or is killed, goes on where it was."""

import math
import tempfile

from asktell_imfwa import Problem, Real
from asktell_imfwa.adapters import Study, optimize

problem = Problem(
    variables={"length": Real(0, 2), "gap": Real(0, 1)},
    objectives={"loss": "min", "gain": "max"},
)


def simulate(design):
    coupling = math.sin(math.pi * design["length"] / 2)
    return {"loss": coupling**2 + (design["gap"] - 0.3) ** 2, "gain": coupling}


def run(folder, **options):
    # The quick effort suits a simulator as cheap as this one. Leave it out for an expensive one.
    return optimize(
        simulate, problem, study=folder, seed=1, effort="quick", reproducible=True, progress=False, **options
    )


with tempfile.TemporaryDirectory() as scratch:
    folder = f"{scratch}/coupler"

    run(folder, budget=200, workers=2, callback=lambda progress: progress.told >= 60)
    print("stopped early:", Study.open(folder))

    resumed = run(folder, budget=200)
    print("resumed:", Study.open(folder))

    unbroken = run(None, budget=200)
    print("the same designs as an unbroken run:", resumed.params == unbroken.params)

    # The same folder serves a test rig: ask today, and tell from another process next week.
    study = Study.open(folder)
    study.budget = 204
    study.ask(4)

    study = Study.open(folder)
    on_the_rig = study.pending
    study.tell(on_the_rig, [simulate(design) for design in on_the_rig.params])
    print("with four more:", study)
