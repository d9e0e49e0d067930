"""A finite-element model for CalculiX: an L-shaped steel bracket whose 36 panels each have a thickness.

The objectives are its mass and the sag of its tip. Each panel's von Mises stress is limited, in two loads.
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
from engineering import Large

PANEL, STRENGTH = 50, 160  # mm and MPa
PANELS = [(i, j) for i in range(8) for j in range(7) if i < 3 or j < 3]
CORNERS = [(0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1)]  # of a CPS8, in half panels
ELEMENTS = [[(2 * i + a, 2 * j + b) for a, b in CORNERS] for i, j in PANELS]
NODES = {place: n for n, place in enumerate(sorted({place for nodes in ELEMENTS for place in nodes}), 1)}


def deck(thicknesses):
    lines = ["*NODE", *(f"{n},{i * PANEL / 2},{j * PANEL / 2}" for (i, j), n in NODES.items())]
    for e, nodes in enumerate(ELEMENTS, 1):
        lines += [f"*ELEMENT,TYPE=CPS8R,ELSET=E{e}", ",".join(map(str, [e, *map(NODES.get, nodes)]))]
    lines += [
        "*ELSET,ELSET=ALL,GENERATE",
        f"1,{len(ELEMENTS)}",
        "*MATERIAL,NAME=STEEL",
        "*ELASTIC",
        "2.1e5,0.3",
    ]
    for e, thickness in enumerate(thicknesses, 1):
        lines += [f"*SOLID SECTION,ELSET=E{e},MATERIAL=STEEL", f"{thickness:.8g}"]
    lines += ["*NSET,NSET=TIP", *(str(n) for (i, _), n in NODES.items() if i == 16)]
    lines += ["*BOUNDARY", *(f"{n},1,2" for (_, j), n in NODES.items() if j == 14)]
    for loads in (["TIP,2,-2000"], ["TIP,1,-3000", "TIP,2,600"]):
        lines += ["*STEP", "*STATIC", "*CLOAD,OP=NEW", *loads]
        lines += ["*NODE PRINT,NSET=TIP", "U", "*EL PRINT,ELSET=ALL", "S", "*END STEP"]
    return "\n".join(lines) + "\n"


def solve(thicknesses):
    """The mass in kg and the sag in mm, and then each panel's stress as a share of the strength, less 1."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "plate.inp").write_text(deck(thicknesses))
        subprocess.run(["ccx", "plate"], cwd=folder, stdout=subprocess.DEVNULL, check=True)
        rows = [line.split() for line in Path(folder, "plate.dat").read_text().splitlines()]
    moves, stresses = (
        np.array([row for row in rows if len(row) == n and row[0].isdigit()], float) for n in (4, 8)
    )
    normal, shear = stresses[:, 2:5], stresses[:, 5:]
    mises = np.sqrt(((normal - np.roll(normal, 1, 1)) ** 2).sum(1) / 2 + 3 * (shear**2).sum(1))
    worst = mises.reshape(2, len(PANELS), -1).max((0, 2))
    return np.array([7.85e-6 * PANEL**2 * thicknesses.sum(), -moves[:, 2].min(), *(worst / STRENGTH - 1)])


def run(x):
    return tuple(np.hsplit(np.array([solve(thicknesses) for thicknesses in x]), [2]))


def plate():
    return Large("plate", [1] * len(PANELS), [20] * len(PANELS), run, 400)
