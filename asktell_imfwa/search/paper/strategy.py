"""Algorithm 3: the adaptive choice between exploding from a guide and drawing from the whole box."""

import numpy as np

from ...arrays import Bools, Floats
from ...settings import PaperSettings


def draw_sparks(
    guides: Floats, amplitude: float, probability: float, n: int, rng: np.random.Generator
) -> tuple[Floats, Bools]:
    """`n` points of the unit cube, and which of them exploded from one of `guides`."""
    shape = (n, guides.shape[1])
    exploded = rng.random(n) < probability
    moved = guides[rng.integers(len(guides), size=n)] + amplitude * rng.uniform(-1, 1, shape)
    # A random spark is drawn from the whole range, and so is a coordinate that left it.
    stays = exploded[:, None] & (moved >= 0) & (moved <= 1)
    return np.where(stays, moved, rng.random(shape)), exploded


def rewarded(probability: float, exploded: Bools, improved: Bools, settings: PaperSettings) -> float:
    """The probability of exploding, after each spark in turn has rewarded or punished its option."""
    reward, floor = settings.reward, settings.min_probability
    # The two probabilities sum to 1, so a random spark that misses speaks for exploding.
    for speaks_for_exploding in (exploded == improved).tolist():
        probability += reward if speaks_for_exploding else -reward
        probability = min(max(probability, floor), 1 - floor)
    return probability
