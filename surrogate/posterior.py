"""Universal kriging with known parameters: one Cholesky factor and the GLS trend (Bernard 2019, 2.3.3)."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import blas, lapack

from .arrays import Array
from .kernels.interface import Kernel
from .scaling import Scaling
from .sites import VALUE, Sites
from .trends import Trend
from .warping import Warp

# A share of each row's own variance, so that values and derivatives get theirs in their own units.
JITTER = 1e-12
_CHUNK_ENTRIES = 200_000  # of a cross-covariance matrix: it stays in the processor's cache


@dataclass(frozen=True, eq=False)
class Factorisation:
    """C = L L' and L^-1 F = Q R, for a correlation matrix C and a trend basis F."""

    lower: Array  # L (rows, rows), in Fortran order
    orthogonal: Array  # Q (rows, p)
    trend_inverse: Array  # R^-1 (p, p)
    jitter: float

    @classmethod
    def of(cls, correlation: Array, extra_diagonal: Array | float, basis: Array) -> "Factorisation":
        """Adds the smallest jitter that makes the matrix positive definite."""
        if not np.isfinite(correlation).all():
            raise np.linalg.LinAlgError("The kernel gives values that are not finite. Check its parameters.")
        diagonal = np.maximum(correlation.diagonal(), 1e-100)
        for jitter in JITTER * 10.0 ** np.arange(13):
            matrix = correlation.copy()
            matrix.flat[:: len(matrix) + 1] = diagonal * (1 + jitter) + extra_diagonal
            lower, problem = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
            if not problem:
                break
        else:
            raise np.linalg.LinAlgError("The kernel is not positive definite. Choose another.")
        packed, reflectors, _, _ = lapack.dgeqrf(blas.dtrsm(1.0, lower, basis, lower=True))
        size = basis.shape[1]
        trend_inverse = blas.dtrsm(1.0, packed[:size], np.eye(size))
        return cls(lower, lapack.dorgqr(packed, reflectors)[0], trend_inverse, jitter)

    def whiten(self, columns: Any) -> Any:
        """L^-1 times columns (rows, m), which are overwritten. A tensor (..., rows, m) keeps its gradient."""
        if isinstance(columns, np.ndarray):
            return blas.dtrsm(1.0, self.lower, columns.T, side=1, lower=True, trans_a=1, overwrite_b=True).T
        import torch

        return torch.linalg.solve_triangular(torch.from_numpy(self.lower), columns, upper=False)

    def unwhiten(self, vector: Array) -> Array:
        """L'^-1 times a vector (rows,), or times several (rows, m)."""
        if vector.ndim == 2:
            return blas.dtrsm(1.0, self.lower, vector, lower=True, trans_a=1)
        return blas.dtrsv(self.lower, vector, lower=True, trans=1)

    def inverses(self) -> tuple[Array, Array]:
        """C^-1, and P: C^-1 with the trend projected out. P y holds the kriging weights of the residuals."""
        inverse_factor = lapack.dtrtri(self.lower, lower=True)[0]
        inverse = inverse_factor.T @ inverse_factor
        through_trend = self.orthogonal.T @ inverse_factor
        return inverse, inverse - through_trend.T @ through_trend


@dataclass(frozen=True, eq=False)
class Projection:
    """The posterior at some sites: its mean, and two factors that turn a prior covariance into its own."""

    sites: Sites
    mean: Any  # (m,)
    explained: Any  # (rows, m)
    trend: Any  # (p, m)


@dataclass(frozen=True, eq=False)
class Posterior:
    """A Gaussian process given its observations. It models warp(y); x is in the user's units."""

    scaling: Scaling
    kernel: Kernel
    trend: Trend
    warp: Warp
    sites: Sites
    targets: Array  # (rows,) warped values, and their derivatives in scaled coordinates
    variance: float
    nugget: float  # a share of the variance
    noise: Array  # (rows,) known variances
    # Roughness of the function itself, where the default is error in observing it.
    nugget_is_signal: bool = False
    runs_are_noisy: bool = True  # otherwise `noise` is that of bounds, which stand in for values

    @cached_property
    def spread(self) -> float:
        return float(np.ptp(self.targets[self.sites.axes == VALUE]) or np.sqrt(self.variance))

    @property
    def has_gradients(self) -> bool:
        return not self.sites.only_values

    @cached_property
    def factorisation(self) -> Factorisation:
        correlation = self.kernel.matrix(self.sites, self.sites)
        extra = self.nugget * self.kernel.nugget_shape(self.sites) + self.noise / self.variance
        return Factorisation.of(correlation, extra, self.trend.at(self.sites))

    @cached_property
    def _weights(self) -> tuple[Array, Array]:
        """The whitened residuals and the trend's coefficients."""
        factors = self.factorisation
        whitened = factors.whiten(self.targets[:, None].copy())[:, 0]
        along_trend = factors.orthogonal.T @ whitened
        return whitened - factors.orthogonal @ along_trend, factors.trend_inverse @ along_trend

    def condition(self, cross: Any, basis: Any, xp: Any = np) -> tuple[Any, Any, Any]:
        """A Projection's arrays, from prior covariances with the data (rows, m) and the basis (p, m)."""
        factors = self.factorisation
        residuals, coefficients = (xp.asarray(weights) for weights in self._weights)
        explained = factors.whiten(cross)
        trend = xp.asarray(factors.trend_inverse.T) @ basis - xp.asarray(factors.orthogonal.T) @ explained
        return coefficients @ basis + residuals @ explained, explained, trend

    def project(self, x: Array, *, derivatives: bool = False) -> Projection:
        """At the values at points x (m, d), each followed by its d scaled derivatives if asked."""
        points = self.scaling.apply(x)
        sites = Sites.with_derivatives(points) if derivatives else Sites.values(points)
        return Projection(
            sites, *self.condition(self.kernel.matrix(self.sites, sites), self.trend.at(sites).T)
        )

    def variances(self, at: Projection) -> Array:
        prior = self.kernel.diagonal(at.sites)
        share = prior - np.einsum("rm,rm->m", at.explained, at.explained) + (at.trend**2).sum(axis=0)
        # Below 1e-16 of the prior variance the difference is rounding error.
        floor = np.maximum(share, 1e-16 * prior + 1e-100)
        if self.nugget_is_signal and self.nugget:
            floor += self.nugget * self.kernel.nugget_shape(at.sites)
        return self.variance * floor

    def covariance(self, a: Projection, b: Projection) -> Array:
        """(len(a), len(b))."""
        prior = self.kernel.matrix(a.sites, b.sites)
        left, right = np.vstack([-a.explained, a.trend]), np.vstack([b.explained, b.trend])
        return blas.dgemm(self.variance, right.T, left.T, self.variance, prior.T, trans_b=1, overwrite_c=1).T

    def blocks(self, at: Projection, count: int) -> Array:
        """The covariance within each of `count` equal groups of sites, (count, q, q)."""
        size, sites = len(at.sites) // count, at.sites
        blocks = np.empty((count, size, size))
        if size > 1:
            groups = (
                Sites(group, sites.owners[:size], sites.axes[:size])
                for group in np.split(sites.points, count)
            )
            blocks[:] = [self.kernel.matrix(group, group) for group in groups]
            for sign, factor in ((-1, at.explained), (1, at.trend)):
                grouped = factor.T.reshape(count, size, -1)
                blocks += sign * grouped @ grouped.transpose(0, 2, 1)
            blocks *= self.variance
        blocks[:, range(size), range(size)] = self.variances(at).reshape(count, size)
        return blocks

    def with_values(self, points: Array, targets: Array, noise: Array) -> "Posterior":
        """Given more values at scaled points, with these variances. They stand for bounds, not for runs."""
        own, count = self.sites, len(points)
        sites = Sites(
            np.vstack([own.points, points]),
            np.append(own.owners, len(own.points) + np.arange(count)),
            np.append(own.axes, np.full(count, VALUE)),
        )
        targets, noise = np.append(self.targets, targets), np.append(self.noise, noise)
        return replace(self, sites=sites, targets=targets, noise=noise, runs_are_noisy=False)

    def observation_noise(self, sites: Sites) -> Array:
        """The variance that a future run would add at each site, beyond `variances`."""
        share = self.factorisation.jitter * self.kernel.diagonal(sites)
        if not self.nugget_is_signal:
            share = share + self.nugget * self.kernel.nugget_shape(sites)
        typical = np.median(self.noise[self.sites.axes == VALUE]) if self.runs_are_noisy else 0.0
        return self.variance * share + typical * (sites.axes == VALUE)

    def predict(self, x: Array, *, derivatives: bool = False) -> tuple[Array, Array]:
        """Mean and sd of warp(y), (m,); with `derivatives` (m, 1 + d), in scaled coordinates."""
        width = 1 + x.shape[1] if derivatives else 1
        mean, sd = np.empty((2, len(x), width))
        chunk = max(64, _CHUNK_ENTRIES // (len(self.sites) * width))
        for start in range(0, len(x), chunk):
            at = self.project(x[start : start + chunk], derivatives=derivatives)
            mean[start : start + chunk] = at.mean.reshape(-1, width)
            sd[start : start + chunk] = np.sqrt(self.variances(at)).reshape(-1, width)
        return (mean, sd) if derivatives else (mean[:, 0], sd[:, 0])

    def leave_one_out(self) -> tuple[Array, Array]:
        """Mean and sd of each observed warp(y) from the other runs, (n,). A run leaves with its gradient."""
        factors = self.factorisation
        inverse_factor = lapack.dtrtri(factors.lower, lower=True)[0]
        projected = inverse_factor - factors.orthogonal @ (factors.orthogonal.T @ inverse_factor)
        weights = factors.unwhiten(self._weights[0])
        values = np.flatnonzero(self.sites.axes == VALUE)
        if self.sites.only_values:
            variances = 1 / np.maximum((projected**2).sum(axis=0), 1e-100)
            return self.targets - weights * variances, np.sqrt(self.variance * variances)
        errors, variances = np.empty((2, len(values)))
        for run, rows in enumerate(np.split(np.arange(len(weights)), values[1:])):
            block = np.linalg.pinv(projected[:, rows])
            first_row = block[0] @ block.T
            errors[run], variances[run] = first_row @ weights[rows], first_row[0]
        return self.targets[values] - errors, np.sqrt(self.variance * variances)

    def standardised_residuals(self) -> Array:
        mean, sd = self.leave_one_out()
        return (self.targets[self.sites.axes == VALUE] - mean) / sd
