"""A stochastic simulator's output: a mean, and noise whose size varies with the inputs.

The samples give p, and this model sets their odds. It must not rule out what a heavy tail allows, or no
run would go there. So the noise's distribution is a mixture of many, each weighted by its likelihood.
"""

from dataclasses import dataclass, fields
from functools import cache

import numpy as np
from scipy import special, stats

from surrogate.arrays import Array
from surrogate.kernels.polynomial import features
from surrogate.posterior import Posterior, Projection
from surrogate.sites import VALUE

# Prior sd of the log variance's slope and curvature along one input: noise seldom doubles within one sd.
_PRIOR_SDS = np.array([0.4, 0.08])
_INPUTS_THAT_MATTER = 4  # more inputs share the prior variance of so many
_MOST_RATIO = 5.0  # in the log of the variance, either way, since the fit is carried past the runs

_HEAVY = [stats.t(freedom) for freedom in (2.5, 4, 6, 10, 20)]
_SKEWED = [*map(stats.gamma, (1, 2, 4, 10, 40)), *map(stats.lognorm, (0.35, 0.6, 0.9))]
_SHAPES = [(law, 1) for law in (stats.norm(), *_HEAVY, *_SKEWED)] + [(law, -1) for law in _SKEWED]
_NORMAL_PRIOR = 0.5  # sums of many effects are normal, and products are so after the warp
_WIDTHS = np.geomspace(0.5, 2, 21)[:, None]
# The model's own error is in each residual. This normal share stands for it where a shape has a sharp edge.
_BLURRED = 0.02
_GRID = np.sinh(np.linspace(-9, 9, 361))


@dataclass(frozen=True, eq=False, kw_only=True)
class Heteroscedastic(Posterior):
    """Its sd is that of a new run. The variance is the plain model's times exp(level + features @ slopes)."""

    level: float
    slopes: Array
    centre: Array  # of the features
    scores: Array  # the normal scores of the residuals on `_GRID`

    def score(self, residuals: Array) -> Array:
        """The standard normal values that are passed as often as these residuals, which are in sd."""
        return np.interp(residuals, _GRID, self.scores)

    def variances(self, at: Projection) -> Array:
        logs = self.level + (features(at.sites.points) - self.centre) @ self.slopes
        return super().variances(at) * _ratios(logs)[at.sites.owners]


def with_varying_noise(model: Posterior) -> Heteroscedastic:
    """From a model whose nugget is the noise, by a gamma regression of its squared leave-one-out errors."""
    (mean, sd), table = model.leave_one_out(), features(model.sites.points)
    residuals = (model.targets[model.sites.axes == VALUE] - mean) / sd
    centre, dimension = table.mean(axis=0), model.sites.points.shape[1]
    basis = np.column_stack([np.ones(len(table)), table - centre])
    precisions = np.repeat(_PRIOR_SDS**-2, dimension) * max(1, dimension / _INPUTS_THAT_MATTER)
    precision = np.diag(np.append(0.0, precisions))
    step, found = np.linalg.inv(basis.T @ basis / 2 + precision), np.zeros(basis.shape[1])
    for _ in range(25):
        # Fisher scoring, in which one wild run counts as 4 sd at most.
        surprises = np.minimum(residuals**2 * np.exp(-(basis @ found).clip(-30, 30)), 16.0) - 1
        found += 0.5 * step @ (basis.T @ surprises / 2 - precision @ found)
    # One more step takes each run's own pull out of its size.
    leverages = np.minimum(((basis @ step) * basis).sum(axis=1) / 2, 0.5)
    sizes = np.sqrt(_ratios(basis @ found - surprises * leverages / (1 - leverages)))
    return Heteroscedastic(
        **{field.name: getattr(model, field.name) for field in fields(model)},
        level=float(found[0]),
        slopes=found[1:],
        centre=centre,
        scores=_scores(residuals / sizes),
    )


def _ratios(logs: Array) -> Array:
    return np.exp(logs.clip(-_MOST_RATIO, _MOST_RATIO))


def _scores(residuals: Array) -> Array:
    """On `_GRID`, under the distribution that these residuals foretell for the next."""
    priors = np.append(_NORMAL_PRIOR, np.full(len(_SHAPES) - 1, (1 - _NORMAL_PRIOR) / (len(_SHAPES) - 1)))
    sized = residuals / _WIDTHS
    densities = [
        law.logpdf(law.mean() + side * law.std() * sized) + np.log(law.std()) for law, side in _SHAPES
    ]
    fits = (_blurred(np.array(densities)) - np.log(_WIDTHS)).sum(axis=2)
    weights = special.log_softmax(np.log(priors)[:, None] + fits)[..., None]
    below, above = (special.logsumexp(weights + tail, axis=(0, 1)) for tail in _log_tails())
    return special.ndtri_exp(np.minimum(below, above)) * np.where(below < above, 1, -1)


@cache
def _log_tails() -> tuple[Array, Array]:
    """The log probabilities below and above `_GRID`, (shapes, widths, points) each."""
    tails = []
    with np.errstate(divide="ignore"):
        for law, side in _SHAPES:
            points = law.mean() + side * law.std() * _GRID / _WIDTHS
            tails.append((law.logcdf(points), law.logsf(points))[::side])
    below, above = np.array(tails).swapaxes(0, 1)
    return _blurred(below), _blurred(above)


def _blurred(logs: Array) -> Array:
    """From log densities or probabilities by shape, of which the first is the normal one."""
    return np.logaddexp(np.log1p(-_BLURRED) + logs, np.log(_BLURRED) + logs[0])
