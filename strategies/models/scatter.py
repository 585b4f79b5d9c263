"""A random simulator's output: a mean, and a scatter whose size varies with the inputs.

The scatter's shape is not modelled. The model only sets the odds of the drawn runs, and they give p.
"""

from dataclasses import dataclass, fields

import numpy as np

from surrogate.arrays import Array
from surrogate.kernels.polynomial import features
from surrogate.posterior import Posterior, Projection

# Prior sd of the log variance's slope and curvature along one input: scatter seldom doubles within one sd.
_PRIOR_SDS = np.array([0.4, 0.08])
_MOST_RATIO = 5.0  # in the log of the variance, either way, since the fit is carried past the runs


@dataclass(frozen=True, eq=False, kw_only=True)
class Scattered(Posterior):
    """Its sd is that of a new run. The variance is the plain model's times exp(level + features @ slopes)."""

    level: float
    slopes: Array
    centre: Array  # of the features

    def variances(self, at: Projection) -> Array:
        logs = self.level + (features(at.sites.points) - self.centre) @ self.slopes
        return super().variances(at) * np.exp(logs.clip(-_MOST_RATIO, _MOST_RATIO))[at.sites.owners]


def with_varying_scatter(model: Posterior) -> Posterior:
    """From a model whose nugget is the scatter, by a gamma regression of its squared leave-one-out errors."""
    squares, table = model.standardised_residuals() ** 2, features(model.sites.points)
    centre = table.mean(axis=0)
    basis = np.column_stack([np.ones(len(table)), table - centre])
    precision = np.diag(np.append(0.0, np.repeat(_PRIOR_SDS**-2, model.sites.points.shape[1])))
    step, found = np.linalg.inv(basis.T @ basis / 2 + precision), np.zeros(basis.shape[1])
    for _ in range(25):
        # Fisher scoring, in which one wild run counts as 4 sd at most.
        ratios = np.minimum(squares * np.exp(-(basis @ found).clip(-30, 30)), 16.0)
        found += 0.5 * step @ (basis.T @ (ratios - 1) / 2 - precision @ found)
    plain = {field.name: getattr(model, field.name) for field in fields(model)}
    return Scattered(**plain, level=float(found[0]), slopes=found[1:], centre=centre)
