"""Algorithm 3: the adaptive choice between exploding from a guide and drawing from the whole box."""

import numpy as np

from ...arrays import Bools, Floats
from ...settings import PaperSettings


def draw_sparks(
    guides: Floats, amplitude: float, probability: float, settings: PaperSettings, rng: np.random.Generator
) -> tuple[Floats, Bools]:
    """One firework's sparks in the unit cube, and which of them exploded from one of `guides`."""
    n = settings.n_sparks
    shape = (n, guides.shape[1])
    exploded = rng.random(n) < probability
    moved = guides[rng.integers(len(guides), size=n)] + amplitude * rng.uniform(-1, 1, shape)
    anywhere = rng.random(shape)
    return np.where(exploded[:, None], within_bounds(moved, anywhere, settings), anywhere), exploded


def within_bounds(moved: Floats, anywhere: Floats, settings: PaperSettings) -> Floats:
    """`moved`, brought back into the unit cube. A coordinate that is drawn again is that of `anywhere`."""
    if settings.out_of_bounds == "clip":
        return moved.clip(0, 1)
    if settings.out_of_bounds == "reflect":
        moved = np.where(moved > 1, 2 - moved, abs(moved))
    # A step longer than the range can lie outside even when reflected.
    return np.where((moved >= 0) & (moved <= 1), moved, anywhere)


def rewarded(probability: float, exploded: Bools, improved: Bools, settings: PaperSettings) -> float:
    """The probability of exploding, after each spark in turn has rewarded or punished its option."""
    reward, floor, rule = settings.reward, settings.min_probability, settings.reward_rule
    for explosion, success in zip(exploded.tolist(), improved.tolist(), strict=True):
        change = reward if success else -reward
        if rule == "normalised":
            own, other = (probability, 1 - probability) if explosion else (1 - probability, probability)
            own = max(own + change, 0.0)
            if total := own + other:
                probability = (own if explosion else other) / total
        elif explosion:
            probability += change
        elif rule == "opposed":
            probability -= change
        probability = min(max(probability, floor), 1 - floor)
    return probability
