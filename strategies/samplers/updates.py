"""How each adaptive sampler fits its next proposal to weighted points.

El Masri 2022: algorithm 1 (full), 5.3.1 (diagonal), 9 and 12 (projected), 14 (along the mean) and 11 (on the
gradients' span). Morio, Pastel and Le Gland: 4.3.1 (shifted, scaled) and 4.3.4 (kernels).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from surrogate.arrays import Array

from .estimates import GaveUp
from .proposals import Density, Gaussian, Kernels, squares

_LEAST_VARIANCE = 1e-6  # El Masri, remark 5.2.1
_GRADIENTS_LEFT_OUT = 0.002
_KERNEL_COUNT = 256


@dataclass(frozen=True, eq=False)
class Cloud:
    """Points that stand for the inputs' distribution given the current level."""

    points: Array  # (n, d)
    weights: Array  # (n,), summing to 1
    gradients: Array | None  # (n, d)
    trends: Array  # (d, t) directions in which the score has been seen to rise

    @cached_property
    def size(self) -> float:
        return float(1 / (self.weights @ self.weights))

    @cached_property
    def mean(self) -> Array:
        return self.weights @ self.points

    @cached_property
    def offsets(self) -> Array:
        """From the mean, scaled so that their cross-products sum to the covariance."""
        return np.sqrt(self.weights)[:, None] * (self.points - self.mean)

    def steady_mean(self, directions: Array) -> Array:
        """The mean, kept along `directions` and inputs that stand out, and shrunk elsewhere (James-Stein).

        Its noise has squared length d / size and multiplies the weights' variance by its exponential,
        which is what stops the plain mean at a few hundred inputs. The shrinkage fades as size grows.
        """
        count = len(self.mean)
        usual = np.maximum(self.weights @ self.offsets**2, np.median(self.mean**2))
        standing_out = self.mean**2 > 3 * np.log(count) * usual
        span = np.linalg.qr(np.column_stack([directions, np.eye(count)[:, standing_out]]))[0]
        across = self.mean - span @ (span.T @ self.mean)
        noise = float(self.weights @ (squares(self.offsets) - squares(self.offsets @ span)))
        return self.mean - across * min(1.0, noise / max(float(across @ across), 1e-300))


Update = Callable[[Cloud], Density]


def _sds(variances: Array) -> Array:
    return np.sqrt(np.maximum(variances, 0) + _LEAST_VARIANCE)


def _beyond_noise(variances: Array, count: int, size: float) -> Array:
    """Eigenvalues of a covariance of `count` inputs, put back to 1 if sampling noise could have lowered them.

    The noise reaches down to the Marchenko-Pastur edge. Kept, such variances would shrink at each stage, and
    the weights would have a heavy tail that no error estimate sees.
    """
    lowest = 0.8 * (1 - np.sqrt(count / size)) ** 2 if size > 1.2 * count else -np.inf
    return np.where(variances > lowest, np.maximum(variances, 1.0), variances)


def _within(cloud: Cloud, mean: Array, span: Array) -> Gaussian:
    offsets = cloud.offsets @ span
    variances, axes = np.linalg.eigh(offsets.T @ offsets)
    return Gaussian(mean, _sds(_beyond_noise(variances, len(variances), cloud.size)), span @ axes)


def full(cloud: Cloud) -> Gaussian:
    if cloud.size < 1.5 * len(cloud.mean):
        raise GaveUp("degenerate")  # the covariance is all but singular, and its samples would miss most of p
    return _within(cloud, cloud.mean, np.eye(len(cloud.mean)))


def diagonal(cloud: Cloud) -> Gaussian:
    """Log variances that stand out from their noise are kept; the others shrink like the mean."""
    logs, noise = 2 * np.log(_sds(squares(cloud.offsets.T))), 2 / cloud.size
    plain = logs**2 < 2 * np.log(len(logs)) * noise
    if plain.any():
        logs[plain] *= max(0.0, 1 - noise / max(np.mean(logs[plain] ** 2), 1e-300))
    return Gaussian(cloud.steady_mean(cloud.trends), np.exp(logs / 2))


def projected(cloud: Cloud) -> Gaussian:
    """Keep the eigenvectors before the widest gap in what each takes off the Kullback-Leibler divergence."""
    count = len(cloud.mean)
    variances, axes = np.linalg.eigh(cloud.offsets.T @ cloud.offsets)
    variances = _sds(variances) ** 2
    gains = variances - 1 - np.log(variances)
    order = np.argsort(-gains)
    kept = order[: 1 + np.argmax(-np.diff(gains[order]))] if count > 1 else order
    # A small sample eigenvalue is too low by this factor, and its vector leans enough to cost as much again.
    lean = max(1 - count / cloud.size, 0.1)
    variances = np.maximum(_beyond_noise(variances, count, cloud.size), np.minimum(variances / lean**2, 1.0))
    mean = cloud.steady_mean(np.column_stack([cloud.trends, axes[:, kept]]))
    return Gaussian(mean, np.sqrt(variances[kept]), axes[:, kept])


def along_mean(cloud: Cloud) -> Gaussian:
    mean = cloud.steady_mean(cloud.trends)
    return _within(cloud, mean, np.linalg.qr(mean[:, None])[0])


def along_gradients(cloud: Cloud) -> Gaussian:
    """Fit in the span of the gradients. They count by direction, so the output's units do not matter."""
    assert cloud.gradients is not None
    lengths = np.sqrt(squares(cloud.gradients))
    if not lengths.any():
        return along_mean(cloud)
    directions = cloud.gradients * (np.sqrt(cloud.weights) / np.where(lengths > 0, lengths, 1))[:, None]
    shares, axes = np.linalg.eigh(directions.T @ directions)
    rank = int((np.cumsum(shares) > _GRADIENTS_LEFT_OUT * shares.sum()).sum())
    # The covariance of k directions costs about k^2 / (2 size) in the log of the weights' variance.
    span = axes[:, -min(rank, max(1, int(np.sqrt(cloud.size)))) :]
    return _within(cloud, cloud.steady_mean(span), span)


def shifted(cloud: Cloud) -> Gaussian:
    return Gaussian(cloud.steady_mean(cloud.trends))


def scaled(cloud: Cloud) -> Gaussian:
    variance = cloud.weights @ squares(cloud.points) / len(cloud.mean)
    return Gaussian(np.zeros_like(cloud.mean), float(_sds(variance)))


def kernels(cloud: Cloud) -> Kernels:
    """Silverman's bandwidths, with the centres drawn in so that the spread is kept (West 1993).

    With many inputs the kernels merge into one normal density, since no affordable number of them fills it.
    """
    count, overall = len(cloud.mean), diagonal(cloud)
    # The target ends abruptly at the limit, so it wants narrower kernels than a smooth distribution would.
    share = 0.4 ** (1 / count) * (4 / (count + 2) / min(cloud.size, _KERNEL_COUNT)) ** (2 / (count + 4))
    # One mode is no wider than the inputs' own distribution, however far apart the modes are.
    variances = max(min(share, 1.0), 1 - 4 / count) * np.minimum(overall.sds, 1.0) ** 2
    steps = (np.arange(_KERNEL_COUNT) + 0.5) / _KERNEL_COUNT
    offsets = cloud.points[np.searchsorted(np.cumsum(cloud.weights), steps)] - cloud.mean
    pull = np.sqrt(overall.sds**2 - variances) / _sds(squares(cloud.offsets.T))
    return Kernels(overall.mean + pull * offsets, np.sqrt(variances))
