"""Kernels by name."""

from typing import Any

import numpy as np

from ..arrays import Array
from ..choices import require_choice
from .interface import Kernel, typical_lengthscale
from .radial import KINDS, RadialKernel

KERNELS = (*KINDS, "powexp")
DIFFERENTIABLE = ("matern32", "matern52", "gaussian")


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
    if isinstance(kernel, str) and kernel in KINDS:
        if held is not None:
            return RadialKernel(kernel, held, np.zeros(0))
        typical = np.full(dimension, typical_lengthscale(dimension))
        return RadialKernel(kernel, typical, np.log(typical[:1] if isotropic else typical))
    from .torch_modules import TorchKernel

    return TorchKernel.create(kernel, dimension, isotropic=isotropic, held=held)
