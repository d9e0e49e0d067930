"""Writes mesh.inp: a quarter of a plate of 200 by 200 mm, around a hole.

The arguments are the fineness of the mesh, and the hole's radius at even angles from 0 to 90 degrees.
"""

import sys
from math import cos, pi, sin

fineness, *radii = map(float, sys.argv[1:])
around, outward, last = 8 * int(fineness), 4 * int(fineness), len(radii) - 1


def radius(angle):
    """The cosine series through the radii, which meets both axes of symmetry at right angles."""
    weights = [0.5, *[1] * (last - 1), 0.5]
    return sum(
        2 / last * weights[j] * weights[k] * radii[j] * cos(pi * j * k / last) * cos(2 * k * angle)
        for j in range(last + 1)
        for k in range(last + 1)
    )


def node(i, j):
    """There is a node at each corner of an element, and in the middle of each side."""
    return i * (2 * outward + 1) + j + 1


lines = ["*NODE, NSET=ALL"]
for i in range(2 * around + 1):
    angle = pi / 4 * i / around
    inner, outer = radius(angle), 100 / max(cos(angle), sin(angle))
    for j in range(2 * outward + 1):
        r = inner * (outer / inner) ** (j / outward / 2)
        lines.append(f"{node(i, j)}, {r * cos(angle):.6f}, {r * sin(angle):.6f}, 0")

lines.append("*ELEMENT, TYPE=CPS8R, ELSET=PLATE")
for i in range(around):
    for j in range(outward):
        places = (0, 0), (0, 2), (2, 2), (2, 0), (0, 1), (1, 2), (2, 1), (1, 0)
        lines.append(
            f"{i * outward + j + 1}, " + ", ".join(str(node(2 * i + a, 2 * j + b)) for a, b in places)
        )

elements, half = around * outward, around * outward // 2
lines += ["*ELSET, ELSET=HOLE, GENERATE", f"1, {elements - outward + 1}, {outward}"]
lines += ["*ELSET, ELSET=RIGHT, GENERATE", f"{outward}, {half}, {outward}"]
lines += ["*ELSET, ELSET=TOP, GENERATE", f"{half + outward}, {elements}, {outward}"]
lines += ["*NSET, NSET=BOTTOM, GENERATE", f"1, {node(0, 2 * outward)}"]
lines += ["*NSET, NSET=LEFT, GENERATE", f"{node(2 * around, 0)}, {node(2 * around, 2 * outward)}"]
with open("mesh.inp", "w", encoding="ascii") as file:  # noqa: PTH123, since pathlib takes long to import
    file.write("\n".join(lines) + "\n")
