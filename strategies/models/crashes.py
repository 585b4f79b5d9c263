"""Where the solver crashes: a Gaussian-process classifier, and telling bad luck from a bad region."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray
from scipy import special
from scipy.spatial import distance

from surrogate.arrays import Array
from surrogate.fitting import Search
from surrogate.kernels.catalogue import make_kernel
from surrogate.likelihood import Data, Parameters, condition
from surrogate.posterior import Posterior
from surrogate.scaling import Scaling
from surrogate.sites import Sites
from surrogate.warping import Warp

Mask = NDArray[np.bool_]

RETRY_STEP = 1e-3  # in standard deviations: near enough to be the same run, and not the same numbers
_SAME_PLACE = 0.02
# A label only says on which side of 0 the process is. Approximated as normal, that leaves a run a margin of
# about 1.3 and no more, so anything beyond this band counts as settled.
_BAND = 1.25
_BLUR = 1e-4  # the variance of the probit's noise


@dataclass(frozen=True, eq=False)
class CrashModel(Posterior):
    """Positive where the solver crashes. If `cautious`, certain of a crash wherever one is plausible."""

    cautious: bool = False

    def predict(self, x: Array, *, derivatives: bool = False) -> tuple[Array, Array]:
        mean, sd = super().predict(x)
        if self.cautious:
            return mean + _BAND * sd, 1e-9 * sd
        return mean, sd * np.where(np.abs(mean) < _BAND * sd, _BAND / 1.96, 1e-9)

    def observation_noise(self, sites: Sites) -> Array:
        return np.full(len(sites), _BLUR)


def fit_crashes(scaling: Scaling, x: Array, crashed: Mask) -> CrashModel:
    """By expectation propagation: labels become noisy values, to which the lengthscales are fitted."""
    labels = np.where(crashed, 1.0, -1.0)
    parameters = Parameters(make_kernel("matern52", x.shape[1]), Warp(), variance=1.0)
    precisions, pulls = np.ones(len(x)), labels.copy()
    for sweep in range(48):
        data = Data.of(scaling, "constant", x, pulls / precisions, noise=precisions**-0.5)
        if sweep % 8 == 7 and sweep < 36:
            parameters = Search(data, tolerance=0.02).run(parameters).parameters
        model = condition(data, parameters)
        mean, sd = model.leave_one_out()
        variance = np.maximum(sd**2 - data.noise, 1e-9)
        total = np.sqrt(variance + _BLUR)
        z = labels * mean / total
        hazard = np.sqrt(2 / np.pi) / special.erfcx(-z / np.sqrt(2))
        curvature = np.clip(hazard * (z + hazard), 0, 1 - 1e-9) / total**2
        precision = curvature / (1 - variance * curvature)
        pull = precision * (mean + labels * total / (z + hazard))
        precisions = np.maximum(precisions + 0.4 * (precision - precisions), 1e-5)
        pulls += 0.4 * (pull - pulls)
    return CrashModel(**{field.name: getattr(model, field.name) for field in fields(model)})


def sort_crashes(scaling: Scaling, x: Array, crashed: Mask) -> tuple[Mask, Mask]:
    """For each run: whether it crashed for good, and whether that still needs a second try to be known.

    A crash is put down to chance once a run at the same place has succeeded. While chance has never been the
    cause, two places that crashed twice settle that the solver is repeatable, and no more are tried again.
    """
    if not crashed.any():
        return crashed, crashed
    points = scaling.apply(x)
    together = distance.cdist(points, points) < _SAME_PLACE
    lasting = crashed & ~(together & ~crashed).any(axis=1)
    tries = together.sum(axis=1)
    first = lasting & ~np.tril(together, -1).any(axis=1)
    if (crashed & ~lasting).any():
        return lasting, first & (tries < 3)
    unproven = max(0, 2 - int((first & (tries > 1)).sum()))
    single = first & (tries == 1)
    # The most central crashes matter most, and are the likeliest to be chance.
    rank = np.argsort(np.argsort(np.where(single, np.linalg.norm(points, axis=1), np.inf)))
    return lasting, single & (rank < unproven)
