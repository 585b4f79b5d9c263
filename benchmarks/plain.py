"""Conventional implementations for `speed` to compare with. They are vectorised, so that this is fair."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from surrogate import Kriging

_NODES = 12
_CHUNK = 4096  # points predicted at a time, so that they stay in the cache


def _margins_and_correlations(
    model: Kriging, candidates: Any, points: Any, threshold: float
) -> tuple[Any, Any]:
    mean, sd = model.predict(points)
    correlations = model.covariance(candidates, points) / np.outer(model.predict(candidates)[1], sd)
    return (mean - threshold) / sd, np.clip(correlations, -1 + 1e-12, 1 - 1e-12)


def j_rn(model: Kriging, candidates: Any, *, points: Any, weights: Any, threshold: float) -> Any:
    """E Var R by Gauss-Hermite quadrature, with one sort at each node."""
    margins, correlations = _margins_and_correlations(model, candidates, points, threshold)
    stretch, total = 1 / np.sqrt(1 - correlations**2), np.zeros(len(candidates))
    for z, mass in zip(*special.roots_hermitenorm(_NODES), strict=True):
        future = (margins + correlations * z) * stretch
        order = np.argsort(future, axis=1)
        p, w = special.ndtr(np.take_along_axis(future, order, axis=1)), weights[order]
        wp = w * p
        total += mass * np.einsum("cm,cm->c", w - wp, 2 * np.cumsum(wp, axis=1) - wp)
    return total / np.sqrt(2 * np.pi)


def j_4(model: Kriging, candidates: Any, *, points: Any, weights: Any, threshold: float) -> Any:
    """E sum w p q in closed form, with scipy's Owen's T."""
    margins, correlations = _margins_and_correlations(model, candidates, points, threshold)
    explained = correlations**2
    return 2 * special.owens_t(margins, np.sqrt((1 - explained) / (1 + explained))) @ weights


@dataclass(frozen=True)
class ScikitModel:
    regressor: Any

    def predict(self, points: Any) -> tuple[Any, Any]:
        with warnings.catch_warnings(action="ignore"):  # of variances rounded below 0
            parts = [
                self.regressor.predict(points[i : i + _CHUNK], return_std=True)
                for i in range(0, len(points), _CHUNK)
            ]
        mean, sd = map(np.concatenate, zip(*parts, strict=True))
        return mean, sd


def fit_scikit(x: Any, y: Any, gradients: None, last: ScikitModel | None) -> ScikitModel:
    """An anisotropic Gaussian kernel, as in AK-MCS, with one search that starts from the last optimum."""
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    first = kernels.ConstantKernel(1.0, (1e-2, 1e4)) * kernels.RBF(x.std(axis=0), (0.1, 100))
    regressor = GaussianProcessRegressor(
        last.regressor.kernel_ if last else first, alpha=1e-8, normalize_y=True
    )
    with warnings.catch_warnings(action="ignore"):  # of searches that end on a bound
        return ScikitModel(regressor.fit(x, y))
