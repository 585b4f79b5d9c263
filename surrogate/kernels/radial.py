"""The Matern and Gaussian kernels, on the compiled path."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..sites import VALUE, Sites
from . import loops
from .interface import PRIOR_LOG_SD, typical_lengthscale, with_nugget

KINDS = {
    "matern12": loops.MATERN12,
    "matern32": loops.MATERN32,
    "matern52": loops.MATERN52,
    "gaussian": loops.GAUSSIAN,
}

# In standard deviations of an input.
LOG_LENGTHSCALE_BOUNDS = (np.log(1e-3), np.log(1e3))
# With many inputs a matrix product gives the distances several times as fast. It loses 1e-16 of a point's
# squared length, which stays below the jitter as long as that is this short and the kernel is smooth.
_MANY_INPUTS, _LONGEST_SQUARE = 12, 200.0


@dataclass(frozen=True, eq=False)
class RadialKernel:
    """A Matern or Gaussian kernel on the compiled path. `parameters` are log lengthscales: d, one or none."""

    name: str
    lengthscales: Array
    parameters: Array

    @cached_property
    def _rates(self) -> Array:
        return self.lengthscales**-2.0

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [LOG_LENGTHSCALE_BOUNDS] * len(self.parameters)

    def with_parameters(self, parameters: Array) -> "RadialKernel":
        if not len(parameters):
            return self
        lengthscales = np.exp(parameters) * np.ones(len(self.lengthscales))
        return replace(self, lengthscales=lengthscales, parameters=parameters.copy())

    def matrix(self, a: Sites, b: Sites) -> Array:
        kind = KINDS[self.name]
        if a.only_values and b.only_values:
            if len(self.lengthscales) >= _MANY_INPUTS and kind != loops.MATERN12:
                left, right = a.points / self.lengthscales, b.points / self.lengthscales
                squares = [np.einsum("ij,ij->i", side, side) for side in (left, right)]
                if max(side.max(initial=0.0) for side in squares) < _LONGEST_SQUARE:
                    return loops.from_products(kind, left @ right.T, *squares)
            return loops.value_matrix(kind, a.points, b.points, self._rates)
        return loops.block_matrix(kind, a.points, a.owners, a.axes, b.points, b.owners, b.axes, self._rates)

    def diagonal(self, sites: Sites) -> Array:
        if sites.only_values:
            return np.ones(len(sites))
        one_point = Sites.with_derivatives(sites.points[:1])
        return np.diag(self.matrix(one_point, one_point))[sites.axes - VALUE]

    nugget_shape = diagonal

    def gradient(self, sites: Sites, weights: Array, nugget: float = 0.0) -> Array:
        if not len(self.parameters):
            return np.zeros(0)
        each = loops.lengthscale_gradient(
            KINDS[self.name],
            sites.points,
            sites.owners,
            sites.axes,
            self._rates,
            with_nugget(weights, nugget),
        )
        return each if len(self.parameters) > 1 else each.sum(keepdims=True)

    def penalty(self) -> tuple[float, Array]:
        offsets = (self.parameters - np.log(typical_lengthscale(len(self.lengthscales)))) / PRIOR_LOG_SD
        return float(offsets @ offsets) / 2, offsets / PRIOR_LOG_SD
