"""Importance densities in standard normal space. Weights are logs of the standard density over theirs."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy import special

from surrogate.arrays import Array


class Proposal(Protocol):
    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Points, (count, d), and their log weights."""


class Density(ABC):
    """A proposal whose weight is known at any point, so that it can be part of a blend."""

    @abstractmethod
    def points(self, count: int, rng: np.random.Generator) -> Array: ...

    @abstractmethod
    def log_weights(self, u: Array) -> Array: ...

    def loosened(self) -> "Density":
        """The same density with a tail no lighter than the inputs' own, on the side away from the origin.

        A density fitted to a rare set is thin there. Sampled alone, it climbs slowly and its weights have
        no variance, so that their error estimate misleads.
        """
        return self

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        u = self.points(count, rng)
        return u, self.log_weights(u)


def squares(u: Array) -> Array:
    return np.einsum("ij,ij->i", u, u)


@dataclass(frozen=True, eq=False)
class Standard(Density):
    dimension: int

    def points(self, count: int, rng: np.random.Generator) -> Array:
        return rng.standard_normal((count, self.dimension))

    def log_weights(self, u: Array) -> Array:
        return np.zeros(len(u))


@dataclass(frozen=True, eq=False)
class Gaussian(Density):
    """Standard deviations `sds` along the orthonormal columns of `axes`, and 1 across them.

    Without `axes` they lie along the coordinates.
    """

    mean: Array  # (d,)
    sds: Array | float = 1.0
    axes: Array | None = None  # (d, k)

    def points(self, count: int, rng: np.random.Generator) -> Array:
        return self.from_standard(rng.standard_normal((count, len(self.mean))))

    def from_standard(self, z: Array) -> Array:
        return self.mean + self._scaled(z, self.sds)

    def log_weights(self, u: Array) -> Array:
        volume = np.log(np.broadcast_to(self.sds, self._offsets().shape)).sum()
        return (squares(self._scaled(u - self.mean, 1 / self.sds)) - squares(u)) / 2 + volume

    def loosened(self) -> "Gaussian":
        off_centre = np.abs(self._offsets()) > 0.5
        return replace(self, sds=np.where(off_centre, np.maximum(self.sds, 1.0), self.sds))

    def _offsets(self) -> Array:
        return self.mean if self.axes is None else self.mean @ self.axes

    def _scaled(self, z: Array, factors: Array | float) -> Array:
        return z * factors if self.axes is None else z + ((z @ self.axes) * (factors - 1)) @ self.axes.T


@dataclass(frozen=True, eq=False)
class Kernels(Density):
    """Equally likely normal kernels at `centres`, (m, d), with one bandwidth for each coordinate."""

    centres: Array
    bandwidths: Array

    def points(self, count: int, rng: np.random.Generator) -> Array:
        noise = rng.standard_normal((count, len(self.bandwidths)))
        return self.centres[rng.integers(len(self.centres), size=count)] + self.bandwidths * noise

    def log_weights(self, u: Array) -> Array:
        origin = self.centres.mean(axis=0)  # so that the expanded square keeps its digits
        centres, z = (self.centres - origin) / self.bandwidths, (u - origin) / self.bandwidths
        sums = [_log_sum(part @ centres.T - squares(centres) / 2) for part in _pieces(z)]
        volume = np.log(self.bandwidths).sum() + np.log(len(centres))
        return (squares(z) - squares(u)) / 2 + volume - np.concatenate(sums)

    def loosened(self) -> "Kernels":
        return replace(self, bandwidths=np.maximum(self.bandwidths, 1.0))


def _pieces(z: Array) -> list[Array]:
    return np.array_split(z, len(z) // 1024 + 1)


def _log_sum(logs: Array) -> Array:
    # scipy's logsumexp takes several times as long, and this is where the time of NAIS goes.
    largest = logs.max(axis=1)
    return largest + np.log(np.exp(np.maximum(logs - largest[:, None], -50.0)).sum(axis=1))


@dataclass(frozen=True, eq=False)
class Blend(Density):
    """A mixture of `parts`, in `shares` that sum to 1. No weight exceeds a part's own over its share."""

    parts: Sequence[Density]
    shares: Sequence[float]

    def points(self, count: int, rng: np.random.Generator) -> Array:
        # Fixed numbers, rounded at random, take the choice of part out of the variance.
        ends = np.minimum(np.cumsum(self.shares[:-1]) * count + rng.random(), count).astype(int)
        counts = np.diff(ends, prepend=0, append=count)
        return np.concatenate([part.points(n, rng) for part, n in zip(self.parts, counts, strict=True)])

    def log_weights(self, u: Array) -> Array:
        densities = np.log(self.shares)[:, None] - np.array([part.log_weights(u) for part in self.parts])
        return -np.logaddexp.reduce(densities, axis=0)

    def loosened(self) -> "Blend":
        return Blend([part.loosened() for part in self.parts], self.shares)


@dataclass(frozen=True, eq=False)
class Mirrored(Density):
    """The reflection of a distribution through the origin."""

    original: Density

    def points(self, count: int, rng: np.random.Generator) -> Array:
        return -self.original.points(count, rng)

    def log_weights(self, u: Array) -> Array:
        return self.original.log_weights(-u)


def all_around(probability: float, dimension: int) -> Gaussian:
    """The centred distribution that best meets a half-space of this probability, whichever way it lies."""
    distance = special.ndtri(np.clip(probability, 1e-300, 0.5))
    return Gaussian(np.zeros(dimension), float(np.sqrt(1 + distance**2 / dimension)))
