"""A Gaussian process of which each run only shows the sign, by expectation propagation.

Each label is replaced by a noisy value that has the same effect on the mean and the variance there
(Rasmussen and Williams 2006, 3.6). The result is an ordinary posterior, so all that takes one takes this.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, optimize, special

from surrogate.arrays import Array
from surrogate.kernels.interface import Kernel
from surrogate.likelihood import Data, Parameters, condition
from surrogate.posterior import Posterior
from surrogate.scaling import Scaling
from surrogate.sites import Sites
from surrogate.warping import Warp

BLUR = 1e-4  # the variance of the probit's noise, unless the labels are random
_MEAN_VARIANCE = 25.0  # of the constant, in typical prior variances: a boundary may be 5 sd out or more
_DAMPING, _MOST_SWEEPS = 0.5, 60
_SETTLED = 0.02  # sd: a sweep that moves no uncertain run's margin by more is the last
# A run whose label would take less than this share off its variance is left out, which keeps the model small.
_TELLING, _FEWEST = 2e-3, 8
# Of the kernel's log parameters about their start. A few labels would suit almost any, and so bend a plane.
_PRIOR_SD = 1.5
_LARGEST_PARAMETER = 12.0  # a boundary is then as flat as the blur can show


@dataclass(frozen=True, eq=False)
class Classifier:
    """Run i stands as the value pulls[i] / precisions[i], with that precision."""

    kernel: Kernel
    blur: float
    precisions: Array
    pulls: Array
    loss: float = np.inf  # minus the log of the labels' probability
    left_out: float = np.inf  # the same, each label being predicted from the others

    @classmethod
    def untrained(cls, kernel: Kernel, blur: float = BLUR) -> "Classifier":
        return cls(kernel, blur, np.zeros(0), np.zeros(0))

    def posterior(self, scaling: Scaling, x: Array) -> Posterior:
        """It is positive where a run would be."""
        kept = self.precisions > 0
        values, noise = self.pulls[kept] / self.precisions[kept], self.precisions[kept] ** -0.5
        data = Data.of(scaling, "constant", x[kept], values, noise=noise)
        return condition(data, Parameters(self.kernel, Warp(), variance=1.0))


def label_loss(margins: Array) -> float:
    """Minus the log of the labels' probability, given their margins. No one label costs over 5 nats."""
    return -float(np.log(np.maximum(special.ndtr(margins), np.exp(-5))).sum())


def train(
    start: Classifier, t: Array, above: NDArray[np.bool_], *, fit: bool, random: bool = False
) -> Classifier:
    """On runs at scaled points t, the first of which `start` may know. `fit` frees the kernel too."""
    if not fit:
        return _propagate(start, t, above)[0]
    best = latest = start
    least = np.inf

    def objective(vector: Array) -> tuple[float, Array]:
        nonlocal best, latest, least
        kernel = start.kernel.with_parameters(vector[:-1])
        latest, slope = _propagate(
            Classifier(kernel, np.exp(vector[-1]), latest.precisions, latest.pulls), t, above
        )
        pull = (kernel.parameters - start.kernel.parameters) / _PRIOR_SD**2
        penalty = _PRIOR_SD**2 * float(pull @ pull) / 2
        if latest.loss + penalty < least:
            best, least = latest, latest.loss + penalty
        return latest.loss + penalty, slope + np.append(pull, 0.0)

    bounds = [(low, min(high, _LARGEST_PARAMETER)) for low, high in start.kernel.bounds]
    bounds.append((np.log(BLUR), _LARGEST_PARAMETER if random else np.log(BLUR)))
    vector = np.append(start.kernel.parameters, np.log(start.blur))
    options = {"maxfun": 15, "maxls": 3, "ftol": 2e-3}
    optimize.minimize(objective, vector, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return Classifier(best.kernel, best.blur, best.precisions, best.pulls, least)


def _propagate(start: Classifier, t: Array, above: NDArray[np.bool_]) -> tuple[Classifier, Array]:
    """The settled classifier, and the slope of its loss in the kernel's parameters and the log blur."""
    kernel, labels = start.kernel, np.where(above, 1.0, -1.0)
    prior = kernel.matrix(Sites.values(t), Sites.values(t))
    prior += _MEAN_VARIANCE * kernel.diagonal(Sites.values(np.ones_like(t[:1])))[0]
    precisions, pulls = (np.pad(part, (0, len(t) - len(part))) for part in (start.precisions, start.pulls))
    margins = np.full(len(t), np.inf)
    for sweep in range(_MOST_SWEEPS + 1):
        kept = np.flatnonzero(precisions)
        noise, values = 1 / precisions[kept], pulls[kept] / precisions[kept]
        lower = linalg.cholesky(prior[np.ix_(kept, kept)] + np.diag(noise), lower=True, check_finite=False)
        whitener = linalg.solve_triangular(lower, np.eye(len(kept)), lower=True, check_finite=False)
        explained, whitened = whitener @ prior[kept], whitener @ values
        mean, variance = whitened @ explained, prior.diagonal() - (explained**2).sum(axis=0)
        # For a run that is in, the distribution without it.
        weights, alone = whitened @ whitener, 1 / (whitener**2).sum(axis=0)
        mean[kept], variance[kept] = values - weights * alone, alone - noise
        variance = np.maximum(variance, 1e-12 * prior.diagonal())
        total = np.sqrt(variance + start.blur)
        previous, margins = margins, np.clip(labels * mean / total, -30, 30)
        if sweep == _MOST_SWEEPS or np.abs(np.minimum(margins, 3) - np.minimum(previous, 3)).max() < _SETTLED:
            break
        hazard = np.sqrt(2 / np.pi) / special.erfcx(-margins / np.sqrt(2))
        curvature = np.clip(hazard * (margins + hazard), 0, 1 - 1e-9) / total**2
        precision = curvature / (1 - variance * curvature)
        precisions = precisions + _DAMPING * (precision - precisions)
        pulls = pulls + _DAMPING * (precision * (mean + labels * total / (margins + hazard)) - pulls)
        worth = precisions * variance
        idle = worth < min(_TELLING, np.sort(worth)[-min(_FEWEST, len(t))])
        precisions[idle] = pulls[idle] = 0.0
    loss = np.log(lower.diagonal()).sum() + whitened @ whitened / 2 - special.log_ndtr(margins).sum()
    loss -= (np.log(alone) + weights**2 * alone).sum() / 2
    by_matrix = (whitener.T @ whitener - np.outer(weights, weights)) / 2
    # The constant's variance follows the kernel's, by way of its diagonal at one typical point.
    typical = Sites.values(np.ones_like(t[:1]))
    slope = kernel.gradient(Sites.values(t[kept]), by_matrix)
    slope += kernel.gradient(typical, np.full((1, 1), _MEAN_VARIANCE * by_matrix.sum()))
    settled = Classifier(kernel, start.blur, precisions, pulls, float(loss), label_loss(margins))
    return settled, np.append(slope, start.blur * by_matrix.trace())
