"""Checking before believing: a few runs where a failure mode that no run has seen would weigh most.

A model can be sure and wrong only about a place that it has no run near. A mode worth a tenth of p begins at a
known distance from the centre, so the checks go to the largest gaps at that distance and a little beyond.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from surrogate.arrays import Array
from surrogate.scaling import Scaling

from .belief import Belief
from .events import Event
from .initial import REACH, default_size, farthest
from .population import Population
from .proposal import NEGLIGIBLE
from .state import Origin, Purpose, Setup

_POOL = 512
_SMALL_GAP = 0.4  # as a share of the distance from the centre


def _challenges(purposes: Sequence[Purpose], origin: Origin, p: float) -> list[float]:
    """The half-widths of the intervals that such runs put to the test. One counts while p stays inside it."""
    intervals = [one.interval for one in purposes if one.origin == origin and one.interval]
    return [(high - low) / 2 for low, high in intervals if low <= p <= high]


def confirmed(purposes: Sequence[Purpose], p: float, half_width: float) -> bool:
    """Whether the criterion has had a run to upset an interval nearly as narrow as `half_width`, and did not."""
    return any(width <= 1.5 * half_width for width in _challenges(purposes, "criterion", p))


def checks_owed(setup: Setup, purposes: Sequence[Purpose], p: float, *, reached: bool) -> int:
    """More are owed before saying that the threshold is out of reach, and where there was no wide design."""
    dimension = setup.space.dimension
    wanted = 3 + (dimension > 2) + len(purposes) // 50 if reached else 8 + 2 * dimension
    # Runs that the user chose may all be central, so they do not stand in for the wide design.
    wide = sum(one.origin == "design" for one in purposes) if setup.design is None else 0
    return max(0, wanted + max(0, default_size(setup) - wide) // 2 - len(_challenges(purposes, "check", p)))


def place_checks(
    belief: Belief, population: Population, avoided: Event, taken: Array, count: int, rng: np.random.Generator
) -> Array:
    """Up to `count` points (n, d) far from `taken` and from where `avoided` is predicted, while gaps remain."""
    space, reached = belief.space, population.cover.reached
    if reached:
        depth = np.full(_POOL, -special.ndtri(max(population.integrals.mean, NEGLIGIBLE) / 10))
    else:
        depth = rng.uniform(0, -special.ndtri(NEGLIGIBLE), _POOL)
    # A random direction meets a mode obliquely, so it must go further than the mode is deep.
    squares = depth**2 + (space.dimension - 1) * rng.uniform(0, 5, _POOL)
    directions = rng.standard_normal((_POOL, space.dimension))
    reach = max(REACH, depth.max())
    u = (directions * np.sqrt(squares / (directions**2).sum(axis=1))[:, None]).clip(-reach, reach)
    if not reached and len(taken) % 2:
        u = population.points  # every other one goes as near the threshold as the model knows how
    x, known = space.from_normal_quickly(u), belief.excess(avoided, u) > 0
    scaling = Scaling.of_space(space)
    least = _SMALL_GAP * float(np.linalg.norm(scaling.apply(x), axis=1).mean()) if reached else 1e-3
    return farthest(scaling, x[~known], np.concatenate([taken, x[known]]), count, least=least)
