"""GPyTorch's kernels: the named ones, the power-exponential, and the user's own."""

import copy
from dataclasses import dataclass, replace
from typing import Any

import gpytorch
import numpy as np
import torch

from ..arrays import Array
from ..sites import Sites
from .interface import PRIOR_LOG_SD, Kernel, typical_lengthscale, with_nugget
from .polynomial import PolynomialKernel, features

_SMOOTHNESS = {"matern12": 0.5, "matern32": 1.5, "matern52": 2.5}


class PowerExponentialKernel(gpytorch.kernels.Kernel):
    """exp(-sum |x_j - x'_j|^power / lengthscale_j^power), with a power between 0.5 and 2."""

    has_lengthscale = True

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.register_parameter("raw_power", torch.nn.Parameter(torch.ones(1)))
        self.register_constraint("raw_power", gpytorch.constraints.Interval(0.5, 2.0))

    @property
    def power(self) -> torch.Tensor:
        return self.raw_power_constraint.transform(self.raw_power)

    def forward(self, x1: torch.Tensor, x2: torch.Tensor, diag: bool = False, **_: Any) -> torch.Tensor:
        gaps = _differences(x1 / self.lengthscale, x2 / self.lengthscale, diag)
        return torch.exp(-gaps.abs().clamp_min(1e-100).pow(self.power).sum(-1))


class FeatureKernel(gpytorch.kernels.Kernel):
    """The linear and quadratic parts of a `PolynomialKernel`."""

    def __init__(self, variances: Array) -> None:
        super().__init__()
        self.register_buffer("variances", torch.from_numpy(variances))

    def forward(self, x1: torch.Tensor, x2: torch.Tensor, diag: bool = False, **_: Any) -> torch.Tensor:
        left, right = features(x1, torch) * self.variances, features(x2, torch)
        return (left * right).sum(-1) if diag else left @ right.mT


def as_module(kernel: Kernel, dimension: int) -> gpytorch.kernels.Kernel:
    """Any of our kernels as GPyTorch's."""
    if isinstance(kernel, PolynomialKernel):
        return as_module(kernel.radial, dimension) + FeatureKernel(kernel.feature_variances)
    if isinstance(kernel, TorchKernel):
        return kernel.module
    return TorchKernel.create(kernel.name, dimension, held=kernel.lengthscales).module


def _differences(x1: torch.Tensor, x2: torch.Tensor, diag: bool) -> torch.Tensor:
    return x1 - x2 if diag else x1.unsqueeze(-2) - x2.unsqueeze(-3)


def _direct_distance(
    x1: torch.Tensor,
    x2: torch.Tensor,
    diag: bool = False,
    last_dim_is_batch: bool = False,
    square_dist: bool = False,
    **_: Any,
) -> torch.Tensor:
    """Stands in for `Kernel.covar_dist`, whose expanded square loses up to 1e-5 between close points."""
    if last_dim_is_batch:
        x1, x2 = x1.transpose(-1, -2).unsqueeze(-1), x2.transpose(-1, -2).unsqueeze(-1)
    squares = _differences(x1, x2, diag).square().sum(-1)
    return squares if square_dist else squares.clamp_min(1e-100).sqrt()


def _named(name: str, dimension: int | None) -> gpytorch.kernels.Kernel:
    options = {
        "ard_num_dims": dimension,
        "lengthscale_constraint": gpytorch.constraints.Positive(transform=torch.exp, inv_transform=torch.log),
    }
    if name in _SMOOTHNESS:
        return gpytorch.kernels.MaternKernel(nu=_SMOOTHNESS[name], **options)
    return (PowerExponentialKernel if name == "powexp" else gpytorch.kernels.RBFKernel)(**options)


@dataclass(frozen=True, eq=False)
class TorchKernel:
    """A GPyTorch kernel as a `Kernel`. Its parameters are the module's raw ones that require a gradient."""

    name: str
    module: gpytorch.kernels.Kernel
    dimension: int

    @classmethod
    def create(
        cls, kernel: Any, dimension: int, *, isotropic: bool = False, held: Array | None = None
    ) -> "TorchKernel":
        named = isinstance(kernel, str)
        shared = isotropic and held is None
        module = (_named(kernel, None if shared else dimension) if named else copy.deepcopy(kernel)).double()
        name = kernel if named else type(kernel).__name__
        for part in module.modules():
            if isinstance(part, gpytorch.kernels.Kernel):
                part.covar_dist = _direct_distance
                if part.active_dims is None and part.ard_num_dims not in (None, 1, dimension):
                    raise ValueError(f"{name} has ard_num_dims={part.ard_num_dims}. Make it {dimension}.")
        owners = _lengthscale_owners(module)
        if held is not None:
            if len(owners) != 1:
                raise ValueError(f"{name} has {len(owners)} sets of lengthscales. Leave lengthscales=None.")
            owners[0].lengthscale = torch.tensor(held[: owners[0].lengthscale.numel()])
            owners[0].raw_lengthscale.requires_grad_(False)
        elif named:
            median = torch.tensor(typical_lengthscale(dimension), dtype=torch.float64)
            module.lengthscale = median
            prior = gpytorch.priors.LogNormalPrior(median.log(), PRIOR_LOG_SD)
            module.register_prior("lengthscale_prior", prior, _lengthscale)
        return cls(name, module, dimension)

    @property
    def _free(self) -> list[torch.nn.Parameter]:
        return [parameter for parameter in self.module.parameters() if parameter.requires_grad]

    @property
    def lengthscales(self) -> Array | None:
        owners = _lengthscale_owners(self.module)
        if len(owners) != 1 or owners[0].lengthscale.numel() not in (1, self.dimension):
            return None
        return owners[0].lengthscale.detach().numpy().ravel() * np.ones(self.dimension)

    @property
    def parameters(self) -> Array:
        return _flatten(self._free)

    @property
    def bounds(self) -> list[tuple[float, float]]:
        # Raw parameters are logs for our kernels, and mostly inverse softplus for others.
        return [(-7.0, 7.0) if self.name.islower() else (-15.0, 1e3)] * len(self.parameters)

    def with_parameters(self, parameters: Array) -> "TorchKernel":
        if not len(parameters):
            return self
        changed = replace(self, module=copy.deepcopy(self.module))
        torch.nn.utils.vector_to_parameters(torch.tensor(parameters), changed._free)
        return changed

    def matrix(self, a: Sites, b: Sites) -> Array:
        other = torch.from_numpy(b.points)
        rows = max(1, 2_000_000 // max(1, b.points.size))  # differences take (rows, len(b), d) numbers
        with torch.no_grad():
            parts = [self.module(part, other).to_dense() for part in torch.from_numpy(a.points).split(rows)]
        return torch.cat(parts).numpy()

    def diagonal(self, sites: Sites) -> Array:
        with torch.no_grad():
            return self.module(torch.from_numpy(sites.points), diag=True).numpy().copy()

    nugget_shape = diagonal

    def gradient(self, sites: Sites, weights: Array, nugget: float = 0.0) -> Array:
        with torch.enable_grad():
            matrix = self.module(torch.from_numpy(sites.points)).to_dense()
            return self._gradient_of((matrix * torch.from_numpy(with_nugget(weights, nugget))).sum())

    def penalty(self) -> tuple[float, Array]:
        with torch.enable_grad():
            total = torch.zeros((), dtype=torch.float64)
            for _, owner, prior, read, _ in self.module.named_priors():
                total = total - prior.log_prob(read(owner)).sum()
            if self.name.islower() and self.module.raw_lengthscale.requires_grad:
                total = total - self.module.raw_lengthscale.sum()  # the density of the log, as for the others
            return total.item(), self._gradient_of(total)

    def _gradient_of(self, value: torch.Tensor) -> Array:
        if not value.requires_grad:
            return np.zeros(len(self.parameters))
        return _flatten(torch.autograd.grad(value, self._free, allow_unused=True, materialize_grads=True))


def _lengthscale(module: gpytorch.kernels.Kernel) -> torch.Tensor:
    return module.lengthscale  # given only the name, GPyTorch makes a closure that cannot be pickled


def _lengthscale_owners(module: gpytorch.kernels.Kernel) -> list[gpytorch.kernels.Kernel]:
    return [part for part in module.modules() if getattr(part, "has_lengthscale", False)]


def _flatten(tensors: Any) -> Array:
    return np.concatenate([np.zeros(0), *(tensor.detach().numpy().ravel() for tensor in tensors)])
