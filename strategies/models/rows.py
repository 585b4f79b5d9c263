"""A surrogate for each row of an array, whose worst row is the output. The rows share one kernel.

At a point, each row's margin is in units of its own sd, and the rows' errors are correlated as their
residuals at the runs are. The largest of such margins has tails no heavier than a standard normal's about
its own centre (Borell 1975), however many rows there are. So one margin stands for them all: the worst
row's, raised by what the others' errors add on average. Rows that err together add nothing.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from surrogate import parallel
from surrogate.arrays import Array
from surrogate.compiling import compiled
from surrogate.posterior import Posterior, Projection
from surrogate.process import Process
from surrogate.warping import Warp

from ..events import CERTAIN, Event, Limit
from .forms import widening
from .surrogates import Excesses

Indices = NDArray[np.intp]

_SCENARIOS = 16  # pairs of opposite errors, which give the mean of a maximum to a tenth of an sd
_RIVALS, _SETTLED = 4.5, 9.0  # sd: a row further behind the worst never passes it; a margin beyond is certain
_ENTRIES = 300_000  # of the points' table of rows: it stays in the processor's cache
_RANK = 1e-14  # of the largest eigenvalue: the rest is rounding error


@dataclass(frozen=True, eq=False)
class RowWise:
    """The greatest (`side` +1) or the least (-1) of the rows `values` (n, m), none of which is constant."""

    shared: Posterior  # of variance 1. Only its correlations and its warp count
    values: Array
    side: int
    numbers: Indices  # (m,) each row's place in the array
    constant: float  # the worst of the array's constant rows, times `side`; -inf if there is none
    description: str
    trusted = gives_values = True

    def resolve(self, limit: Limit) -> Event:
        return limit

    def excesses(self, limits: Sequence[Limit], x: Array) -> Excesses:
        found = {limit.threshold: np.empty((2, len(x))) for limit in limits}
        for chunk, at in self._chunks(x):
            for threshold, table in found.items():
                table[:, chunk] = self._excess(at, threshold)
        return {
            limit: (limit.sign * self.side * found[limit.threshold][0], found[limit.threshold][1])
            for limit in limits
        }

    def process(self, limit: Limit) -> Process | None:
        """A run shows every row, so it teaches as much about one that is the worst only elsewhere."""
        given = {field.name: getattr(self.shared, field.name) for field in fields(self.shared)}
        return _Margin(
            **given | {"warp": Warp(limit.threshold)},
            margins=lambda at: self.side * np.divide(*self._excess(at, limit.threshold)),
        )

    def revealed(self, limit: Limit, x: Array) -> Array | float:
        return 1.0

    def band(self, x: Array, reach: float) -> Array:
        return np.hstack([self._band(*self._latent(at), reach) for _, at in self._chunks(x)])

    def left_out(self, reach: float) -> Array:
        errors, sd = self._left_out
        worst = self.side * np.maximum((self.side * self.values).max(axis=1), self.constant)
        return np.vstack([worst, self._band(self._targets - errors, sd, reach)])

    def only(self, column: int) -> "RowWise":
        return replace(
            self, values=self.values[:, [column]], numbers=self.numbers[[column]], constant=-np.inf
        )

    def worst_rows(self, x: Array, threshold: float) -> Indices:
        """At each point, the number of the row that is furthest beyond the threshold, for its own spread."""
        offsets = (self._centres - self._levels(threshold)) / self._spreads
        worst = [(self._departures(at) + offsets).argmax(axis=1) for _, at in self._chunks(x)]
        return self.numbers[np.concatenate(worst)]

    def row_margins(self, x: Array, threshold: float) -> Iterator[tuple[slice, Array]]:
        """For some of the points at a time: how many sd each row is beyond the threshold, (points, m)."""
        for chunk, at in self._chunks(x):
            means, sd = self._latent(at)
            yield chunk, (means - self._levels(threshold)) / self._sizes / sd[:, None]

    def _chunks(self, x: Array) -> Iterator[tuple[slice, Projection]]:
        size = max(64, _ENTRIES // sum(self.values.shape))
        for start in range(0, max(len(x), 1), size):
            yield slice(start, start + size), self.shared.project(x[start : start + size])

    def _excess(self, at: Projection, threshold: float) -> tuple[Array, Array]:
        """How far the worst row is beyond the threshold in units of its own spread, and an sd for that.

        Their ratio is the margin. The first alone leads a search to a row that is known all but exactly.
        """
        if self.constant > self.side * threshold:
            return np.full(len(at.mean), CERTAIN), np.ones(len(at.mean))
        sd = np.sqrt(self.shared.variances(at))
        table = self._departures(at)
        table += ((self._centres - self._levels(threshold)) / self._spreads).astype(np.float32)
        nearest = table.max(axis=1).astype(float)
        table *= (self._spreads / self._sizes).astype(np.float32)
        worst = table.max(axis=1).astype(float)
        unit = np.divide(nearest, worst, out=np.ones(len(sd)), where=nearest * worst > 0)
        return unit * _raised(table, worst, sd, self._errors), unit * sd

    def _departures(self, at: Projection) -> Array:
        """Each row's mean (points, m), from its centre and in units of its spread."""
        weights, loadings = self._components
        whitened = at.explained + self.shared.factorisation.orthogonal @ at.trend
        return (whitened.T @ weights).astype(np.float32) @ loadings

    def _latent(self, at: Projection) -> tuple[Array, Array]:
        return self._centres + self._spreads * self._departures(at), np.sqrt(self.shared.variances(at))

    def _band(self, means: Array, sd: Array, reach: float) -> Array:
        band = np.full((3, len(sd)), self.constant)
        for end, error in zip(band, (-reach, 0.0, reach), strict=True):
            latent = means + error * sd[:, None] * self._sizes
            for warp, rows in zip(self._warps, (~self._warped, self._warped), strict=True):
                if rows.any():
                    np.maximum(end, self.side * warp.invert(self.side * latent[:, rows].max(axis=1)), out=end)
        return self.side * band[:: self.side]

    @property
    def _warps(self) -> tuple[Warp, Warp]:
        return Warp(self.shared.warp.centre), self.shared.warp

    @cached_property
    def _warped(self) -> NDArray[np.bool_]:
        """The rows that the shared warp suits. A logarithm does not suit one that comes near its pole."""
        factors, warp = self.shared.factorisation, self.shared.warp
        if not warp.active:
            return np.zeros(self.values.shape[1], dtype=bool)
        plain, warped = (
            parallel.variances(factors, targets, parallel.whitened_residuals(factors, targets))
            for targets in (one.apply(self.values) for one in self._warps)
        )
        gain = parallel.freedom(factors) * (np.log(plain) - np.log(warped)) / 2
        gain += parallel.log_jacobians(factors, warp, self.values)
        return (gain > 0) & (warp.slope(self.values).max(axis=0) < 1e50)  # which is past the pole

    def _levels(self, y: Array | float) -> Array:
        """Values on each row's own scale, on which the worst is the greatest."""
        plain, warped = (one.apply(y) for one in self._warps)
        return self.side * np.where(self._warped, warped, plain)

    @cached_property
    def _targets(self) -> Array:
        return self._levels(self.values)

    @cached_property
    def _centres(self) -> Array:
        return self._targets.mean(axis=0)

    @cached_property
    def _spreads(self) -> Array:
        return np.maximum(np.ptp(self._targets, axis=0), 1e-300)

    @cached_property
    def _residuals(self) -> Array:
        return parallel.whitened_residuals(self.shared.factorisation, self._targets)

    @cached_property
    def _sizes(self) -> Array:
        """Each row's prior sd, (m,). All grow if each run's worst row is predicted worse than they allow."""
        variances = parallel.variances(self.shared.factorisation, self._targets, self._residuals)
        (errors, sd), worst = self._left_out, (self._targets / self._spreads).argmax(axis=1)
        missed = np.mean((errors[np.arange(len(sd)), worst] / sd) ** 2 / variances[worst])
        return np.sqrt(variances * widening(len(sd)) * max(missed, 1.0))

    @cached_property
    def _left_out(self) -> tuple[Array, Array]:
        """The errors (n, m) of each run as the others predict it, and their sd (n,) for a variance of 1."""
        factors = self.shared.factorisation
        shares = 1 / np.maximum(factors.inverses()[1].diagonal(), 1e-100)
        return factors.unwhiten(self._residuals) * shares[:, None], np.sqrt(shares)

    @cached_property
    def _components(self) -> tuple[Array, NDArray[np.float32]]:
        """Whitened weights (n, r) and loadings (r, m) that give every row, to single precision."""
        departures = (self._targets - self._centres) / self._spreads
        sizes, vectors = np.linalg.eigh(departures @ departures.T)
        vectors = np.array(vectors[:, sizes > _RANK * sizes[-1]], order="C")
        loadings = (vectors.T @ departures).astype(np.float32)
        return self.shared.factorisation.whiten(vectors), loadings

    @cached_property
    def _errors(self) -> Array:
        """Scenarios (m, 2 * _SCENARIOS) of the rows' standardised errors, with the residuals' correlation."""
        mixing = np.random.default_rng(0).standard_normal((len(self.values), _SCENARIOS))
        errors = self._residuals.T @ mixing
        errors /= np.maximum(np.sqrt((errors**2).mean(axis=1, keepdims=True)), 1e-300)
        return np.hstack([errors, -errors]).astype(np.float32)


@dataclass(frozen=True, eq=False, kw_only=True)
class _Margin(Posterior):
    """The shared correlations, with a mean that gives the worst row's margin."""

    margins: Callable[[Projection], Array]

    def project(self, x: Array, *, derivatives: bool = False) -> Projection:
        at = super().project(x)
        return replace(at, mean=self.margins(at) * np.sqrt(self.variances(at)))


@compiled
def _raised(table: Array, worst: Array, sd: Array, errors: Array) -> Array:
    """The mean over the scenarios of the largest of table (points, m) + sd * errors."""
    raised, largest = worst.copy(), np.empty(errors.shape[1], dtype=np.float32)
    for i in range(len(table)):
        if abs(worst[i]) > _SETTLED * sd[i]:
            continue
        row, top, rate = table[i], np.float32(worst[i]), np.float32(1 / sd[i])
        least = np.float32(worst[i] - _RIVALS * sd[i])
        largest[:] = -np.inf
        for j in range(len(row)):
            if row[j] >= least:
                behind = (row[j] - top) * rate
                for k in range(len(largest)):
                    value = behind + errors[j, k]
                    largest[k] = value if value > largest[k] else largest[k]
        raised[i] += sd[i] * max(largest.mean(), 0.0)
    return raised
