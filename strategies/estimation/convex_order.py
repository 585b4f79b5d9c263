"""What the failure probabilities at single points say about p (Bernard 2019, 3.5 and appendix B).

S_n, the posterior of p, is hard to get. R_n = sum w_i 1[p_i > U], with U uniform, has the same mean and is
larger in convex order, so its tail means bound the quantiles of S_n.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from surrogate.arrays import Array, as_array, as_count, as_number, require_finite


def lower_terms(complements: Array, tail: float) -> Array:
    """Each point's part in a bound that S_n falls below with probability at most `tail`."""
    return np.maximum(0.0, 1 - complements / tail)


def upper_terms(probabilities: Array, tail: float) -> Array:
    """Each point's part in a bound that S_n exceeds with probability at most `tail`."""
    return np.minimum(1.0, probabilities / tail)


def as_weights(weights: Any, count: int) -> Array:
    """Checked weights (count,). None gives equal ones that sum to 1."""
    if weights is None:
        return np.full(count, 1 / count)
    checked = require_finite(as_array(weights, "weights"), "weights")
    if checked.shape != (count,):
        raise ValueError(
            f"weights has shape {checked.shape}. Give one weight for each of the {count} points."
        )
    if (checked < 0).any():
        raise ValueError(f"weights holds {checked.min()}. Give weights of 0 or more.")
    return checked


class ConvexOrder:
    """The distribution of R_n, and the bounds on p that follow from it.

    Args:
        probabilities: The posterior probability of failure at each point, (m,).
        weights: The points' weights, (m,). They need not sum to 1. By default each is 1/m.
        complements: 1 - probabilities, if you have them with more digits than the subtraction leaves.
    """

    def __init__(self, probabilities: Any, weights: Any = None, *, complements: Any = None) -> None:
        self._p = _as_probabilities(probabilities, "probabilities")
        self._q = 1 - self._p if complements is None else _as_probabilities(complements, "complements")
        if self._q.shape != self._p.shape or np.abs(self._p + self._q - 1).max() > 1e-6:
            raise ValueError(
                "complements is not 1 - probabilities. Give one for each point, or leave it out."
            )
        self._weights = as_weights(weights, len(self._p))

    @cached_property
    def _sorted(self) -> tuple[Array, Array, Array]:
        """p, q and the weights, from the likeliest point to the least."""
        order = np.lexsort((self._q, -self._p))
        return self._p[order], self._q[order], self._weights[order]

    @property
    def mean(self) -> float:
        """The estimate of p: the mean of both S_n and R_n."""
        return float(self._weights @ self._p)

    @property
    def variance(self) -> float:
        """Var R_n, which is at least Var S_n."""
        p, q, weights = self._sorted
        return float((weights * p) @ (2 * np.cumsum(weights * q) - weights * q))

    def moment(self, order: int) -> float:
        """E R_n^order, which is at least E S_n^order."""
        p, _, weights = self._sorted
        return float(np.cumsum(weights) ** as_count(order, "order") @ -np.diff(p, append=0.0))

    def quantile(self, t: float) -> float:
        """The t-quantile of R_n."""
        t = _as_level(t, "t", closed=True)
        return float(self._weights @ (self._p > 1 - t if t > 0.5 else self._q < t))

    def survival(self, value: float) -> float:
        """P(R_n > value)."""
        p, _, weights = self._sorted
        if as_number(value, "value") < 0:
            return 1.0
        return float(np.append(p, 0.0)[np.searchsorted(np.cumsum(weights), value, side="right")])

    def quantile_bounds(self, t: float) -> tuple[float, float]:
        """Two numbers that enclose the t-quantile of S_n."""
        t = _as_level(t, "t")
        return self._bounds(t, 1 - t)

    def _bounds(self, below: float, above: float) -> tuple[float, float]:
        lower, upper = lower_terms(self._q, below), upper_terms(self._p, above)
        return float(self._weights @ lower), float(self._weights @ upper)

    def interval(self, level: float = 0.95, beta: float | Literal["shortest"] = 0.5) -> tuple[float, float]:
        """An interval that holds S_n with probability at least `level`.

        `beta` is the share of 1 - level left below it; "shortest" finds the share that makes it narrowest.
        """
        alpha = 1 - _as_level(level, "level")

        def ends(share: float) -> tuple[float, float]:
            return self._bounds(alpha * share, alpha * (1 - share))

        if beta != "shortest":
            return ends(_as_level(beta, "beta (or 'shortest')"))
        # The width can have several minima, so a grid goes first.
        grid = np.concatenate([[1e-12], np.linspace(0.02, 0.98, 49), [1 - 1e-12]])
        best = int(np.argmin([np.ptp(ends(share)) for share in grid]))
        near = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
        found = optimize.minimize_scalar(lambda share: np.ptp(ends(share)), bounds=near, method="bounded")
        return min(ends(grid[best]), ends(found.x), key=lambda pair: pair[1] - pair[0])

    def markov_bounds(self, t: float) -> tuple[float, float]:
        """Looser bounds on the t-quantile of S_n, from its mean alone."""
        t, total = _as_level(t, "t"), float(self._weights.sum())
        return max(0.0, total - float(self._weights @ self._q) / t), min(total, self.mean / (1 - t))

    def chebyshev_bounds(self, t: float) -> tuple[float, float]:
        """Bounds on the t-quantile of S_n, from its mean and Var R_n."""
        t, total = _as_level(t, "t"), float(self._weights.sum())
        below, above = (self.variance / t) ** 0.5, (self.variance / (1 - t)) ** 0.5
        return max(0.0, self.mean - below), min(total, self.mean + above)

    def spectral_risk(self, spectrum: Callable[[float], float]) -> float:
        """An upper bound on the integral of quantile(t) * spectrum(t) for S_n.

        `spectrum` is an increasing density on (0, 1), such as `lambda t: 20 * (t > 0.95)`.
        """
        # In u = 1 - t, on cells that shrink towards 0, where both a spectrum and a rare p have their detail.
        edges = np.concatenate([[0.0], np.geomspace(1e-12, 1e-2, 2000)[:-1], np.linspace(1e-2, 1, 9901)])
        heights = np.array([spectrum(1 - middle) for middle in (edges[1:] + edges[:-1]) / 2], dtype=float)
        mass = np.concatenate([[0.0], np.cumsum(heights * np.diff(edges))])
        if not abs(mass[-1] - 1) < 0.01 or (np.diff(heights) > 1e-9).any() or heights.min() < 0:
            raise ValueError(
                f"The spectrum integrates to {mass[-1]:.3g}. Give an increasing density on (0, 1)."
            )
        return float(self._weights @ np.interp(self._p, edges, mass / mass[-1]))

    @property
    def vorobev_level(self) -> float:
        """The level above which the points weigh as much as the mean, or as nearly as they can from below."""
        return self.survival(self.mean)

    @property
    def vorobev_set(self) -> NDArray[np.bool_]:
        """Which points are above that level: the best single guess of the failure region, (m,)."""
        return self._p > self.vorobev_level

    @property
    def vorobev_deviation(self) -> float:
        """The expected weight of the points that the Vorob'ev set gets wrong."""
        return float(self._weights @ np.where(self.vorobev_set, self._q, self._p))

    def __repr__(self) -> str:
        return f"ConvexOrder(mean={self.mean:.4g}, variance={self.variance:.4g}, points={len(self._p)})"


def _as_probabilities(value: Any, name: str) -> Array:
    values = require_finite(as_array(value, name), name)
    if values.ndim != 1 or not len(values):
        raise ValueError(f"{name} has shape {values.shape}. Give one number for each of 1 or more points.")
    outside = values[(values < 0) | (values > 1)]
    if len(outside):
        raise ValueError(f"{name} holds {outside[0]}. Give numbers from 0 to 1.")
    return values


def _as_level(value: Any, name: str, *, closed: bool = False) -> float:
    level = as_number(value, name)
    if not (0 <= level <= 1 if closed else 0 < level < 1):
        raise ValueError(f"{name} is {value!r}. Give a number between 0 and 1, such as 0.95.")
    return level
