"""The run that tests a verdict where it would be wrong.

"Below the target" is tested at the least safe point of a sphere just beyond the target's reliability index,
which is the design point of inverse FORM. "Above it" is tested at the likeliest point that is said to fail
for sure. A bound on an outcome that is out of reach is tested as a target would be.
"""

import numpy as np
from scipy import special

from surrogate.arrays import Array

from ..estimation.cover import NEGLIGIBLE, TAIL
from ..estimation.probability import Probability
from ..events import all_of, negate
from ..samplers.mixture import fit_clusters
from ..state import Observations
from ..system import chance
from .hypothetical import Mask

_OF_TARGET = 0.1  # the sphere's tail probability: a few modes of this size would not break the target
_BOLDNESS, _STEP, _ROUNDS = 2.0, 0.05, 6


def _bound(found: Probability) -> float:
    """The target, as one on the rarer outcome."""
    target, least = found.query.target, NEGLIGIBLE / _OF_TARGET
    if target is None:
        return least
    return max(1 - target if found.flipped else target, 0.0 if found.population.cover.reached else least)


def stood_a_test(found: Probability, p: float, observations: Observations, surprises: Mask) -> bool:
    """Whether a test was made while the interval was on the side that `p` is, and came out as predicted."""
    rarer = found.query.happened(observations) != found.flipped
    below = (1 - p if found.flipped else p) < _bound(found)
    upset = surprises | observations.crashed
    for row, purpose in enumerate(observations.purposes):
        interval = purpose.interval_of(found.query.subject) if purpose.origin == "test" else None
        # A question's probabilities that are out of reach all come nearest at one place, and share a test.
        if interval and (purpose.subject == found.query.subject or found.query.target is None):
            low, high = found.oriented(*interval)
            if (high < _bound(found) and not upset[row]) if below else (low > _bound(found) and rarer[row]):
                return True
    return False


def point_to_test(found: Probability, p: float) -> Array:
    """(1, d), in the user's units."""
    event_model, population = found.allowance.runnable
    if (1 - p if found.flipped else p) < _bound(found):
        u = _least_safe(found, max(0.5, float(-special.ndtri(_OF_TARGET * _bound(found)))))
    else:
        sure = chance(population.event, population.chances, "least")
        points = population.points[sure >= min(1 - TAIL, sure.max())]
        u = points[np.linalg.norm(points, axis=1).argmin()]
    return event_model.space.from_normal_quickly(u[None])


def _least_safe(found: Probability, radius: float) -> Array:
    """From several starts, steps towards the slope's direction: the advanced mean value method, damped."""
    event_model, event = found.allowance.runnable[0], found.population.event
    event = all_of(event, negate(event_model.crash)) if event_model.crash else event
    u = fit_clusters(found.population.cover.particles, 8).means
    steps = np.vstack([np.zeros(u.shape[1]), _STEP * np.eye(u.shape[1])])
    best, most = u[0], -np.inf
    for _ in range(_ROUNDS):
        u = radius * u / np.maximum(np.linalg.norm(u, axis=1, keepdims=True), 1e-300)
        values = event_model.excess(event, np.vstack(u[:, None] + steps), _BOLDNESS).reshape(len(u), -1)
        if values[:, 0].max() > most:
            best, most = u[values[:, 0].argmax()], values[:, 0].max()
        slopes = values[:, 1:] - values[:, :1]
        u = u + radius * slopes / np.maximum(np.linalg.norm(slopes, axis=1, keepdims=True), 1e-300)
    return best
