"""Proposals that are stated in the inputs' own units: an exponential tilt, or the user's distribution."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from surrogate.arrays import Array
from surrogate.inputs import InputSpace

from .proposals import Density, squares
from .updates import Cloud

_STEP, _REACH = 1 / 16, 12.0
_EDGES = np.concatenate([[-np.inf], np.arange(_STEP - _REACH, _REACH, _STEP), [np.inf]])
_MIDDLES = np.arange(_STEP / 2 - _REACH, _REACH, _STEP)
# Each cell is taken on its lower-tail side, where the distribution function keeps its digits.
_LOWS, _HIGHS = special.ndtr(np.sort(-np.abs([_EDGES[:-1], _EDGES[1:]]), axis=0))
_LOG_MASSES = np.log(_HIGHS - _LOWS)


@dataclass(frozen=True, eq=False)
class Tilted(Density):
    """Each input's density times exp(rate * x) (Morio, Pastel and Le Gland, 4.3.3, for a sum of inputs).

    The factor is constant on thin cells of the normal score. So the weights are exact for any input, even one
    with no moment generating function. With correlated inputs it is their independent parts that are tilted.
    """

    values: Array  # (d, cells) each input at the middle of each cell
    rates: Array  # (d,)

    @classmethod
    def of(cls, space: InputSpace, rates: Array) -> "Tilted":
        values = np.array([law.from_score(_MIDDLES) for law in space.marginals])
        known = np.isfinite(values)
        filled = [np.interp(_MIDDLES, _MIDDLES[ok], row[ok]) for row, ok in zip(values, known, strict=True)]
        return cls(np.array(filled), rates)

    @cached_property
    def _log_shares(self) -> Array:
        return special.log_softmax(_LOG_MASSES + self.rates[:, None] * self.values, axis=1)

    def points(self, count: int, rng: np.random.Generator) -> Array:
        cells = np.column_stack([rng.choice(len(row), count, p=row) for row in np.exp(self._log_shares)])
        inside = _HIGHS[cells] - rng.random(cells.shape) * (_HIGHS - _LOWS)[cells]
        return -np.sign(_MIDDLES[cells]) * special.ndtri(inside)

    def log_weights(self, u: Array) -> Array:
        return _in_cells(_LOG_MASSES - self._log_shares, u).sum(axis=1)

    def refit(self, cloud: Cloud) -> "Tilted":
        """The cross-entropy update: the rates that give each input its mean in the cloud, by bisection."""
        moved = cloud.points + (cloud.steady_mean(cloud.trends) - cloud.mean)
        goals = cloud.weights @ _in_cells(self.values, moved)
        middle = len(_MIDDLES) // 2
        units = np.maximum(self.values[:, middle + 16] - self.values[:, middle - 16], 1e-300)
        angles = np.zeros(len(goals))
        for halving in range(1, 30):
            shares = np.exp(Tilted(self.values, np.tan(angles) / units)._log_shares)
            angles += np.sign(goals - (shares * self.values).sum(axis=1)) * np.pi / 2 ** (halving + 1)
        return Tilted(self.values, np.tan(angles) / units)


def _in_cells(table: Array, u: Array) -> Array:
    return table[np.arange(u.shape[1]), np.searchsorted(_EDGES, u) - 1]


@dataclass(frozen=True, eq=False)
class UserLaw:
    """A distribution given by how to draw points x from it, and by its log density at them."""

    space: InputSpace
    sample: Callable[[int, np.random.Generator], Array]
    log_density: Callable[[Array], Array]

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        x = self.sample(count, rng)
        own, u = log_density(self.space, x), self.space.to_normal(x)
        possible = own > -np.inf
        # A point that the inputs cannot take has no weight, and the simulator gets the medians instead.
        return np.where(possible[:, None], u, 0.0), np.where(possible, own - self.log_density(x), -np.inf)


def log_density(space: InputSpace, x: Array) -> Array:
    """The log of the inputs' joint density at points x."""
    conditional = {link.column: link.log_density(x) for link in space._links}
    logs = np.sum(
        [
            conditional[j] if j in conditional else each.log_density(x[:, j])
            for j, each in enumerate(space.marginals)
        ],
        axis=0,
    )
    if not space._joined:
        return logs
    u = space.to_normal(x)
    logs += (squares(space.scores(u)) - squares(u)) / 2
    for group in space.groups:
        with np.errstate(divide="ignore", invalid="ignore"):  # at a point that the inputs cannot take
            logs -= np.linalg.slogdet(group.jacobian(u[:, group.columns]))[1]
    return logs if space.correlation is None else logs - np.linalg.slogdet(space.correlation)[1] / 2
