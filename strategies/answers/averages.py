"""Averages over the failing realisations, and how far off they may be.

To first order, an error in which points fail moves a statistic by the sum of their influences on it. The
convex-order bounds apply to that sum as they do to p, each point erring in the way that does most harm.
"""

from dataclasses import dataclass, replace

import numpy as np

from surrogate.arrays import Array

from ..estimation.population import Population, plausible
from ..models.event_model import EventModel

DENSE = 2**16  # points: second moments over them are right to about 0.01


@dataclass(frozen=True, eq=False)
class Figures:
    """A number for each input, (d,), and a 95% bound on its error, from the model and from sampling."""

    values: Array
    errors: Array


def densely(event_model: EventModel, population: Population, rng: np.random.Generator) -> Population:
    """The population with more points than p needs, and with those that surely pass too."""
    if not population.cover.reached:
        return population
    points, weights = population.cover.draw(DENSE, rng)
    margins = event_model.margins(population.event, points)
    return replace(population, points=points, weights=weights, margins=margins)


def error_from(population: Population, influences: Array) -> Array:
    """The bounds (k,) for statistics whose influences (m, k) at the points average 0 over the event."""
    middle, lower, upper = population.weights * plausible(population.event, population.chances)
    raising, lowering = np.maximum(influences, 0), np.maximum(-influences, 0)
    more, fewer = upper - middle, middle - lower
    from_model = np.maximum(more @ raising + fewer @ lowering, more @ lowering + fewer @ raising)
    return (from_model + 2 * np.sqrt(middle**2 @ influences**2)) / middle.sum()
