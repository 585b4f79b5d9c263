"""Any criterion as a BoTorch acquisition function."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from botorch.acquisition import AcquisitionFunction
from botorch.utils.transforms import concatenate_pending_points, t_batch_mode_transform

from surrogate.arrays import Array, as_points

from .lookahead import Criterion
from .scoring import dimension_of, scorer

# In lengthscales. Wide enough to step over the small kinks that binning leaves.
_STEP = 1e-4


class Acquisition(AcquisitionFunction):
    """Minus a criterion, for `botorch.optim.optimize_acqf`. The arguments are those of `score`.

    Values are divided by `scale`, the criterion's typical size, as the optimiser's tolerance is absolute.
    Gradients are central differences, so a user's own criterion needs no torch.
    """

    def __init__(
        self,
        criterion: str | Criterion,
        model: Any,
        *,
        points: Any,
        weights: Any = None,
        threshold: float,
        gradients: bool | None = None,
        nodes: int | None = None,
    ) -> None:
        super().__init__(model)
        self._values = scorer(criterion, model, points, weights, threshold, gradients, nodes)
        points = as_points(points, "points", dimension_of(model, points))
        sizes = np.abs(self._values(points[:: max(1, len(points) // 64)]))
        self.scale = float(np.median(sizes) or sizes.max() or 1.0)
        self._steps = _STEP * _lengths(model, points)
        self.X_pending = None

    @concatenate_pending_points
    @t_batch_mode_transform()
    def forward(self, X: torch.Tensor) -> torch.Tensor:
        """Values (...) at batches X, (..., q, d). Larger is better."""
        values = _Differenced.apply(X.reshape(-1, *X.shape[-2:]), self._values, self._steps)
        return -values.reshape(X.shape[:-2]) / self.scale


def _lengths(model: Any, points: Array) -> Array:
    """The distance along each input over which the criterion changes, (d,)."""
    if not hasattr(type(model), "latent"):
        return np.where(np.ptp(points, axis=0) > 0, points.std(axis=0), 1.0)
    latent = model.latent
    shares = 1.0 if latent.kernel.lengthscales is None else np.minimum(latent.kernel.lengthscales, 1.0)
    return np.asarray(latent.scaling.scale * shares)


class _Differenced(torch.autograd.Function):
    @staticmethod
    def forward(
        context: Any, X: torch.Tensor, values: Callable[[Array], Array], steps: Array
    ) -> torch.Tensor:
        context.batches, context.values, context.steps = X.detach().double().numpy().copy(), values, steps
        return torch.from_numpy(values(context.batches)).to(X)

    @staticmethod
    def backward(context: Any, upstream: torch.Tensor) -> tuple[torch.Tensor, None, None]:
        count, size, dimension = context.batches.shape
        moves = np.eye(size * dimension).reshape(-1, size, dimension) * context.steps
        moved = context.batches[:, None, None] + np.stack([moves, -moves])  # (c, 2, q d, q, d)
        values = context.values(moved.reshape(-1, size, dimension)).reshape(count, 2, size, dimension)
        slopes = (values[:, 0] - values[:, 1]) / (2 * context.steps)
        return upstream[:, None, None] * torch.from_numpy(slopes).to(upstream), None, None
