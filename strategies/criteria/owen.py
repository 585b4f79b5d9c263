"""Bivariate normal probabilities through Owen's T function."""

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from surrogate.arrays import Array
from surrogate.compiling import compiled

_TERMS = 14
_NODES = chebyshev.chebpts1(_TERMS)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, _TERMS - 1))


def disagreement(h: Array, k: Array, correlation: Array) -> Array:
    """The probability that just one of X < h and Y < k holds, for standard normal X and Y."""
    h, k = np.where(h == 0, 1e-100, h), np.where(k == 0, 1e-100, k)
    spread = np.sqrt(np.maximum(1 - correlation**2, 1e-32))
    first = special.owens_t(h, (k / h - correlation) / spread)
    second = special.owens_t(k, (h / k - correlation) / spread)
    return np.maximum(2 * (first + second) + ((h < 0) != (k < 0)), 0.0)


def expected_doubt(margins: Array, weights: Array, explained: Array) -> Array:
    """E sum w p q after each candidate: sum w 2 T(a, k) with k^2 = (1 - rho) / (1 + rho), (c,).

    For each point T(a, k) / k is a smooth function of k^2, so one Chebyshev series serves all candidates.
    """
    slopes = np.sqrt((_NODES[:, None] + 1) / 2)
    return _sum_series(
        _TO_COEFFICIENTS @ (2 * weights * special.owens_t(margins, slopes) / slopes), explained
    )


@compiled
def _sum_series(coefficients: Array, explained: Array) -> Array:
    count, points = explained.shape
    out, terms = np.empty(count), np.empty(points)
    for c in range(count):
        for i in range(points):
            square = (1 - explained[c, i]) / (1 + explained[c, i])
            x, later, latest = 2 * square - 1, 0.0, 0.0
            for term in range(_TERMS - 1, 0, -1):
                later, latest = coefficients[term, i] + 2 * x * later - latest, later
            terms[i] = np.sqrt(square) * (coefficients[0, i] + x * later - latest)
        out[c] = terms.sum()
    return out
