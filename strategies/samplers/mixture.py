"""A Gaussian mixture in standard normal space, fitted to particles, as an importance sampling proposal."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from surrogate.arrays import Array

from .proposals import Density, Gaussian, squares
from .updates import Cloud, projected

_CHUNK_ENTRIES = 200_000
_REFITTED = 4
_FAMILY = 12  # particles that are worth one independent point, after subset simulation


@dataclass(frozen=True, eq=False)
class Mixture(Density):
    """Each component is a sphere, or the unit one changed along a few axes, so many inputs cost little."""

    shares: Array  # (k,), summing to 1
    components: tuple[Gaussian, ...]

    @classmethod
    def spheres(cls, means: Array, sd: Array | float = 1.0) -> "Mixture":
        sds = (sd * np.ones(len(means))).tolist()
        return cls(np.full(len(means), 1 / len(means)), tuple(map(Gaussian, means, sds)))

    @classmethod
    def blend(cls, *parts: tuple[float, "Mixture"]) -> "Mixture":
        """A component that is in several parts is kept once."""
        shares: dict[Gaussian, float] = defaultdict(float)
        for share, part in parts:
            for component, own in zip(part.components, part.shares, strict=True):
                shares[component] += share * own
        return cls(np.array([*shares.values()]) / sum(shares.values()), tuple(shares))

    @cached_property
    def means(self) -> Array:
        return np.array([component.mean for component in self.components])

    def from_uniform(self, uniform: Array) -> Array:
        """Points (n, d) from uniform numbers (n, 1 + d), the first of which picks the component."""
        components = np.searchsorted(np.cumsum(self.shares)[:-1], uniform[:, 0])
        points = special.ndtri(uniform[:, 1:])
        order = np.argsort(components.astype(np.int16), kind="stable")
        ends = np.cumsum(np.bincount(components, minlength=len(self.shares)))
        for component, rows in zip(self.components, np.split(order, ends[:-1]), strict=True):
            points[rows] = component.from_standard(points[rows])
        return points

    def points(self, count: int, rng: np.random.Generator) -> Array:
        return self.from_uniform(rng.random((count, 1 + self.means.shape[1])))

    @cached_property
    def _exponent(self) -> tuple[Array, Array]:
        """All the axes (r, d), and each component's log density ratio (k, d + 2 + r) as coefficients of a
        point's coordinates, of 1, of its squared length, and of its squares along the axes."""
        dimension = self.means.shape[1]
        spans = [np.zeros((dimension, 0)) if one.axes is None else one.axes for one in self.components]
        starts = dimension + 2 + np.cumsum([0, *(span.shape[1] for span in spans)])
        table = np.zeros((len(spans), starts[-1]))
        for row, one, span, start in zip(table, self.components, spans, starts, strict=False):
            round_sd, sds = (float(one.sds), np.ones(0)) if one.axes is None else (1.0, np.asarray(one.sds))
            extra = sds**-2.0 - 1
            row[:dimension] = one.mean / round_sd**2 + span @ (extra * (one.mean @ span))
            row[dimension] = (
                -row[:dimension] @ one.mean / 2 - dimension * np.log(round_sd) - np.log(sds).sum()
            )
            row[dimension + 1] = (1 - round_sd**-2) / 2
            row[start : start + len(sds)] = -extra / 2
        return np.hstack(spans).T, table

    def ratios(self, points: Array) -> Array:
        """Each component's density over the standard normal one, (k, n)."""
        axes, table = self._exponent
        terms = np.vstack([points.T, np.ones(len(points)), squares(points), (axes @ points.T) ** 2])
        return np.exp(np.clip(table @ terms, -600, 600))

    def weights(self, points: Array) -> Array:
        """The importance weights at points (n, d): the standard normal density over the mixture's."""
        size = max(64, _CHUNK_ENTRIES // max(self._exponent[1].shape))
        chunks = np.split(points, np.arange(size, len(points), size))
        return 1 / np.concatenate([self.shares @ self.ratios(chunk) for chunk in chunks])

    def log_weights(self, u: Array) -> Array:
        return np.log(self.weights(u))

    def reweighted(self, points: Array, masses: Array) -> "Mixture":
        """The shares that best fit weighted points, by EM. Components left with almost none are dropped."""
        ratios, shares = self.ratios(points), self.shares
        for _ in range(12):
            shares = shares * (ratios @ (masses / (shares @ ratios))) / masses.sum()
        kept = np.flatnonzero(shares > 0.02 / len(shares))
        return Mixture(shares[kept] / shares[kept].sum(), tuple(self.components[k] for k in kept))

    def refitted(self, points: Array, masses: Array, trends: Array) -> "Mixture":
        """El Masri's projected covariances: one for all the weighted points, and one for the part that
        each main component accounts for. `trends` (d, t) are directions in which a mean is not mere noise."""
        # A few heavy points would pass for directions of great variance.
        masses = np.minimum(masses, np.sort(masses)[-points.shape[1] // 2] or masses.max())
        parts = self.shares[:, None] * self.ratios(points)
        parts = np.vstack(
            [masses, (masses * parts / parts.sum(axis=0))[np.argsort(-self.shares)[:_REFITTED]]]
        )
        totals = parts.sum(axis=1)
        clouds = [Cloud(points, part / part.sum(), None, trends) for part in parts[totals > 0.05 * totals[0]]]
        return Mixture(np.full(len(clouds), 1 / len(clouds)), tuple(map(projected, clouds)))


def fit_clusters(particles: Array, count: int) -> Mixture:
    """One component for each of at most `count` clusters of the particles (n, d)."""
    labels = _cluster(particles, count)
    clusters = [particles[labels == label] for label in np.unique(labels)]
    return Mixture(np.array([*map(len, clusters)]) / len(particles), tuple(map(_fit_cluster, clusters)))


def fit_within(particles: Array, count: int, span: Array) -> Mixture:
    """The same within the orthonormal columns of `span` (d, r). Across them each has unit variance,
    and the particles' mean as far as that is more than noise (James-Stein)."""
    mean = particles.mean(axis=0)
    across = mean - span @ (mean @ span)
    across *= max(0.0, 1 - len(mean) * _FAMILY / len(particles) / max(across @ across, 1e-300))
    inner = fit_clusters(particles @ span, count)
    lifted = (
        Gaussian(across + span @ one.mean, one.sds, None if one.axes is None else span @ one.axes)
        for one in inner.components
    )
    return Mixture(inner.shares, tuple(lifted))


def _fit_cluster(particles: Array) -> Gaussian:
    mean = particles.mean(axis=0)
    # A direction keeps the inputs' unit variance unless its own is beyond what sampling noise would give
    # (the Marchenko-Pastur range). Particles come in families, hence half the count.
    noise = np.sqrt(2 * len(mean) / len(particles))
    if noise >= 1:
        return Gaussian(mean)
    variances, axes = np.linalg.eigh((particles - mean).T @ (particles - mean) / len(particles))
    telling = (variances < (1 - noise) ** 2) | (variances > (1 + noise) ** 2)
    return Gaussian(mean, np.sqrt(np.maximum(variances[telling] * (1.3 + noise), 1e-4)), axes[:, telling])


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
