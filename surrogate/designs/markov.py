"""Metropolis-Hastings, with and without delayed rejection, and the designs that it draws.

Tabouche and Mouas 2020, 3.2.3 and 3.2.4. The second stage's ratio is that of Tierney and Mira (1999).
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.spatial import distance

from ..arrays import Array, as_number, as_points
from .cube import MAX_SEARCHED, checked_size
from .distances import nearest_distances
from .latin import maximin_latin_hypercube

LogDensity = Callable[[Array], Array]  # points (m, d) -> (m,), up to a constant; -inf where there is no mass

_SWEEPS = 60
_STIFFNESS = 30.0


def metropolis_step(
    log_density: LogDensity, points: Any, rng: np.random.Generator, *, step: float, retry: float | None = None
) -> Array:
    """One move of each of the chains at `points` (m, d), which keeps the distribution of `log_density`.

    A proposal adds normal noise of sd `step`. With `retry`, a chain whose proposal is rejected makes a
    second one, of sd `retry * step`: delayed rejection.
    """
    points, step = as_points(points, "points"), as_number(step, "step", positive=True)
    first = points + step * rng.standard_normal(points.shape)
    here, at_first = log_density(points), log_density(first)
    if np.shape(here) != (len(points),):
        raise ValueError(
            f"log_density gave shape {np.shape(here)}. Return one number a point, ({len(points)},)."
        )
    accepted = _accept(at_first, here, rng)
    points[accepted] = first[accepted]
    if retry is None or accepted.all():
        return points
    again = np.flatnonzero(~accepted)
    start, first, here, at_first = points[again], first[again], here[again], at_first[again]
    second = start + as_number(retry, "retry", positive=True) * step * rng.standard_normal(start.shape)

    def log_flow(origin: Array, density: Array) -> Array:
        """Of being at `origin`, proposing `first` and having it rejected."""
        with np.errstate(divide="ignore", invalid="ignore"):
            rejected = np.log(-np.expm1(np.fmin(at_first - density, 0.0)))
        return density - np.square(first - origin).sum(axis=1) / (2 * step**2) + rejected

    accepted = _accept(log_flow(second, log_density(second)), log_flow(start, here), rng)
    points[again[accepted]] = second[accepted]
    return points


def _accept(new: Array, old: Array, rng: np.random.Generator) -> Any:
    return new > old - rng.standard_exponential(len(old))


def repulsive_design(n: int, d: int, rng: np.random.Generator, *, retry: float | None = None) -> Array:
    """A draw of a soft Strauss process: each pair closer than a radius makes the design less likely."""
    checked_size(n, d, MAX_SEARCHED)
    points = maximin_latin_hypercube(n, d, rng)
    if n == 1:
        return points
    radius = (1 + 0.4 / d) * nearest_distances(points).mean()  # a little more room than a hypercube has
    for mover in np.tile(np.arange(n), _SWEEPS):
        given_the_rest = partial(_log_density, np.delete(points, mover, axis=0), radius)
        points[mover] = metropolis_step(
            given_the_rest, points[[mover]], rng, step=radius / (2 * d), retry=retry
        )
    return points


def _log_density(others: Array, radius: float, at: Array) -> Array:
    overlap = np.maximum(1 - distance.cdist(at, others) / radius, 0).sum(axis=1)
    return np.where(((at >= 0) & (at <= 1)).all(axis=1), -_STIFFNESS * at.shape[1] * overlap, -np.inf)
