"""Ordinary test problems: many variables, constraints, integers and choices.

ZDT's optima lie on the bounds and DTLZ2's in the centre, where a search may find them for free. So each
also comes "shifted", with its optimum elsewhere inside the box, and some "rotated", with a skew Pareto set.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import moocore
import numpy as np
from numpy import cos, pi, sin, sqrt

from asktell_imfwa import Choice, Integer, Problem, Real, indicators
from asktell_imfwa.arrays import Floats


@dataclass(frozen=True)
class Task:
    """A problem that is scored by IGD+ if its `front` is known, and else by hypervolume.

    Objectives are scaled to the front's range, or to the range between the two rows of `extent`.
    """

    name: str
    group: str
    problem: Problem
    formula: Callable[[Floats], Sequence[Floats]]
    front: Floats | None = None
    extent: Sequence[Sequence[float]] | None = None

    def evaluate(self, x: Floats) -> Floats:
        """The objectives, then the constraints (feasible if <= 0), of each row of `x`."""
        return np.column_stack(self.formula(x))

    @property
    def indicator(self) -> str:
        return "HV" if self.front is None else "IGD+"

    def score(self, x: Floats) -> float:
        """The indicator of the feasible designs among `x`."""
        f, g = np.hsplit(self.evaluate(x), [self.problem.n_objectives])
        known = np.array(self.extent if self.front is None else self.front)
        low, span = known.min(axis=0), np.ptp(known, axis=0)
        scaled = (f[(g <= 0).all(axis=1)] - low) / span
        if self.front is None:
            return indicators.hypervolume(scaled, np.full(len(low), 1.1))
        return indicators.igd_plus(scaled, (self.front - low) / span)


# Each scalable formula takes the position along the front, in [0, 1], and the distances from the optimum.


def zdt1(position, distances):
    f1, g = position[:, 0], 1 + 9 * distances.mean(axis=1)
    return f1, g * (1 - sqrt(f1 / g))


def zdt2(position, distances):
    f1, g = position[:, 0], 1 + 9 * distances.mean(axis=1)
    return f1, g * (1 - (f1 / g) ** 2)


def zdt3(position, distances):
    f1, f2 = zdt1(position, distances)
    return f1, f2 - f1 * sin(10 * pi * f1)


def zdt4(position, distances):
    f1, g = position[:, 0], 1 + (10 + distances**2 - 10 * cos(4 * pi * distances)).sum(axis=1)
    return f1, g * (1 - sqrt(f1 / g))


def zdt6(position, distances):
    f1 = 1 - np.exp(-4 * position[:, 0]) * sin(6 * pi * position[:, 0]) ** 6
    g = 1 + 9 * distances.mean(axis=1) ** 0.25
    return f1, g * (1 - (f1 / g) ** 2)


def dtlz2(position, distances):
    radius, (a, b) = 1 + (distances**2).sum(axis=1), pi / 2 * position.T
    return radius * cos(a) * cos(b), radius * cos(a) * sin(b), radius * sin(a)


def true_front(formula) -> Floats:
    """About a thousand points, spread evenly over the front."""
    if formula is dtlz2:
        weights = np.array([(i, j, 43 - i - j) for i in range(44) for j in range(44 - i)])
        return weights / np.linalg.norm(weights, axis=1, keepdims=True)
    position = np.linspace(0, 1, 100_001)[:, None]
    dense = np.unique(np.column_stack(formula(position, np.zeros_like(position))), axis=0)
    dense = dense[moocore.is_nondominated(dense)]
    return dense[np.unique((1000 * dense[:, 0]).round(), return_index=True)[1]]


def scalable(formula, n_variables: int, form: str) -> Task:
    """`formula` in its "plain", "shifted" or "rotated" form."""
    k = 2 if formula is dtlz2 else 1
    low, high, usual_optimum = {zdt4: (-5, 5, 0), dtlz2: (0, 1, 0.5)}.get(formula, (0, 1, 0))
    rng = np.random.default_rng(n_variables)
    optimum = (
        usual_optimum if form == "plain" else low + (high - low) * rng.uniform(0.2, 0.8, n_variables - k)
    )
    centre = rng.uniform(0.4, 0.6, n_variables)
    axes = np.linalg.qr(rng.normal(size=(n_variables, n_variables)))[0]

    def along_the_axes(x):
        return formula(x[:, :k], abs(x[:, k:] - optimum))

    def skew(x):
        z = (x - centre) @ axes
        # The whole set lies within 0.4 of the centre, and so inside the box.
        position = 0.5 + z[:, :k] * sqrt(k) / 0.8
        overshoot = abs(position - position.clip(0, 1))
        # A round bowl would be the same after any rotation.
        distances = abs(z[:, k:]) * np.geomspace(0.5, 2, n_variables - k)
        return formula(position.clip(0, 1), np.hstack([overshoot, distances]))

    name = f"{formula.__name__.upper()}_{n_variables}" + ("" if form == "plain" else f"_{form}")
    problem = Problem.box(
        [0] * k + [low] * (n_variables - k), [1] * k + [high] * (n_variables - k), n_objectives=k + 1
    )
    return Task(name, form, problem, skew if form == "rotated" else along_the_axes, true_front(formula))


def wfg(name: str) -> Task:
    """Rough problems of Huband et al. (2006), as pymoo has them: 2 objectives, and 4 + 4 variables."""

    def formula(x):
        from pymoo.problems import get_problem

        return get_problem(name, n_var=8, n_obj=2, k=4).evaluate(x).T

    angle = np.linspace(0, pi / 2, 1000)
    front = np.column_stack([2 * sin(angle), 4 * cos(angle)])
    return Task(name, "rough", Problem.box([0] * 8, 2 * np.arange(1, 9), n_objectives=2), formula, front)


def bnh(x1, x2):
    objectives = 4 * x1**2 + 4 * x2**2, (x1 - 5) ** 2 + (x2 - 5) ** 2
    return *objectives, (x1 - 5) ** 2 + x2**2 - 25, 7.7 - (x1 - 8) ** 2 - (x2 + 3) ** 2


def srn(x1, x2):
    return 2 + (x1 - 2) ** 2 + (x2 - 1) ** 2, 9 * x1 - (x2 - 1) ** 2, x1**2 + x2**2 - 225, x1 - 3 * x2 + 10


def truss(area1, area2, depth):
    long, short = sqrt(16 + depth**2), sqrt(1 + depth**2)
    stress = np.maximum(20 * long / (depth * area1), 80 * short / (depth * area2))
    return area1 * long + area2 * short, stress, stress - 1e5


def tnk(x1, x2):
    ripple = 1 + 0.1 * cos(16 * np.arctan2(x1, x2)) - x1**2 - x2**2
    return x1, x2, ripple, (x1 - 0.5) ** 2 + (x2 - 0.5) ** 2 - 0.5


def osy(x1, x2, x3, x4, x5, x6):
    f1 = -(25 * (x1 - 2) ** 2 + (x2 - 2) ** 2 + (x3 - 1) ** 2 + (x4 - 4) ** 2 + (x5 - 1) ** 2)
    f2 = x1**2 + x2**2 + x3**2 + x4**2 + x5**2 + x6**2
    linear = 2 - x1 - x2, x1 + x2 - 6, x2 - x1 - 2, x1 - 3 * x2 - 2
    return f1, f2, *linear, (x3 - 3) ** 2 + x4 - 4, 4 - (x5 - 3) ** 2 - x6


def welded_beam(weld, length, height, width):
    load, overhang = 6000, 14
    cost = 1.10471 * weld**2 * length + 0.04811 * height * width * (overhang + length)
    radius = sqrt(length**2 + (weld + height) ** 2) / 2
    inertia = sqrt(2) * weld * length * (length**2 / 12 + (weld + height) ** 2 / 4)
    direct, torsional = load / (sqrt(2) * weld * length), load * (overhang + length / 2) * radius / inertia
    shear = sqrt(direct**2 + torsional**2 + direct * torsional * length / radius)
    bending = 6 * load * overhang / (width * height**2)
    buckling = 64746.022 * (1 - 0.0282346 * height) * height * width**3
    limits = shear / 13600 - 1, bending / 30000 - 1, weld - width, 1 - buckling / load
    return cost, 2.1952 / (width * height**3), *limits


def constrained(name, formula, lower, upper, extent) -> Task:
    problem = Problem.box(lower, upper, n_objectives=2, n_constraints=len(formula(*upper)) - 2)
    return Task(name, "constrained", problem, lambda x: formula(*x.T), extent=extent)


def mixed_zdt1() -> Task:
    """ZDT1 with three integers, and two choices of which one moves the optimum of the real variables."""

    def formula(x):
        reals, integers, (kind, grade) = x[:, 1:4], x[:, 4:7], x[:, 7:].T.astype(int)
        centres = np.array([[0.2, 0.7, 0.4], [0.8, 0.3, 0.6], [0.35, 0.25, 0.75], [0.6, 0.8, 0.2]])
        handicaps = np.array([0.3, 0.15, 0, 0.4])[kind], np.array([0.2, 0.4, 0.1, 0, 0.3])[grade]
        distances = abs(reals - centres[kind]), abs(integers - [3, 14, 8]) / 20, *handicaps
        return zdt1(x[:, :1], np.column_stack(distances))

    variables = {f"x{i}": Real(0, 1) for i in range(4)} | {f"n{i}": Integer(0, 20) for i in range(3)}
    variables |= {"kind": Choice(list("abcd")), "grade": Choice(list("vwxyz"))}
    problem = Problem(variables=variables, objectives={"f1": "min", "f2": "min"})
    return Task("mixed_ZDT1", "mixed", problem, formula, true_front(zdt1))


def cantilever() -> Task:
    """The mass (kg) and deflection (mm) of a 1 m beam under 2 kN, of sheet in steps of 0.5 mm."""
    # Young's modulus (MPa), density (kg/mm³) and strength (MPa).
    materials = {
        "steel": (210e3, 7.85e-6, 500),
        "glass fibre": (25e3, 1.9e-6, 200),
        "aluminium": (70e3, 2.7e-6, 240),
        "titanium": (110e3, 4.5e-6, 800),
    }
    # The number of webs, and how many thicknesses wide a flange may be before it buckles.
    sections = {"box": (2, 40), "I": (1, 20), "channel": (1, 10)}

    def formula(x):
        height, width, flange, web = x[:, 0], x[:, 1], x[:, 2] / 2, x[:, 3] / 2
        modulus, density, strength = np.array(list(materials.values()))[x[:, 4].astype(int)].T
        webs, slenderness = np.array(list(sections.values()))[x[:, 5].astype(int)].T
        area = 2 * width * flange + webs * web * height
        inertia = width * flange * height**2 / 2 + webs * web * height**3 / 12
        objectives = 1e3 * area * density, 2e12 / (3 * modulus * inertia)
        stress = 1e6 * height / inertia
        return *objectives, stress / strength - 1, width / flange / slenderness - 1, height / web / 60 - 1

    variables = {"height": Real(20, 120), "width": Real(10, 100, log=True)}
    variables |= {"flange": Integer(1, 12), "web": Integer(1, 12)}
    variables |= {"material": Choice(list(materials)), "section": Choice(list(sections))}
    problem = Problem(
        variables=variables,
        objectives={"mass": "min", "deflection": "min"},
        constraints=dict.fromkeys(("stress", "flange_buckling", "web_buckling"), "<= 0"),
    )
    return Task("cantilever", "mixed", problem, formula, extent=[(0.7, 0.5), (21, 25)])


_ALL = [
    *(
        scalable(formula, n_variables, form)
        for form in ("plain", "shifted")
        for n_variables in (10, 30)
        for formula in (zdt1, zdt2, zdt3, zdt4, zdt6, dtlz2)
    ),
    *(scalable(formula, n_variables, "rotated") for n_variables in (10, 30) for formula in (zdt1, dtlz2)),
    constrained("BNH", bnh, [0, 0], [5, 3], [(0, 4), (136, 50)]),
    constrained("SRN", srn, [-20, -20], [20, 20], [(10.1, -217.8), (223, 2.7)]),
    # A bar of no area would have an infinite stress.
    constrained("truss", truss, [1e-6, 1e-6, 1], [0.01, 0.01, 3], [(0.004, 8430), (0.0514, 1e5)]),
    constrained("TNK", tnk, [0, 0], [pi, pi], [(0.04, 0.04), (1.04, 1.04)]),
    constrained("OSY", osy, [0, 0, 1, 0, 1, 0], [10, 10, 5, 6, 5, 10], [(-274, 4), (-42, 76)]),
    constrained(
        "welded_beam", welded_beam, [0.125, 0.1, 0.1, 0.125], [5, 10, 10, 5], [(2.38, 4e-4), (36.5, 0.0158)]
    ),
    wfg("WFG4"),
    wfg("WFG9"),
    mixed_zdt1(),
    cantilever(),
]
TASKS = {task.name: task for task in _ALL}
