import numpy as np

from asktell_imfwa.models.small_processes import SmallProcesses, surrounding


def wavy(x):
    return np.sin(5 * x[..., :1]) + x[..., 1:2] ** 2


def test_the_bounds_hold_the_truth_and_widen_away_from_the_points():
    rng = np.random.default_rng(0)
    points, inside = rng.random((5, 40, 2)), rng.random((5, 50, 2))
    models = SmallProcesses(points, wavy(points), most_scatter=0.01)
    low, _, high = models.ranges(inside, 2)
    assert ((low <= wavy(inside)) & (wavy(inside) <= high)).mean() > 0.9
    assert np.median(abs(models.mean(inside, np.arange(5)) - wavy(inside))) < 0.01
    far_low, _, far_high = models.ranges(inside + 2, 2)
    assert (far_high - far_low).min() > (high - low).max()


def test_a_lone_high_value_is_not_taken_for_noise():
    points, values = np.random.default_rng(0).random((1, 40, 2)), np.zeros((1, 40, 1))
    values[0, 7] = 1
    assert SmallProcesses(points, values, most_scatter=0.01).ranges(points[:, 7:8], 2)[0].item() > 0.8


def test_a_cluster_does_not_take_all_the_places_around_a_link():
    rng = np.random.default_rng(0)
    points = np.vstack([[[0, 0], [1, 0]], [0.5, 0.1] + 1e-4 * rng.random((40, 2)), rng.random((30, 2))])
    (near,) = surrounding(points, np.array([[0, 1]]), 20).tolist()
    assert near[:2] == [0, 1]
    assert len(set(near)) == 20
    assert sum(2 <= i < 42 for i in near) == 1
