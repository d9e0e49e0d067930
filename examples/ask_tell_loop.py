"""The bare ask/tell loop: you evaluate the designs, wherever and however you like.

The objectives see only the size of x1, so there are two equivalent Pareto sets, one for each sign.
"""

import numpy as np

from asktell_imfwa import IMFWA, Problem


def simulate(x):
    """Objectives (n, 2) for designs (n, 2)."""
    size, offset = np.abs(x[:, 0]), x[:, 1]
    return np.column_stack([(size - 1) ** 2 + offset**2, (size - 2) ** 2 + offset**2])


# The quick effort suits a simulator as cheap as this one. Leave it out for an expensive one.
opt = IMFWA(Problem.box([-3, -1], [3, 1], n_objectives=2), budget=2_000, seed=1, effort="quick")
while not opt.done:
    batch = opt.ask()
    opt.tell(batch, simulate(batch.x))

result = opt.result()
print(f"{len(result)} designs in {result.n_sets} sets. A compromise from each:")
for design in result.alternatives():
    print(f"  set {design.set_id}: x = {design.x.round(3)}, f = {design.f.round(3)}")
