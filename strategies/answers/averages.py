"""Averages over the failing parts, and how far off they may be.

To first order, an error in which points fail moves a statistic by the sum of their influences on it. The
convex-order bounds apply to that sum as they do to p, each point erring in the way that does most harm.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from surrogate.arrays import Array

from ..estimation.convex_order import lower_terms, upper_terms
from ..estimation.cover import TAIL, Cover
from ..estimation.population import Population
from ..events import Event, Limit
from ..models.event_model import EventModel
from ..samplers.quasi import draw_shifts, shifted_sobol
from ..system import chance

DENSE = 2**16  # points: second moments over them are right to about 0.01


@dataclass(frozen=True, eq=False)
class Figures:
    """A number for each input, (d,), and a 95% bound on its error, from the model and from sampling."""

    values: Array
    errors: Array


def draw(found: Cover, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Quasi-random points (count, d) and their weights. Any first 2^k of them are a sample too."""
    shifts = draw_shifts(1, 1 + found.particles.shape[1], rng)
    points = found.mixture.from_uniform(shifted_sobol(shifts, 0, count)[0])
    return points, found.mixture.weights(points) / count


def densely(event_model: EventModel, population: Population, rng: np.random.Generator) -> Population:
    """The population with more points than p needs, and with those that surely pass too."""
    if not population.cover.reached:
        return population
    points, weights = draw(population.cover, DENSE, rng)
    margins = event_model.margins(population.event, points)
    return replace(population, points=points, weights=weights, margins=margins)


def subset(population: Population, rows: np.ndarray | slice, factors: Array | float) -> Population:
    """Some of the points, with their weights times `factors`."""
    margins = {limit: margin[rows] for limit, margin in population.margins.items()}
    weights = population.weights[rows] * factors
    return replace(population, points=population.points[rows], weights=weights, margins=margins)


def evenly(masses: Array, count: int, rng: np.random.Generator) -> np.ndarray:
    """`count` indices, repeats included, in proportion to `masses`."""
    steps = (np.arange(count) + rng.random()) / count
    return np.searchsorted(np.cumsum(masses)[:-1], steps * masses.sum())


def plausible(event: Event, chances: Mapping[Limit, Array]) -> Array:
    """Each point's chance of the event, then its parts in the two ends of the interval, (3, n)."""
    least, most = chance(event, chances, "least"), chance(event, chances, "most")
    return np.array([chance(event, chances), lower_terms(1 - least, TAIL), upper_terms(most, TAIL)])


def error_from(population: Population, influences: Array) -> Array:
    """The bounds (k,) for statistics whose influences (m, k) at the points average 0 over the event."""
    middle, lower, upper = population.weights * plausible(population.event, population.chances)
    raising, lowering = np.maximum(influences, 0), np.maximum(-influences, 0)
    more, fewer = upper - middle, middle - lower
    from_model = np.maximum(more @ raising + fewer @ lowering, more @ lowering + fewer @ raising)
    return (from_model + 2 * np.sqrt(middle**2 @ influences**2)) / middle.sum()
