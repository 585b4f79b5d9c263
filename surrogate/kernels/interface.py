"""Kernels as kriging sees them: immutable values with a vector of free parameters."""

from typing import Protocol

import numpy as np

from ..arrays import Array
from ..sites import Sites

# The prior on a lengthscale, in sd of its input, is log-normal, with its median at 2 sqrt(d).
PRIOR_LOG_SD = 1.5


def typical_lengthscale(dimension: int) -> float:
    """The prior's median. Distances between points grow as sqrt(d), so lengthscales should too."""
    return 2 * float(np.sqrt(dimension))


class Kernel(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def lengthscales(self) -> Array | None:
        """In scaled coordinates, (d,); None if the kernel has none."""

    @property
    def parameters(self) -> Array:
        """The free parameters, on the scale on which they are searched."""

    @property
    def bounds(self) -> list[tuple[float, float]]: ...

    def with_parameters(self, parameters: Array) -> "Kernel": ...

    def matrix(self, a: Sites, b: Sites) -> Array: ...

    def diagonal(self, sites: Sites) -> Array: ...

    def nugget_shape(self, sites: Sites) -> Array:
        """The part of the diagonal of which a nugget is a share."""

    def gradient(self, sites: Sites, weights: Array, nugget: float = 0.0) -> Array:
        """Of sum(weights * matrix(sites, sites)) in the parameters, with that nugget on the diagonal."""

    def penalty(self) -> tuple[float, Array]:
        """Minus the log prior, and its gradient."""


def with_nugget(weights: Array, nugget: float) -> Array:
    """The weights on a matrix that stand for `weights` on it once its diagonal has grown by that share."""
    return weights + np.diag(nugget * weights.diagonal()) if nugget else weights
