"""A Gaussian mixture in standard normal space, fitted to particles, as an importance sampling proposal."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from surrogate.arrays import Array

_CHUNK_ENTRIES = 200_000


@dataclass(frozen=True, eq=False)
class Mixture:
    """Component k has the share `shares[k]`, and its points are `means[k] + roots[k] @ standard normal`."""

    shares: Array  # (k,), summing to 1
    means: Array  # (k, d)
    roots: Array  # (k, d, d)

    @classmethod
    def spheres(cls, means: Array, sd: Array | float = 1.0) -> "Mixture":
        count, dimension = means.shape
        roots = (sd * np.ones(count))[:, None, None] * np.eye(dimension)
        return cls(np.full(count, 1 / count), means, roots)

    @classmethod
    def blend(cls, *parts: tuple[float, "Mixture"]) -> "Mixture":
        shares = np.concatenate([share * part.shares for share, part in parts])
        means = np.concatenate([part.means for _, part in parts])
        return cls(shares / shares.sum(), means, np.concatenate([part.roots for _, part in parts]))

    def from_uniform(self, uniform: Array) -> Array:
        """Points (n, d) from uniform numbers (n, 1 + d), the first of which picks the component."""
        components = np.searchsorted(np.cumsum(self.shares)[:-1], uniform[:, 0])
        points = special.ndtri(uniform[:, 1:])
        order = np.argsort(components.astype(np.int16), kind="stable")
        ends = np.cumsum(np.bincount(components, minlength=len(self.shares)))
        for mean, root, rows in zip(self.means, self.roots, np.split(order, ends[:-1]), strict=True):
            points[rows] = points[rows] @ root.T + mean
        return points

    @cached_property
    def _exponent(self) -> Array:
        """Each component's log density ratio, as coefficients of a point's monomials up to degree 2."""
        inverses = np.linalg.inv(self.roots)
        precisions = inverses.transpose(0, 2, 1) @ inverses
        linear = np.einsum("kij,kj->ki", precisions, self.means)
        constant = -np.einsum("ki,ki->k", linear, self.means) / 2 - np.linalg.slogdet(self.roots)[1]
        rows, columns = np.triu_indices(self.means.shape[1])
        square = (precisions - np.eye(self.means.shape[1]))[:, rows, columns] * np.where(
            rows == columns, -0.5, -1
        )
        return np.column_stack([constant, linear, square])

    def ratios(self, points: Array) -> Array:
        """Each component's density over the standard normal one, (k, n)."""
        dimension, coordinates = points.shape[1], np.ascontiguousarray(points.T)
        monomials = [np.ones((1, len(points))), coordinates]
        monomials += [coordinates[j] * coordinates[j:] for j in range(dimension)]
        return np.exp(np.clip(self._exponent @ np.concatenate(monomials), -600, 600))

    def weights(self, points: Array) -> Array:
        """The importance weights at points (n, d): the standard normal density over the mixture's."""
        size = max(64, _CHUNK_ENTRIES // max(self._exponent.shape))
        chunks = np.split(points, np.arange(size, len(points), size))
        return 1 / np.concatenate([self.shares @ self.ratios(chunk) for chunk in chunks])

    def reweighted(self, points: Array, masses: Array) -> "Mixture":
        """The shares that best fit weighted points, by EM. Components left with almost none are dropped."""
        ratios, shares = self.ratios(points), self.shares
        for _ in range(12):
            shares = shares * (ratios @ (masses / (shares @ ratios))) / masses.sum()
        return replace(self, shares=shares).only(shares > 0.02 / len(shares))

    def only(self, kept: np.ndarray) -> "Mixture":
        return Mixture(self.shares[kept] / self.shares[kept].sum(), self.means[kept], self.roots[kept])


def fit_clusters(particles: Array, count: int) -> Mixture:
    """One component for each of at most `count` clusters of the particles (n, d)."""
    labels = _cluster(particles, count)
    members = np.equal.outer(np.unique(labels), labels).astype(float)
    sizes = members.sum(axis=1)
    means = members @ particles / sizes[:, None]
    gaps = (particles - means[:, None]) * members[:, :, None]
    variances, axes = np.linalg.eigh(gaps.transpose(0, 2, 1) @ gaps / sizes[:, None, None])
    # A direction keeps the inputs' unit variance unless its own is beyond what sampling noise would give
    # (the Marchenko-Pastur range). Particles come in families, hence half the count.
    noise = np.sqrt(np.minimum(1.0, 2 * particles.shape[1] / sizes))[:, None]
    telling = (variances < (1 - noise) ** 2) | (variances > (1 + noise) ** 2)
    variances = np.where(telling, np.maximum(variances * (1.3 + noise), 1e-4), 1.0)
    return Mixture(sizes / sizes.sum(), means, axes * np.sqrt(variances)[:, None, :])


def _cluster(particles: Array, count: int) -> np.ndarray:
    """k-means from mutually distant starts, which give even a small separate mode a cluster of its own."""
    centres = particles[:1]
    distances = np.full(len(particles), np.inf)
    for _ in range(count - 1):
        distances = np.minimum(distances, ((particles - centres[-1]) ** 2).sum(axis=1))
        centres = np.vstack([centres, particles[distances.argmax()]])
    for _ in range(4):
        labels = np.argmin((centres**2).sum(axis=1) - 2 * particles @ centres.T, axis=1)
        members = np.equal.outer(np.unique(labels), labels)
        centres = members @ particles / members.sum(axis=1)[:, None]
    return labels
