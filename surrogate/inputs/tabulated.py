"""A distribution that is known only by a table of its quantiles."""

from typing import Any

import numpy as np
from scipy import interpolate, special, stats

from ..arrays import Array


class Tabulated:
    """It has these `quantiles` at these normal `scores`, and is interpolated in between."""

    def __init__(self, scores: Array, quantiles: Array) -> None:
        known = np.isfinite(quantiles)
        # Near a bound, the quantiles run out of digits and repeat.
        self._values, first = np.unique(quantiles[known], return_index=True)
        self._scores = np.sort(scores[known][first])
        self._value_at = interpolate.PchipInterpolator(self._scores, self._values)
        self._score_at = interpolate.PchipInterpolator(self._values, self._scores)

    def _score(self, x: Any) -> Array:
        return self._score_at(np.clip(x, self._values[0], self._values[-1]))

    def _value(self, z: Any) -> Array:
        return self._value_at(np.clip(z, self._scores[0], self._scores[-1]))

    def support(self) -> tuple[float, float]:
        # A tail that still grows between 7 and 8 standard deviations has no bound.
        far, near, inner = (self._value(np.array([-z, z])) for z in (8, 7, 1))
        low, high = np.where(np.abs(far - near) > 1e-3 * np.ptp(inner), [-np.inf, np.inf], far)
        return low, high

    def cdf(self, x: Any) -> Array:
        return special.ndtr(self._score(x))

    def sf(self, x: Any) -> Array:
        return special.ndtr(-self._score(x))

    def ppf(self, q: Any) -> Array:
        return self._value(special.ndtri(q))

    def isf(self, q: Any) -> Array:
        return self._value(-special.ndtri(q))

    def pdf(self, x: Any) -> Array:
        return np.exp(self.logpdf(x))

    def logpdf(self, x: Any) -> Array:
        z = self._score(x)
        return stats.norm.logpdf(z) - np.log(np.maximum(self._value_at(z, 1), np.finfo(float).tiny))
