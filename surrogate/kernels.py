"""Kernels as kriging sees them: immutable values with a vector of free parameters."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from . import radial
from .arrays import Array
from .choices import require_choice
from .sites import VALUE, Sites

_KINDS = {
    "matern12": radial.MATERN12,
    "matern32": radial.MATERN32,
    "matern52": radial.MATERN52,
    "gaussian": radial.GAUSSIAN,
}
KERNELS = (*_KINDS, "powexp")
DIFFERENTIABLE = ("matern32", "matern52", "gaussian")

# In standard deviations of an input. The prior is log-normal, with its median at 2 sqrt(d).
LOG_LENGTHSCALE_BOUNDS = (np.log(1e-3), np.log(1e3))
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

    def gradient(self, sites: Sites, weights: Array) -> Array:
        """Of sum(weights * matrix(sites, sites)) in the parameters."""

    def penalty(self) -> tuple[float, Array]:
        """Minus the log prior, and its gradient."""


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
        kind = _KINDS[self.name]
        if a.only_values and b.only_values:
            return radial.value_matrix(kind, a.points, b.points, self._rates)
        return radial.block_matrix(kind, a.points, a.owners, a.axes, b.points, b.owners, b.axes, self._rates)

    def diagonal(self, sites: Sites) -> Array:
        if sites.only_values:
            return np.ones(len(sites))
        one_point = Sites.with_derivatives(sites.points[:1])
        return np.diag(self.matrix(one_point, one_point))[sites.axes - VALUE]

    def gradient(self, sites: Sites, weights: Array) -> Array:
        if not len(self.parameters):
            return np.zeros(0)
        each = radial.lengthscale_gradient(
            _KINDS[self.name], sites.points, sites.owners, sites.axes, self._rates, weights
        )
        return each if len(self.parameters) > 1 else each.sum(keepdims=True)

    def penalty(self) -> tuple[float, Array]:
        offsets = (self.parameters - np.log(typical_lengthscale(len(self.lengthscales)))) / PRIOR_LOG_SD
        return float(offsets @ offsets) / 2, offsets / PRIOR_LOG_SD


def check_kernel(kernel: Any, *, gradients: bool = False) -> None:
    """Refuse an unknown kernel, or one that cannot take gradients."""
    if not any(base.__module__.startswith("gpytorch.kernels") for base in type(kernel).__mro__):
        require_choice(kernel, KERNELS, "kernel (a GPyTorch kernel object works too)")
    if gradients and kernel not in DIFFERENTIABLE:
        why = (
            f"{kernel!r} is too rough"
            if isinstance(kernel, str)
            else f"{type(kernel).__name__} has no blocks"
        )
        raise ValueError(f"The kernel {why} for gradients. Choose from: {', '.join(DIFFERENTIABLE)}.")


def make_kernel(kernel: Any, dimension: int, *, isotropic: bool = False, held: Array | None = None) -> Kernel:
    """A kernel at its prior's median, or with its lengthscales `held` (d,), in scaled coordinates."""
    if isinstance(kernel, str) and kernel in _KINDS:
        if held is not None:
            return RadialKernel(kernel, held, np.zeros(0))
        typical = np.full(dimension, typical_lengthscale(dimension))
        return RadialKernel(kernel, typical, np.log(typical[:1] if isotropic else typical))
    from .torch_kernels import TorchKernel

    return TorchKernel.create(kernel, dimension, isotropic=isotropic, held=held)
