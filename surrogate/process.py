"""What the criteria and the estimates need of a fitted Gaussian process, whoever fitted it."""

from typing import Any, Protocol

from .arrays import Array
from .sites import Sites
from .warping import Warp


class Process(Protocol):
    """It models `warp` of the output. Points x are (m, d), in the user's units."""

    @property
    def warp(self) -> Warp: ...

    @property
    def variance(self) -> float:
        """The prior variance, which sets the size of rounding errors."""

    @property
    def spread(self) -> float:
        """The range of the values that it was fitted to. It is never 0."""

    @property
    def has_gradients(self) -> bool: ...

    def predict(self, x: Array) -> tuple[Array, Array]:
        """The mean and the standard deviation, (m,) each."""

    def project(self, x: Array, *, derivatives: bool = False) -> Any:
        """The posterior at x, with its `sites` and `mean`, for the methods below."""

    def variances(self, at: Any) -> Array: ...

    def covariance(self, a: Any, b: Any) -> Array: ...

    def blocks(self, at: Any, count: int) -> Array:
        """The covariance within each of `count` equal groups of sites, (count, q, q)."""

    def observation_noise(self, sites: Sites) -> Array:
        """The variance that a future run would add at each site."""
