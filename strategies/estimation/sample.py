"""The weighted sample, over which every integral is a sum."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import special

from surrogate.arrays import Array

from ..events import Event, Limit

Rows = NDArray[np.intp]

_LEFT_TO_THE_SURROGATE = 0.02  # half of the least half-width that is quoted


@dataclass(frozen=True, eq=False, kw_only=True)
class WeightedSample:
    """Points (m, d) of standard normal space, their weights (m,), and the surrogates' margins there."""

    event: Event
    points: Array
    weights: Array
    margins: Mapping[Limit, Array]  # (m,) for each of the event's limits

    @property
    def chances(self) -> dict[Limit, Array]:
        return {limit: special.ndtr(margin) for limit, margin in self.margins.items()}

    def subset(self, rows: Rows | slice, factors: Array | float) -> Self:
        """Some of the points, with their weights times `factors`."""
        margins = {limit: margin[rows] for limit, margin in self.margins.items()}
        return replace(self, points=self.points[rows], weights=self.weights[rows] * factors, margins=margins)


def spreads(weights: Array, chances: Array) -> Array:
    """Each point's weight times the sd of its result. The best importance density is in proportion to these.

    They are 0 for the least likely points, which together hold a negligible share of the probability. In a
    heavy tail those would take all the samples, for a failure that no study would live to see.
    """
    order = np.argsort(chances)
    masses, counts = np.cumsum((weights * chances)[order]), np.ones(len(order), dtype=bool)
    counts[order] = masses >= _LEFT_TO_THE_SURROGATE * masses[-1:]
    return weights * np.sqrt(chances * (1 - chances)) * counts


def resample(masses: Array, count: int, rng: np.random.Generator) -> Rows:
    """`count` rows in proportion to `masses`, repeats included, by systematic resampling."""
    steps = (np.arange(count) + rng.random()) / count
    return np.searchsorted(np.cumsum(masses)[:-1], steps * masses.sum())


def thin(masses: Array, count: int, rng: np.random.Generator) -> tuple[Rows, Array]:
    """About `count` distinct rows in proportion to `masses`, and the factors that keep sums unbiased."""
    scale = count / masses.sum()
    for _ in range(3):
        scale *= count / np.minimum(1.0, masses * scale).sum()
    inclusion = np.minimum(1.0, masses * scale)
    rows = np.flatnonzero(np.diff(np.floor(np.cumsum(inclusion) + rng.random()), prepend=0.0))
    return rows, 1 / inclusion[rows]
