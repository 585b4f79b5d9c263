"""Many responses of the same runs, with one kernel and so one Cholesky factor.

Each has its own trend and variance. This is the parallel partial kriging of Gu and Berger (2016), Annals of
Applied Statistics 10.
"""

from dataclasses import dataclass, replace

import numpy as np

from .arrays import Array
from .likelihood import WIDTH_STEP, Data, Loss, Parameters
from .posterior import Factorisation
from .warping import Warp


@dataclass(frozen=True, eq=False)
class ParallelData(Data):
    """Its `y` is (n, m): values without noise or derivatives, at distinct points."""

    shares: Array  # (m,) each response's weight in the likelihood; they sum to 1


def whitened_residuals(factors: Factorisation, targets: Array) -> Array:
    """(n, m): what the trend leaves of each response, as n - p independent errors."""
    whitened = factors.whiten(np.array(targets - targets.mean(axis=0), order="C"))
    return whitened - factors.orthogonal @ (factors.orthogonal.T @ whitened)


def freedom(factors: Factorisation) -> int:
    rows, terms = factors.orthogonal.shape
    return max(1, rows - terms)


def variances(factors: Factorisation, targets: Array, residuals: Array) -> Array:
    """Each response's own, (m,). An exact fit leaves only rounding error."""
    return np.maximum((residuals**2).sum(axis=0) / freedom(factors), 1e-24 * targets.var(axis=0) + 1e-300)


def log_jacobians(factors: Factorisation, warp: Warp, y: Array) -> Array:
    """(m,). Each counts once a degree of freedom, so that rescaling a response gains nothing."""
    return freedom(factors) * np.log(warp.slope(y)).mean(axis=0)


def parallel_loss(data: ParallelData, parameters: Parameters) -> Loss:
    """The weighted mean of the responses' restricted losses.

    Their sum would take them as independent evidence, which neighbouring rows of a field are not.
    """
    kernel, warp, shares = parameters.kernel, parameters.warp, data.shares
    shape = kernel.nugget_shape(data.sites)
    factors = Factorisation.of(kernel.matrix(data.sites, data.sites), parameters.nugget * shape, data.basis)
    targets, projector = warp.apply(data.y), factors.inverses()[1]
    residuals = whitened_residuals(factors, targets)
    sizes, weights = variances(factors, targets, residuals), factors.unwhiten(residuals)
    volume = np.log(factors.lower.diagonal()).sum() - np.log(np.abs(factors.trend_inverse.diagonal())).sum()
    value = volume + freedom(factors) * (shares @ np.log(2 * np.pi * sizes) + 1) / 2

    by_targets = weights * shares / sizes
    by_matrix = (projector - by_targets @ weights.T) / 2
    slopes = {"nugget": parameters.nugget * float(by_matrix.diagonal() @ shape)}
    if warp.active:
        value -= shares @ log_jacobians(factors, warp, data.y)
        wide, narrow = (replace(warp, width=warp.width * np.exp(step)) for step in (WIDTH_STEP, -WIDTH_STEP))
        change = (by_targets * (wide.apply(data.y) - narrow.apply(data.y))).sum()
        change -= shares @ (log_jacobians(factors, wide, data.y) - log_jacobians(factors, narrow, data.y))
        slopes["width"] = float(change) / (2 * WIDTH_STEP)
    by_matrix.flat[:: len(by_matrix) + 1] *= 1 + factors.jitter
    kernel_slope = kernel.gradient(data.sites, by_matrix, parameters.nugget)
    return Loss(float(value), float(shares @ sizes), kernel_slope, slopes)
