"""What a fit minimises, with its exact gradient: REML, ML, or the leave-one-out log density."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from .arrays import Array
from .kernels.interface import Kernel
from .posterior import Factorisation, Posterior
from .scaling import Scaling
from .sites import VALUE, Sites
from .trends import Trend, TrendForm
from .warping import Warp

METHODS = ("reml", "ml", "loo")
WIDTH_STEP = 1e-5  # in the log of the width
_SAME_POINT = 1e-6  # in scaled coordinates: closer than this, the jitter hides the difference


@dataclass(frozen=True, eq=False)
class Data:
    """One output's observations, a row a site."""

    scaling: Scaling
    trend: Trend
    sites: Sites
    y: Array  # (n,)
    observed: Array  # (rows,) values, and derivatives in scaled coordinates
    noise: Array  # (rows,) known variances

    @classmethod
    def of(
        cls,
        scaling: Scaling,
        trend: TrendForm,
        x: Array,
        y: Array,
        gradients: Array | None = None,
        noise: Array | float = 0.0,
    ) -> "Data":
        """From points (n, d), values (n,), gradients (n, d) with NaN where missing, and the noise's sd."""
        slopes = np.full(x.shape, np.nan) if gradients is None else gradients / scaling.slopes(x)
        sites = Sites.with_derivatives(scaling.apply(x), np.isfinite(slopes))
        variances = sites.pick(noise**2 * np.ones(len(y)), np.zeros(x.shape))
        return cls(
            scaling, Trend(trend, scaling).identifiable(sites), sites, y, sites.pick(y, slopes), variances
        )

    @cached_property
    def basis(self) -> Array:
        return self.trend.at(self.sites)

    @cached_property
    def spread(self) -> float:
        """A size for the outputs that is never 0."""
        sizes = (np.std(self.targets(Warp(float(self.y[0])))), np.sqrt(self.noise.max()), abs(self.y[0]), 1.0)
        return float(next(size for size in sizes if size > 0))

    @cached_property
    def without_repeats(self) -> "Data | None":
        """These data less the runs that only repeat an earlier one; None if there is no such run.

        Such a run is predicted to within the jitter, which is a share of the variance. A likelihood that
        counted it would shrink the variance, and the lengthscales with it.
        """
        sites = self.sites
        first, again = KDTree(sites.points).query_pairs(_SAME_POINT, output_type="ndarray").T
        if not len(first) or self.noise.any():
            return None
        counts = np.bincount(sites.owners)
        same = np.abs(self.y[first] - self.y[again]) <= 10 * _SAME_POINT * self.spread
        kept = ~np.isin(np.arange(len(self.y)), again[same & (counts[again] <= counts[first])])
        rows = kept[sites.owners]
        if kept.all() or np.linalg.matrix_rank(self.basis[rows], rtol=1e-9) < self.basis.shape[1]:
            return None
        sites = Sites(sites.points[kept], (kept.cumsum() - 1)[sites.owners[rows]], sites.axes[rows])
        return Data(self.scaling, self.trend, sites, self.y[kept], self.observed[rows], self.noise[rows])

    def warped_noise(self, warp: Warp) -> Array:
        if not (warp.active and self.noise.any()):
            return self.noise
        return self.noise * warp.slope(self.y)[self.sites.owners] ** 2

    def targets(self, warp: Warp) -> Array:
        if self.sites.only_values:
            return warp.apply(self.y)
        owners = self.sites.owners
        return np.where(
            self.sites.axes == VALUE, warp.apply(self.y)[owners], warp.slope(self.y)[owners] * self.observed
        )


@dataclass(frozen=True, eq=False)
class Parameters:
    kernel: Kernel
    warp: Warp
    nugget: float = 0.0
    variance: float | None = None  # None profiles it out, which has a closed form without noise


@dataclass(frozen=True, eq=False)
class Loss:
    """Minus a log likelihood. Slopes are in the kernel's parameters and the logs of the others."""

    value: float
    variance: float
    kernel_slope: Array
    slopes: dict[str, float]


def loss(data: Data, parameters: Parameters, method: str) -> Loss:
    data = data.without_repeats or data
    kernel, warp, variance = parameters.kernel, parameters.warp, parameters.variance
    correlation = kernel.matrix(data.sites, data.sites)
    shape = kernel.nugget_shape(data.sites) if parameters.nugget else np.zeros(len(correlation))
    noise_share = data.warped_noise(warp) / (variance or 1.0)
    factors = Factorisation.of(correlation, parameters.nugget * shape + noise_share, data.basis)
    inverse, projector = factors.inverses()
    targets = data.targets(warp)
    whitened = factors.whiten(targets[:, None].copy())[:, 0]
    residuals = whitened - factors.orthogonal @ (whitened @ factors.orthogonal)
    weights = factors.unwhiten(residuals)
    rows = len(targets)
    freedom = max(1, rows - data.basis.shape[1]) if method == "reml" else rows

    if method == "loo":
        precisions = np.maximum(projector.diagonal(), 1e-12 * inverse.diagonal())
        errors = weights / precisions
        squares, log_determinant = errors @ weights, -np.log(precisions).sum()
    else:
        squares, log_determinant = residuals @ residuals, 2 * np.log(factors.lower.diagonal()).sum()
        if method == "reml":
            log_determinant -= 2 * np.log(np.abs(factors.trend_inverse.diagonal())).sum()
    if variance is None:
        # An exact fit leaves only rounding error; with no freedom left the data say nothing at all.
        smallest = 1e-24 * np.mean(targets**2) or 1e-24 * data.spread**2
        variance = float(max(squares / freedom, smallest)) if rows > data.basis.shape[1] else data.spread**2
    value = (freedom * np.log(2 * np.pi * variance) + log_determinant + squares / variance) / 2

    # The loss changes by sum(by_matrix * dC) + by_targets @ d(targets).
    if method == "loo":
        by_targets = projector @ errors / variance
        one_sided = np.outer(by_targets, weights)
        by_matrix = (
            (projector * (1 / precisions + errors**2 / variance)) @ projector - one_sided - one_sided.T
        ) / 2
    else:
        by_targets = weights / variance
        by_matrix = ((projector if method == "reml" else inverse) - np.outer(by_targets, weights)) / 2
    by_diagonal = by_matrix.diagonal().copy()
    slopes: dict[str, Any] = {
        "nugget": parameters.nugget * (by_diagonal @ shape),
        "variance": (freedom - squares / variance) / 2 - by_diagonal @ noise_share,
    }
    if warp.active:

        def log_jacobian(warp: Warp) -> float:
            # It counts once a degree of freedom, so that rescaling the outputs gains nothing.
            return freedom / rows * float(np.log(warp.slope(data.y))[data.sites.owners].sum())

        value -= log_jacobian(warp)
        # The warp is cheap and smooth in its width, so differences serve every kind of warp.
        wide, narrow = (replace(warp, width=warp.width * np.exp(step)) for step in (WIDTH_STEP, -WIDTH_STEP))
        change = by_targets @ (data.targets(wide) - data.targets(narrow))
        change += by_diagonal @ (data.warped_noise(wide) - data.warped_noise(narrow)) / variance
        slopes["width"] = (change - log_jacobian(wide) + log_jacobian(narrow)) / (2 * WIDTH_STEP)
    by_matrix.flat[:: rows + 1] *= 1 + factors.jitter
    kernel_slope = kernel.gradient(data.sites, by_matrix, parameters.nugget)
    return Loss(float(value), float(variance), kernel_slope, slopes)


def condition(data: Data, parameters: Parameters, method: str = "reml") -> Posterior:
    """The posterior given the data, with the variance estimated if it is not set."""
    if parameters.variance is None:
        parameters = replace(parameters, variance=loss(data, parameters, method).variance)
    assert parameters.variance is not None
    return Posterior(
        data.scaling,
        parameters.kernel,
        data.trend,
        parameters.warp,
        data.sites,
        data.targets(parameters.warp),
        parameters.variance,
        parameters.nugget,
        data.warped_noise(parameters.warp),
    )
