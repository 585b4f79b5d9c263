"""Checking before believing: a few runs where a failure mode that no run has seen would weigh most.

A model can be sure and wrong only about a place that it has no run near. A mode worth a tenth of p has most of
its weight at a known distance from the centre, so the checks go to the largest gaps on that shell.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from surrogate.arrays import Array
from surrogate.scaling import Scaling

from .belief import Belief
from .events import Event
from .initial import default_size, farthest
from .population import Population
from .proposal import NEGLIGIBLE
from .state import Purpose, Setup

_POOL = 512
_SMALL_GAP = 0.4  # of the shell's radius
BASE = 2


def checks_owed(setup: Setup, purposes: Sequence[Purpose], p: float, *, reached: bool) -> int:
    """A check counts for as long as p stays in the interval that it challenged."""
    dimension = setup.space.dimension
    passed = sum(1 for one in purposes if one.interval and one.interval[0] <= p <= one.interval[1])
    # Runs that the user chose may all be central, so they do not stand in for the wide design.
    wide = sum(one.origin == "design" for one in purposes) if setup.design is None else 0
    wanted = BASE + (dimension > 2) if reached else 8 + 2 * dimension
    return max(0, wanted + max(0, default_size(setup) - wide) // 2 - passed)


def place_checks(
    belief: Belief,
    population: Population,
    avoided: Event,
    scaling: Scaling,
    taken: Array,
    count: int,
    rng: np.random.Generator,
) -> Array:
    """Up to `count` points (n, d) far from `taken` and from where `avoided` is predicted; fewer if no gap is left."""
    space = belief.space
    if population.cover.reached:
        depth = -special.ndtri(max(population.integrals.mean, NEGLIGIBLE) / 10) * np.ones(_POOL)
    else:
        depth = rng.uniform(0, -special.ndtri(NEGLIGIBLE), _POOL)
    directions = rng.standard_normal((_POOL, space.dimension))
    u = directions * np.sqrt((depth**2 + space.dimension - 1) / (directions**2).sum(axis=1))[:, None]
    if not population.cover.reached and len(taken) % 2:
        u = population.points  # every other one goes as near the threshold as the model knows how
    x, known = space.from_normal_quickly(u), belief.excess(avoided, u) > 0
    radius = float(np.linalg.norm(scaling.apply(x), axis=1).mean())
    least = _SMALL_GAP * radius if population.cover.reached else 0.0
    return farthest(scaling, x[~known], np.concatenate([taken, x[known]]), count, least=least)
