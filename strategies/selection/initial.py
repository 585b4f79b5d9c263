"""The initial design of experiments. It is spread widely, so that it may meet every failure mode."""

from functools import partial

import numpy as np
from scipy import special
from scipy.spatial import distance

from surrogate.arrays import Array
from surrogate.designs import design
from surrogate.digits import shortened
from surrogate.inputs import InputSpace
from surrogate.scaling import Scaling

from ..models.output import fewest_rows
from ..state import Setup

REACH = 4.0  # standard deviations
_SPARE_RUNS = 14  # beyond the d that a plane takes: enough to tell how far from a plane the output is
MAX_RUNS = 2000
_MAX_ROWS = 4400  # values and derivatives of one output: a fit costs their cube


def max_runs(setup: Setup) -> int:
    return min(MAX_RUNS, _MAX_ROWS // (1 + setup.space.dimension * setup.gradients))


def spread(space: InputSpace, unit_points: Array) -> Array:
    """Points of the unit cube (n, d), spread over +-4 sd of each input, in the user's units."""
    scores = space.scores(REACH * (2 * unit_points - 1)).clip(-REACH, REACH)
    x = space.from_scores(scores)
    low, high = space._quantiles([-REACH, REACH])
    for j, law in enumerate(space.marginals):
        # Even steps in normal space would put a bounded input at the two ends of its range.
        if law.atoms:
            x[:, j] = law.atoms.evenly((scores[:, j] / REACH + 1) / 2, REACH)
        elif np.isfinite(law.support).all():
            x[:, j] = low[j] + (high[j] - low[j]) * (scores[:, j] / REACH + 1) / 2
            scores[:, j] = special.ndtri((scores[:, j] / REACH + 1) / 2).clip(
                -REACH, REACH
            )  # if it is conditional
    return shortened(space, space._conditioned(x, scores))


def default_size(setup: Setup) -> int:
    dimension = setup.space.dimension
    if setup.gradients:
        return max(4, -(-fewest_rows(setup) // (1 + dimension)))
    return max(10, min(2 * dimension + 2, dimension + _SPARE_RUNS), fewest_rows(setup) + 2)


def design_size(setup: Setup) -> int:
    """The number of runs made before a criterion takes over."""
    cases = max(len(law.cases) for law in setup.space.marginals)  # twice as many runs are sure to meet each
    usual = max(default_size(setup), 2 * cases)
    return len(setup.design) if setup.design is not None else setup.design_size or usual


def initial_design(setup: Setup) -> Array:
    if setup.design is not None:
        return setup.design
    unit = partial(design, "maximin_lhs", design_size(setup), setup.space.dimension, seed=setup.seed)
    return setup.memo.get("design", (), lambda: spread(setup.domain, unit()))


def farthest(scaling: Scaling, pool: Array, taken: Array, count: int, *, least: float = 0.0) -> Array:
    """Up to `count` points of `pool`, each the farthest from `taken` and those before, if over `least`."""
    scaled = scaling.apply(pool)
    gaps = distance.cdist(scaled, scaling.apply(taken)).min(axis=1, initial=np.inf)
    chosen: list[int] = []
    while len(chosen) < count and gaps.max(initial=0.0) > least:
        chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, np.linalg.norm(scaled - scaled[chosen[-1]], axis=1))
    return pool[chosen]


def fillers(setup: Setup, taken: Array, crashed_share: float, count: int, rng: np.random.Generator) -> Array:
    """More space-filling points, for when there is no model yet. The more runs crashed, the more central."""
    unit = rng.random((16 * count, setup.space.dimension))
    if crashed_share > 0.5:
        u = special.ndtri(unit[:count]).clip(-REACH, REACH)
        return shortened(setup.domain, setup.domain.from_normal(u))
    return farthest(setup.scaling, spread(setup.domain, unit), taken, count)
