"""Where the solver crashes, and telling bad luck from a bad region."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import distance

from surrogate.arrays import Array
from surrogate.kernels.catalogue import make_kernel
from surrogate.posterior import Posterior
from surrogate.scaling import Scaling
from surrogate.sites import Sites

from .classifier import BLUR, Classifier, train

Mask = NDArray[np.bool_]

RETRY_STEP = 1e-3  # in standard deviations: near enough to be the same run, and not the same numbers
TWIN = 5 * RETRY_STEP  # in scaled coordinates, which stretch in a long tail: as near as a second try is
_SAME_PLACE = 0.02
# A label only says on which side of 0 the process is. Approximated as normal, that leaves a run a margin of
# about 1.3 and no more, so anything beyond this band counts as settled.
_BAND = 1.25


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
        return np.full(len(sites), BLUR)


def fit_crashes(scaling: Scaling, x: Array, crashed: Mask) -> CrashModel:
    start = Classifier.untrained(make_kernel("matern52", x.shape[1]))
    model = train(start, scaling.apply(x), crashed, fit=True).posterior(scaling, x)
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
