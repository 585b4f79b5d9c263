"""A random simulator's output: a mean, and a scatter whose size varies with the inputs.

The model only sets the odds of the drawn runs, and they give p. But it must not rule out what a heavy tail
allows, or no run would go there.
"""

from dataclasses import dataclass, fields

import numpy as np
from scipy import special, stats

from surrogate.arrays import Array
from surrogate.kernels.polynomial import features
from surrogate.posterior import Posterior, Projection

# Prior sd of the log variance's slope and curvature along one input: scatter seldom doubles within one sd.
_PRIOR_SDS = np.array([0.4, 0.08])
_FREEDOMS, _WIDTHS = np.array([2.0, 3, 4, 6, 10, 20, 70]), np.geomspace(0.3, 1.2, 30)
# A few runs cannot show that a tail is light. Exponential scatter often passes for normal on a hundred.
_RUNS_A_FREEDOM = 30
_MOST_RATIO = 5.0  # in the log of the variance, either way, since the fit is carried past the runs


@dataclass(frozen=True, eq=False, kw_only=True)
class Scattered(Posterior):
    """Its sd is that of a new run. The variance is the plain model's times exp(level + features @ slopes)."""

    level: float
    slopes: Array
    centre: Array  # of the features
    freedom: float  # of the Student law that the standardised scatter follows
    width: float  # that law's scale

    def normal_sd(self, excess: Array, sd: Array) -> Array:
        """The sd under which a normal law would give each `excess` over a limit its right chance."""
        sizes = np.maximum(np.abs(excess) / sd, 1e-6)
        return (
            sd * sizes / -special.ndtri(np.maximum(special.stdtr(self.freedom, -sizes / self.width), 1e-300))
        )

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
    freedom, width = _tails(np.sqrt(squares * np.exp(-(basis @ found).clip(-_MOST_RATIO, _MOST_RATIO))))
    return Scattered(
        **plain, level=float(found[0]), slopes=found[1:], centre=centre, freedom=freedom, width=width
    )


def _tails(sizes: Array) -> tuple[float, float]:
    """The degrees of freedom and the scale of the Student law that fits best, of those not too light."""
    freedoms = np.minimum(_FREEDOMS, 2 + len(sizes) / _RUNS_A_FREEDOM)
    table = stats.t.logpdf(sizes, freedoms[:, None, None], scale=_WIDTHS[:, None]).sum(axis=2)
    row, column = np.unravel_index(table.argmax(), table.shape)
    return float(freedoms[row]), float(_WIDTHS[column])
