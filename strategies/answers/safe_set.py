"""A conservative safe set: one that, with a given probability, holds no failing point at all.

As in Azzimonti et al. (2021) it is a level set of the pointwise probability. The level comes from the largest
standardised error near the limits, in joint samples from the models. No model is right everywhere in an
unbounded space, so the set ends at a ball of standard normal space.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from surrogate.arrays import Array
from surrogate.process import Process
from surrogate.threads import one_thread

from ..estimation.cover import NEGLIGIBLE
from ..estimation.population import Population
from ..events import Event, Group
from ..models.event_model import EventModel
from ..questions.spaces import Exact, possible, seen_through

MOST_CONFIDENCE = 0.999
_OUTSIDE = 0.01  # of p: the probability beyond the ball
_POOL, _POINTS = 8192, 256  # from each of two sources: the points looked at, and those kept for the samples
_DRAWS, _DRAWS_BEYOND = 2000, 40  # at a time, and at least so many beyond the level
# The largest error lies where the function is least like the model, as at a kink. There it was seen to be up
# to 1.35 times what the model allows, which p can bear and a claim about every point cannot.
CAUTION = 1.5
_SURE = 8.0  # sd from a limit, beyond which no sample would cross it


@dataclass(frozen=True, eq=False)
class SafeSet:
    """The points within `radius` where `event` does not happen even if the models are `boldness` sd off."""

    event_model: EventModel
    event: Event
    radius: float
    boldness: float

    @one_thread()
    def holds(self, x: Array) -> NDArray[np.bool_]:
        space = self.event_model.space
        safe = possible(space, x)
        u = space.to_normal(x[safe])
        if len(u):
            excess = seen_through(self.event_model, Exact(space)).excess(self.event, u, self.boldness)
            safe[safe] = (np.linalg.norm(u, axis=1) <= self.radius) & (excess < 0)
        return safe


def safe_set(
    event_model: EventModel,
    failure: Event,
    population: Population,
    confidence: float,
    rng: np.random.Generator,
) -> SafeSet:
    """Where the solver may crash is left out too."""
    space = event_model.space
    event = Group((failure, event_model.crash)) if event_model.crash else failure
    radius = float(
        np.sqrt(special.chdtri(space.dimension, _OUTSIDE * max(population.integrals.mean, NEGLIGIBLE)))
    )
    around = rng.standard_normal((_POOL, space.dimension))
    around *= radius * np.sqrt(rng.random((_POOL, 1))) / np.linalg.norm(around, axis=1, keepdims=True)
    pools = [around, *([population.points[:_POOL]] if len(population.points) else [])]
    margins = [event_model.margins(event, pool) for pool in pools]
    worst = np.zeros((int(np.ceil(_DRAWS_BEYOND / (1 - confidence) / _DRAWS)), _DRAWS))
    for limit in margins[0]:
        model = event_model.surrogates[limit.output].process(limit)
        gaps = [np.abs(one[limit]) for one in margins]
        one_sided = all((one[limit] < -_SURE).all() for one in margins)
        if model and not one_sided:
            u = np.vstack([pool[np.argsort(gap)[:_POINTS]] for pool, gap in zip(pools, gaps, strict=True)])
            root = _root_of_correlation(model, space.from_normal_quickly(u))
            for row in worst:
                np.maximum(row, (root @ rng.standard_normal((root.shape[1], _DRAWS))).max(axis=0), out=row)
    boldness = max(float(np.quantile(worst, confidence)), float(special.ndtri(confidence)))
    return SafeSet(event_model, event, radius, CAUTION * boldness)


def _root_of_correlation(model: Process, x: Array) -> Array:
    at = model.project(x)
    sd = np.sqrt(model.variances(at))
    correlation = np.clip(model.covariance(at, at) / np.outer(sd, sd), -1, 1)
    np.fill_diagonal(correlation, 1.0)
    variances, axes = np.linalg.eigh(correlation)
    root = (axes * np.sqrt(np.abs(variances)))[:, variances > 1e-6]
    return root / np.linalg.norm(root, axis=1, keepdims=True)
