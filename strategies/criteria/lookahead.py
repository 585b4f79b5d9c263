"""What a criterion sees: how each candidate run would change what is known at the population's points."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np
from scipy import linalg, special
from scipy.stats import qmc

from surrogate.arrays import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Lookahead:
    """c candidates seen from m weighted points. A margin is (mean - threshold) / sd; positive is failure.

    A candidate's result is a standard normal vector z of q numbers: one for a plain run, more for a batch or
    with gradients. It moves margin i to (margins[i] + correlations[:, :, i] @ z) / sqrt(1 - explained[:, i]).

    Attributes:
        margins: (m,). The probability of failure at a point is `scipy.special.ndtr(margin)`.
        weights: (m,). They need not sum to 1.
        sd: The model's standard deviation at the points, (m,).
        correlations: Between each number of a candidate's result and each point, (c, q, m).
        pending: The same for the runs already under way, whose results come on top, (k, m).
        candidate_margins: At the b points of each candidate, (c, b), allowing for the runs before them.
        candidate_sd: Likewise, (c, b).
        nodes: How many values of z an expectation takes. None is a default that suits the size of z.
    """

    margins: Array
    weights: Array
    sd: Array
    correlations: Array
    pending: Array
    candidate_margins: Array
    candidate_sd: Array
    nodes: int | None = None

    @cached_property
    def explained(self) -> Array:
        """The share of each point's variance that a candidate and the pending runs would remove, (c, m)."""
        shares = np.einsum("cqm,cqm->cm", self.correlations, self.correlations)
        shares += (self.pending**2).sum(axis=0)
        return np.minimum(shares, 1 - 1e-16, out=shares)

    def expect(self, function: Callable[[Array], Array]) -> Array:
        """The mean over the unknown results of `function`, from future margins (c, m) to values (c,)."""
        stretch = 1 / np.sqrt(1 - self.explained)
        values = [
            weight * function((start + z @ self.correlations) * stretch)
            for weight, start, z in zip(*scenarios(self), strict=True)
        ]
        return np.sum(values, axis=0)


class Criterion(Protocol):
    """Anything that maps a `Lookahead` to one value a candidate, (c,). The smallest is run next.

    A study draws the points where the surrogate is uncertain of failure. To have them follow the inputs'
    distribution instead, give the criterion the attribute `focused = False`.
    """

    def __call__(self, ahead: Lookahead, /) -> Array: ...


def scenarios(ahead: Lookahead) -> tuple[Array, Array, Array]:
    """For k nodes: their weights (k,), the margins after the pending runs (k, m), and z (k, q)."""
    size = ahead.correlations.shape[1]
    z, weights = _nodes(size + len(ahead.pending), ahead.nodes)
    return weights, ahead.margins + z[:, size:] @ ahead.pending, np.ascontiguousarray(z[:, :size])


@lru_cache(maxsize=64)
def _nodes(size: int, count: int | None) -> tuple[Array, Array]:
    if size == 1:
        # Evenly spaced: the integrand has steps, which these follow better than Gauss-Hermite nodes do.
        count = count or 14
        z = np.linspace(-1, 1, count) * min(8.0, 2.1 * count**0.25)
        weights = np.exp(-(z**2) / 2)
        return z[:, None], weights / weights.sum()
    # Antithetic Sobol points, made to have exactly the identity as covariance.
    pairs = max((count or 64) // 2, 2 * size)
    sobol = qmc.Sobol(size, rng=0).random_base2(int(np.ceil(np.log2(pairs))))
    half = linalg.polar(special.ndtri(sobol))[0] * np.sqrt(len(sobol))
    return np.concatenate([half, -half]), np.full(2 * len(half), 0.5 / len(half))
