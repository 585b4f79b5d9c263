"""Where the solver crashes, and telling bad luck from a bad region."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import distance

from surrogate.arrays import Array
from surrogate.kernels.catalogue import make_kernel
from surrogate.posterior import Posterior
from surrogate.scaling import Scaling

from .classifier import Classifier, train

Mask = NDArray[np.bool_]

RETRY_STEP = 1e-3  # in standard deviations: near enough to be the same run, and not the same numbers
TWIN = 5 * RETRY_STEP  # in scaled coordinates, which stretch in a long tail: as near as a second try is
_SAME_PLACE = 0.02


def fit_crashes(scaling: Scaling, x: Array, crashed: Mask) -> Posterior:
    """Positive where the solver crashes."""
    start = Classifier.untrained(make_kernel("matern52", x.shape[1]))
    return replace(
        train(start, scaling.apply(x), crashed, fit=True).posterior(scaling, x), runs_are_noisy=False
    )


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
