"""A kriging posterior as BoTorch sees it: differentiable in the points, through GPyTorch's kernels."""

from abc import abstractmethod
from typing import Any

import torch
from botorch.models.model import Model
from botorch.posteriors.gpytorch import GPyTorchPosterior
from gpytorch.distributions import MultivariateNormal
from linear_operator.operators import DenseLinearOperator

from .kernels.torch_modules import as_module
from .posterior import Posterior
from .sites import Sites
from .trends import Trend


class BoTorchModel(Model):
    @property
    @abstractmethod
    def latent(self) -> Posterior: ...

    @property
    def num_outputs(self) -> int:
        return 1

    @property
    def batch_shape(self) -> torch.Size:
        return torch.Size()

    def posterior(
        self,
        X: torch.Tensor,
        output_indices: list[int] | None = None,
        observation_noise: bool | torch.Tensor = False,
        posterior_transform: Any = None,
    ) -> GPyTorchPosterior:
        """The joint normal distribution at X, (..., q, d), in float64."""
        latent = self.latent
        module = as_module(latent.kernel, X.shape[-1])
        points = latent.scaling.apply(X.double(), torch)  # (..., q, d)
        cross = _cross_covariance(module, latent.sites, points)  # (..., rows, q)
        mean, explained, trend = latent.condition(cross, _basis(latent.trend, points).mT, torch)
        prior = module(points).to_dense()
        covariance = latent.variance * (prior - explained.mT @ explained + trend.mT @ trend)
        # Enough to outweigh rounding, so that the matrix has a Cholesky factor at the runs too.
        diagonal = prior.diagonal(dim1=-1, dim2=-2)
        extra = latent.variance * 1e-14 * diagonal
        if latent.nugget_is_signal:
            shape = diagonal if hasattr(latent.kernel, "module") else 1.0
            extra = extra + latent.variance * latent.nugget * shape
        if torch.is_tensor(observation_noise):
            extra = extra + torch.as_tensor(observation_noise).squeeze(-1)
        elif observation_noise:
            extra = extra + float(latent.observation_noise(Sites.values(latent.sites.points[:1]))[0])
        secant = latent.warp.secant(mean, torch)
        covariance = (covariance + torch.diag_embed(extra)) * secant.unsqueeze(-1) * secant.unsqueeze(-2)
        law = MultivariateNormal(latent.warp.invert(mean, torch), DenseLinearOperator(covariance))
        posterior = GPyTorchPosterior(law)
        return posterior if posterior_transform is None else posterior_transform(posterior=posterior, X=X)


def _basis(trend: Trend, points: torch.Tensor) -> torch.Tensor:
    """(..., q, p). A user's basis is written for numpy, so its tangent at the points stands in for it."""
    if not callable(trend.form):
        return trend.basis(points, torch)
    fixed = points.detach()
    rows = trend.at(Sites.with_derivatives(fixed.reshape(-1, points.shape[-1]).numpy()))
    table = torch.from_numpy(rows).reshape(*points.shape[:-1], 1 + points.shape[-1], -1)
    return table[..., 0, :] + ((points - fixed).unsqueeze(-1) * table[..., 1:, :]).sum(-2)


def _cross_covariance(module: Any, sites: Sites, points: torch.Tensor) -> torch.Tensor:
    runs = torch.from_numpy(sites.points)
    if sites.only_values:
        return module(runs.expand(*points.shape[:-2], *runs.shape), points).to_dense()
    # Each pair gets its own copy of the run, so that one backward pass gives every derivative.
    pairs = (*points.shape[:-2], len(runs), *points.shape[-2:])  # (..., n, q, d)
    differentiable = points.requires_grad and torch.is_grad_enabled()
    with torch.enable_grad():
        copies = runs.unsqueeze(-2).expand(pairs).clone().requires_grad_()
        others = points.unsqueeze(-3).expand(pairs)
        flat = (-1, 1, pairs[-1])
        values = module(copies.reshape(flat), others.reshape(flat)).to_dense().reshape(pairs[:-1])
        (slopes,) = torch.autograd.grad(values.sum(), copies, create_graph=differentiable)
    table = torch.cat([values.unsqueeze(-1), slopes], -1).transpose(-1, -2)  # (..., n, 1 + d, q)
    cross = table[..., sites.owners, sites.axes + 1, :]
    return cross if differentiable else cross.detach()
