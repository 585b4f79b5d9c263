"""A radial kernel with a linear and a quadratic part: k(t, t') + a t.t' / d + b (t^2 - 1).(t'^2 - 1) / d.

Most of an engineering response is often in these two parts. Unlike a trend, they cost no degrees of freedom
when the runs are few, and they fade when the runs do not call for them.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ..arrays import Array
from ..sites import VALUE, Sites
from .interface import PRIOR_LOG_SD, typical_lengthscale
from .radial import RadialKernel

# Priors on log a and log b. They are wide, since anything from a plane to no trend at all is common.
_CENTRES, _SDS = np.array([0.0, -3.0]), np.array([4.0, 4.0])
# At the top the radial part is a millionth of the rest in sd, which is as much as the jitter lets be seen.
_BOUNDS = (-14.0, 24.0)
_BETWEEN_INPUTS = 1.5  # the prior sd of a log lengthscale about the mean of them all


def features(t: Any, xp: Any = np) -> Any:
    """(..., 2 d) at scaled points (..., d). `xp` is numpy or torch."""
    return xp.concatenate([t, t**2 - 1], -1)


@lru_cache(maxsize=2)  # a fit asks for the same sites again and again, and a prediction for one more set
def _features_at(sites: Sites) -> Array:
    values = features(sites.points)
    if sites.only_values:
        return values
    rows = values[sites.owners]
    derivatives = np.flatnonzero(sites.axes != VALUE)
    axes, dimension = sites.axes[derivatives], sites.points.shape[1]
    rows[derivatives] = 0.0
    rows[derivatives, axes] = 1.0
    rows[derivatives, dimension + axes] = 2 * sites.points[sites.owners[derivatives], axes]
    return rows


@dataclass(frozen=True, eq=False)
class PolynomialKernel:
    """`parameters` are the radial kernel's, then log a and log b."""

    radial: RadialKernel
    log_sizes: Array  # (2,)

    @classmethod
    def around(cls, radial: RadialKernel) -> "PolynomialKernel":
        return cls(radial, _CENTRES)

    @property
    def name(self) -> str:
        return self.radial.name

    @property
    def lengthscales(self) -> Array:
        return self.radial.lengthscales

    @cached_property
    def feature_variances(self) -> Array:
        return np.repeat(np.exp(self.log_sizes) / len(self.lengthscales), len(self.lengthscales))

    @property
    def parameters(self) -> Array:
        return np.concatenate([self.radial.parameters, self.log_sizes])

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [*self.radial.bounds, _BOUNDS, _BOUNDS]

    def with_parameters(self, parameters: Array) -> "PolynomialKernel":
        return PolynomialKernel(self.radial.with_parameters(parameters[:-2]), parameters[-2:].copy())

    def matrix(self, a: Sites, b: Sites) -> Array:
        matrix = self.radial.matrix(a, b)
        matrix += (_features_at(a) * self.feature_variances) @ _features_at(b).T
        return matrix

    def diagonal(self, sites: Sites) -> Array:
        return self.radial.diagonal(sites) + _features_at(sites) ** 2 @ self.feature_variances

    def nugget_shape(self, sites: Sites) -> Array:
        return self.radial.diagonal(sites)

    def gradient(self, sites: Sites, weights: Array, nugget: float = 0.0) -> Array:
        rows = _features_at(sites)
        each = np.einsum("rf,rf->f", weights @ rows, rows) * self.feature_variances
        return np.concatenate([self.radial.gradient(sites, weights, nugget), each.reshape(2, -1).sum(axis=1)])

    def penalty(self) -> tuple[float, Array]:
        """The lengthscales are drawn to their own mean, so that many inputs do not make the prior rigid."""
        logs = self.radial.parameters
        mean = logs.mean()
        apart = (logs - mean) / _BETWEEN_INPUTS
        overall = (mean - np.log(typical_lengthscale(len(logs)))) / PRIOR_LOG_SD
        sizes = (self.log_sizes - _CENTRES) / _SDS
        slopes = [apart / _BETWEEN_INPUTS + overall / PRIOR_LOG_SD / len(logs), sizes / _SDS]
        return float(apart @ apart + overall**2 + sizes @ sizes) / 2, np.concatenate(slopes)
