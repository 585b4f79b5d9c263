"""Latin hypercubes: plain (McKay, Beckman and Conover 1979) and maximin (Morris and Mitchell 1995)."""

import numpy as np
from scipy.spatial import distance
from scipy.stats import qmc

from ..arrays import Array
from .cube import MAX_SEARCHED, checked_size

_EXCHANGES = 200
_PARTNERS = 32


def latin_hypercube(n: int, d: int, rng: np.random.Generator) -> Array:
    return qmc.LatinHypercube(d, rng=rng).random(n)


def maximin_latin_hypercube(n: int, d: int, rng: np.random.Generator) -> Array:
    """Crowded points swap one coordinate with another point, which keeps the hypercube Latin."""
    checked_size(n, d, MAX_SEARCHED)
    points = latin_hypercube(n, d, rng)
    if n < 3 or d == 1:
        return points
    squares = distance.cdist(points, points, "sqeuclidean")
    np.fill_diagonal(squares, np.inf)
    crowding = _repulsion(squares)
    loads = crowding.sum(axis=1)
    steps = max(_EXCHANGES, 4 * n)
    for axis, draw in zip(rng.integers(d, size=steps), rng.random(steps), strict=True):
        cumulative = loads.cumsum()
        mover = int(cumulative.searchsorted(draw * cumulative[-1]))
        partners = rng.permutation(n)[:_PARTNERS]
        column = points[:, axis]
        shift = (column[partners, None] - column) ** 2 - (column[mover] - column) ** 2  # (partners, n)
        shift[:, mover] = shift[np.arange(len(partners)), partners] = 0.0  # the pair keeps its own distance
        after = _repulsion(squares[mover] + shift) + _repulsion(squares[partners] - shift)
        gains = loads[mover] + loads[partners] - after.sum(axis=1)
        best = gains.argmax()
        if gains[best] > 0:
            partner = partners[best]
            column[mover], column[partner] = column[partner], column[mover]
            for row, change in ((mover, shift[best]), (partner, -shift[best])):
                squares[row] = squares[:, row] = squares[row] + change
                crowding[row] = crowding[:, row] = _repulsion(squares[row])
            loads = crowding.sum(axis=1)
    return points


def _repulsion(squares: Array) -> Array:
    """distance^-16. Its sum over the pairs ranks designs nearly as their smallest distance does."""
    return np.square(np.square(np.square(1 / squares)))
