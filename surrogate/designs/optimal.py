"""Designs that are best for a kriging model: least IMSE, or most entropy (Jourdan 2002, 2.2).

The model has a constant trend and the correlation exp(-|x - x'|^2 / (2 lengthscale^2)), whose integrals over
the cube have a closed form. Jourdan's theta is 1 / (2 lengthscale^2).
"""

from typing import Any

import numpy as np
from scipy import optimize, special
from scipy.spatial import distance

from ..arrays import Array, as_number
from ..choices import require_choice
from ..threads import one_thread
from .cube import checked_size, in_unit_cube
from .latin import maximin_latin_hypercube

MAX_POINTS = 500
_NUGGET = 1e-8
_STARTS = 3


def imse(points: Any, *, lengthscale: float | None = None) -> float:
    """The kriging variance left by points (n, d), averaged over the cube, as a share of the process's."""
    points = in_unit_cube(points)
    return _imse(points, _lengthscale(lengthscale, *points.shape))[0]


def entropy(points: Any, *, lengthscale: float | None = None) -> float:
    """The log determinant of the correlation matrix of points (n, d); larger is better."""
    points = in_unit_cube(points)
    return -_redundancy(points, _lengthscale(lengthscale, *points.shape))[0]


@one_thread()
def optimal_design(
    criterion: str, n: int, d: int, *, lengthscale: float | None = None, seed: int | np.random.Generator = 0
) -> Array:
    """The best of a few local optima of "imse" or "entropy", (n, d).

    The default `lengthscale`, here and in both measures, is sqrt(d) / (2 n^(1/d)): half a cell's diagonal.
    """
    measure = _imse if require_choice(criterion, ("imse", "entropy"), "criterion") == "imse" else _redundancy
    n, d = checked_size(n, d, MAX_POINTS)
    scale, rng = _lengthscale(lengthscale, n, d), np.random.default_rng(seed)

    def objective(flat: Array) -> tuple[float, Array]:
        value, gradient = measure(flat.reshape(n, d), scale)
        # The log, since an IMSE may be tiny. Both are scaled so that a first step stays within a cell.
        if measure is _imse:
            return scale * np.log(value), scale / value * gradient.ravel()
        return scale * value / n, scale / n * gradient.ravel()

    def descend() -> optimize.OptimizeResult:
        start = maximin_latin_hypercube(n, d, rng).ravel()
        return optimize.minimize(
            objective, start, jac=True, bounds=optimize.Bounds(0, 1), options={"maxfun": 150}
        )

    return min((descend() for _ in range(_STARTS)), key=lambda found: found.fun).x.reshape(n, d)


def _lengthscale(given: float | None, n: int, d: int) -> float:
    return d**0.5 / (2 * n ** (1 / d)) if given is None else as_number(given, "lengthscale", positive=True)


def _correlation(points: Array, scale: float) -> Array:
    return np.exp(-distance.cdist(points, points, "sqeuclidean") / (2 * scale**2)) + _NUGGET * np.eye(
        len(points)
    )


def _pull(weighted: Array, points: Array) -> Array:
    """sum_j weighted_ij (x_j - x_i), for each i."""
    return weighted @ points - weighted.sum(axis=1)[:, None] * points


def _redundancy(points: Array, scale: float) -> tuple[float, Array]:
    """Minus the entropy, and its gradient in the points."""
    correlation = _correlation(points, scale)
    gradient = -2 * _pull(np.linalg.inv(correlation) * correlation, points) / scale**2
    return -float(np.linalg.slogdet(correlation)[1]), gradient


def _bell(centre: Array, width: float) -> tuple[Array, Array]:
    """The integral of exp(-(z - centre)^2 / width^2) over [0, 1], and its log's derivative in `centre`."""
    left, right = centre / width, (1 - centre) / width
    area = width * np.sqrt(np.pi) / 2 * (special.erf(left) + special.erf(right))
    return area, (np.exp(-(left**2)) - np.exp(-(right**2))) / area


def _imse(points: Array, scale: float) -> tuple[float, Array]:
    """1 - trace(A^-1 B) and its gradient, for the kriging matrix A and B = the integral of (r, 1)(r, 1)'."""
    n = len(points)
    correlation = _correlation(points, scale)
    areas, single_slopes = _bell(points, np.sqrt(2) * scale)
    singles, pairs = areas.prod(axis=1), np.sqrt(correlation - _NUGGET * np.eye(n))
    pair_slopes = []
    for column in points.T:
        area, slope = _bell((column[:, None] + column) / 2, scale)
        pairs = pairs * area
        pair_slopes.append(slope)
    inverse = np.linalg.inv(np.block([[correlation, np.ones((n, 1))], [np.ones(n), 0.0]]))
    solved = inverse @ np.block([[pairs, singles[:, None]], [singles, 1.0]])
    through_pairs = inverse[:n, :n] * pairs
    gradient = (
        _pull(2 * (solved @ inverse)[:n, :n] * correlation - through_pairs, points) / scale**2
        - np.column_stack([(through_pairs * slope).sum(axis=1) for slope in pair_slopes])
        - 2 * (inverse[:n, n] * singles)[:, None] * single_slopes
    )
    return max(float(1 - np.trace(solved)), _NUGGET / n), gradient
