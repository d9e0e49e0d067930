"""Measures of a result's quality. The obtained set comes first, and the reference second.

Sets are arrays with one row per point: n obtained points, and r of the reference. Objectives are taken as
minimised, so negate those that you maximise. Distances are Euclidean, and dominated or repeated points are
scored as they are given. Every function raises `InputError` if an array has the wrong shape or holds NaN or
infinity, or if the reference is empty.

Example:
    >>> from asktell_imfwa.indicators import hypervolume, igdx
    >>> hypervolume([[0, 1], [1, 0]], reference_point=[2, 2])
    3.0
    >>> igdx([[0, 0]], pareto_set=[[0, 0], [3, 4]])
    2.5
"""

import math

import moocore
import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from .arrays import Floats
from .errors import InputError

__all__ = ["cover_rate", "hypervolume", "igd_plus", "igdf", "igdm", "igdx", "psp"]

_MOST_OBJECTIVES = 31  # of moocore's hypervolume


def igdx(x: ArrayLike, pareto_set: ArrayLike) -> float:
    """The mean distance from a row of `pareto_set` (r, D) to the nearest of `x` (n, D). Less is better."""
    return _mean_distance(*_obtained_and_reference(x, "x", pareto_set, "pareto_set"))


def igdf(f: ArrayLike, pareto_front: ArrayLike) -> float:
    """The mean distance from a row of `pareto_front` (r, M) to the nearest of `f` (n, M). Less is better."""
    return _mean_distance(*_obtained_and_reference(f, "f", pareto_front, "pareto_front"))


def igd_plus(f: ArrayLike, pareto_front: ArrayLike) -> float:
    """IGDF that counts only the objectives in which `f` (n, M) is worse than `pareto_front` (r, M).

    Less is better.
    """
    obtained, reference = _obtained_and_reference(f, "f", pareto_front, "pareto_front")
    return float(moocore.igd_plus(obtained, reference)) if len(obtained) else math.inf


def cover_rate(x: ArrayLike, pareto_set: ArrayLike) -> float:
    """The share of each variable's range in `pareto_set` (r, D) that `x` (n, D) spans.

    It is the geometric mean over the variables, from 0 to 1. More is better.
    """
    obtained, reference = _obtained_and_reference(x, "x", pareto_set, "pareto_set")
    if not len(obtained):
        return 0.0
    low, high = reference.min(axis=0), reference.max(axis=0)
    overlap = np.minimum(obtained.max(axis=0), high) - np.maximum(obtained.min(axis=0), low)
    shares = np.divide(overlap.clip(min=0), high - low, out=np.ones_like(low), where=high > low)
    return float(np.prod(shares ** (1 / len(shares))))


def psp(x: ArrayLike, pareto_set: ArrayLike) -> float:
    """Pareto sets proximity: the cover rate over IGDX, of `x` (n, D) against `pareto_set` (r, D).

    More is better.
    """
    distance = igdx(x, pareto_set)
    return cover_rate(x, pareto_set) / distance if distance else math.inf


def hypervolume(f: ArrayLike, reference_point: ArrayLike) -> float:
    """The exact volume that `f` (n, M) dominates below `reference_point` (M,). More is better.

    M is at most 31.
    """
    corner = _reference(reference_point, "reference_point", ("objectives",))
    if len(corner) > _MOST_OBJECTIVES:
        raise InputError(
            f"hypervolume takes at most {_MOST_OBJECTIVES} objectives; got {len(corner)}. Use igd_plus"
        )
    obtained = _obtained(f, "f", len(corner))
    inside = obtained[(obtained < corner).all(axis=1)]
    return float(moocore.hypervolume(inside, ref=corner)) if len(inside) else 0.0


def igdm(
    x: ArrayLike,
    f: ArrayLike,
    equivalent_sets: ArrayLike,
    pareto_front: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
) -> float:
    """IGDF taken for each equivalent set apart (Liu, Yen and Gong, 2019), from 0 to 1. Less is better.

    Args:
        x: (n, D) obtained designs.
        f: (n, M) their objectives.
        equivalent_sets: (r, P, D) the P designs that reach each row of `pareto_front`.
        pareto_front: (r, M) the true front, whose range scales the objectives.
        lower: (D,) lower bounds, which with `upper` scale the variables.
        upper: (D,) upper bounds.
    """
    twins = _reference(equivalent_sets, "equivalent_sets", ("points", "sets", "variables"))
    values, front = _obtained_and_reference(f, "f", pareto_front, "pareto_front")
    designs = _obtained(x, "x", twins.shape[2])
    low, high = _reference(lower, "lower", ("variables",)), _reference(upper, "upper", ("variables",))
    _require_equal("rows", x=len(designs), f=len(values))
    _require_equal("rows", equivalent_sets=len(twins), pareto_front=len(front))
    _require_equal("variables", equivalent_sets=twins.shape[2], lower=len(low), upper=len(high))

    widths, extents = (np.where(span > 0, span, 1.0) for span in (high - low, np.ptp(front, axis=0)))
    distances = np.ones(twins.shape[:2])
    for row, point in enumerate(front):
        nearest_twin = np.linalg.norm((designs[:, None] - twins[row]) / widths, axis=2).argmin(axis=1)
        np.minimum.at(distances[row], nearest_twin, np.linalg.norm((values - point) / extents, axis=1))
    return float(distances.mean())


def _mean_distance(obtained: Floats, reference: Floats) -> float:
    return float(KDTree(obtained).query(reference)[0].mean()) if len(obtained) else math.inf


def _obtained_and_reference(
    obtained: ArrayLike, name: str, reference: ArrayLike, reference_name: str
) -> tuple[Floats, Floats]:
    points = _reference(reference, reference_name, ("points", "coordinates"))
    return _obtained(obtained, name, points.shape[1]), points


def _obtained(values: ArrayLike, name: str, width: int) -> Floats:
    points = _finite(values, name)
    if not points.size:
        return np.empty((0, width))
    if points.shape[1:] != (width,):
        raise InputError(f"{name} must have shape (n, {width}), one row a point; got {points.shape}")
    return points


def _reference(values: ArrayLike, name: str, axes: tuple[str, ...]) -> Floats:
    array = _finite(values, name)
    if array.ndim != len(axes) or not array.size:
        raise InputError(f"{name} must have shape ({', '.join(axes)}) and not be empty; got {array.shape}")
    return array


def _finite(values: ArrayLike, name: str) -> Floats:
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} must hold finite numbers; got NaN or infinity (leave out failed sparks)")
    return array


def _require_equal(what: str, **counts: int) -> None:
    if len(set(counts.values())) > 1:
        found = " and ".join(map(str, counts.values()))
        raise InputError(f"{' and '.join(counts)} must have the same number of {what}; got {found}")
