"""The paper's pictures, drawn from our runs."""

import matplotlib.pyplot as plt
import numpy as np

from asktell_imfwa import benchmarks

BLUE, ORANGE, GREY = "#0072B2", "#D55E00", "0.75"


def draw_sets(runs, path):
    """A row for each problem and a column for each algorithm, each with its run of median IGDX."""
    names = list(next(iter(runs.values())))
    figure = plt.figure(figsize=(3 * len(runs), 3.1 * len(names)), layout="constrained")
    grid = figure.add_gridspec(len(names), len(runs))
    for row, name in enumerate(names):
        benchmark = benchmarks.get(name)
        true, problem = benchmark.pareto_set(2000)[:, :3], benchmark.problem
        for column, (algorithm, by_problem) in enumerate(runs.items()):
            run = sorted(by_problem[name], key=lambda one: one.igdx)[len(by_problem[name]) // 2]
            in_space = true.shape[1] == 3
            options = {"projection": "3d", "proj_type": "ortho"} if in_space else {}
            axes = figure.add_subplot(grid[row, column], **options)
            axes.plot(*true.T, ".", color=GREY, markersize=5, label="true sets")
            axes.plot(*run.answer.T[:3], ".", color=BLUE, markersize=3, label="the answer")
            for i, axis in enumerate("xyz"[: true.shape[1]]):
                axes.set(**{f"{axis}lim": (problem.lower[i], problem.upper[i]), f"{axis}label": f"x{i + 1}"})
            axes.locator_params(nbins=3)
            axes.set_title(f"{algorithm}\n{name}, IGDX {run.igdx:.3f}", fontsize=10)
            if in_space:
                axes.view_init(elev=13, azim=-19)  # From here, no set of Omni-test hides another.
                axes.set_box_aspect(None, zoom=0.92)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2, markerscale=3)
    figure.savefig(path, dpi=100, bbox_inches="tight", pad_inches=0.3)


def draw_probabilities(courses, spent, path):
    """A panel for each array (seeds, explosions) of p(1) in `courses`, over the evaluations `spent`."""
    figure, panels = plt.subplots(1, len(courses), figsize=(11, 3.4), sharey=True, layout="constrained")
    for axes, (title, course) in zip(panels, courses.items(), strict=True):
        axes.plot(spent, course[0], ".", color=GREY, markersize=3, label="explosion, in one run")
        # p swings from one explosion to the next, so only a mean shows its trend.
        parts = np.array_split(np.arange(len(spent)), 25)
        middles, means = (np.array([a[..., part].mean() for part in parts]) for a in (spent, course))
        axes.plot(middles, means, color=BLUE, label="explosion, mean of all runs")
        axes.plot(middles, 1 - means, "--", color=ORANGE, label="random, mean of all runs")
        axes.set(title=title, xlabel="Evaluations", ylim=(0, 1))
    panels[0].set_ylabel("Probability")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, markerscale=3)
    figure.savefig(path, dpi=90)
