"""Checking before believing: a few runs where a failure mode that no run has seen would show.

A second mode leaves no trace in the runs until it is the worse of the two. So we imagine many modes, in every
direction and of many steepnesses, drop those that a run would already have shown, and check where a run would
expose the most of the rest.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from surrogate.arrays import Array
from surrogate.scaling import Scaling

from ..estimation.cover import NEGLIGIBLE
from ..estimation.population import Population
from ..events import Event
from ..models.event_model import EventModel
from ..selection.initial import REACH, default_size, farthest
from ..state import Origin, Purpose, Setup

_POOL, _MODES = 512, 2048
_WORTH_A_RUN = 0.005  # the share of the imagined modes that a check must be able to expose
_SLACK = 0.3  # of the usual safety margin: a smaller surprise would pass for curvature


def _challenges(purposes: Sequence[Purpose], origin: Origin, p: float) -> list[float]:
    """The half-widths of the intervals that such runs put to the test. One counts while p stays inside it."""
    intervals = [one.interval for one in purposes if one.origin == origin and one.interval]
    return [(high - low) / 2 for low, high in intervals if low <= p <= high]


def confirmed(purposes: Sequence[Purpose], p: float, half_width: float) -> bool:
    """Whether the criterion has had a run to upset an interval nearly that narrow, and it stood."""
    return any(width <= 1.5 * half_width for width in _challenges(purposes, "criterion", p))


def checks_owed(setup: Setup, purposes: Sequence[Purpose], p: float, *, reached: bool) -> int:
    """More are owed before calling the threshold out of reach, and where there was no wide design."""
    dimension = setup.space.dimension
    wanted = 3 + (dimension > 2) + len(purposes) // 50 if reached else 8 + 2 * dimension
    # Runs that the user chose may all be central, so they do not stand in for the wide design.
    wide = sum(one.origin == "design" for one in purposes) if setup.design is None else 0
    return max(0, wanted + max(0, default_size(setup) - wide) // 2 - len(_challenges(purposes, "check", p)))


def place_checks(
    event_model: EventModel,
    population: Population,
    event: Event,
    taken: Array,
    count: int,
    rng: np.random.Generator,
) -> Array:
    """Up to `count` points (n, d), in the user's units, given the points `taken` by runs so far."""
    space = event_model.space
    reached = population.cover.reached
    depth = -special.ndtri(max(population.integrals.mean, NEGLIGIBLE) / 10)
    pool = _pool(np.full(_POOL, depth) if reached else rng.uniform(0, depth, _POOL), space.dimension, rng)
    if not reached and len(taken) % 2:
        pool = population.points  # every other one goes as near the threshold as the model knows how
    if event_model.crash:
        pool = pool[event_model.excess(event_model.crash, pool, 2.0) < 0]
    if not reached or not len(pool):
        return farthest(Scaling.of_space(space), space.from_normal_quickly(pool), taken, count, least=1e-3)

    def safety(u: Array) -> Array:
        return -event_model.excess(event, u)

    modes = _imagine_modes(safety, population, depth, rng)
    runs = np.clip(space.to_normal(taken), -8, 8)
    unseen = ~modes.shown_at(runs, safety(runs)).any(axis=0)
    shown = modes.shown_at(pool, safety(pool))[:, unseen]
    chosen: list[np.intp] = []
    while len(chosen) < count and (gains := shown.sum(axis=1)).max() > _WORTH_A_RUN * _MODES:
        chosen.append(gains.argmax())
        shown = shown[:, ~shown[chosen[-1]]]
    return space.from_normal_quickly(pool[chosen])


def _directions(count: int, dimension: int, rng: np.random.Generator, bias: Array | float = 0.0) -> Array:
    draws = rng.standard_normal((count, dimension)) / np.sqrt(dimension) + bias
    return draws / np.linalg.norm(draws, axis=1, keepdims=True)


def _pool(depths: Array, dimension: int, rng: np.random.Generator) -> Array:
    """Places to check. A direction meets a mode obliquely, so it must go further than the mode is deep."""
    radii = np.sqrt(depths**2 + (dimension - 1) * rng.uniform(0, 5, len(depths)))
    reach = max(REACH, depths.max())
    return (_directions(len(depths), dimension, rng) * radii[:, None]).clip(-reach, reach)


@dataclass(frozen=True, eq=False)
class _Modes:
    """Imagined failure modes in standard normal space. Each has its own safety margin, a paraboloid."""

    directions: Array  # (k, d)
    depths: Array  # (k,) the distance at which each fails
    curvatures: Array  # (k,)
    central: Array  # (k,) the margin at the centre

    def shown_at(self, u: Array, safety: Array) -> NDArray[np.bool_]:
        """Whether a run at each point (n, d) would give clearly less than the known `safety` (n,): (n, k)."""
        along = u @ self.directions.T
        across = (u**2).sum(axis=1)[:, None] - along**2
        margins = self.central * (1 - (along - self.curvatures * across) / self.depths)
        return margins < safety[:, None] - _SLACK * self.central.min(initial=np.inf)


def _imagine_modes(
    safety: Callable[[Array], Array], population: Population, depth: float, rng: np.random.Generator
) -> _Modes:
    """Modes worth from a tenth of p to about p, outside the failure region that is known."""
    dimension, particles = population.points.shape[1], population.cover.particles
    # Half lean towards a known mode: a part's modes share their loads, and hide best beside each other.
    known = particles[rng.integers(len(particles), size=_MODES)]
    leaning = rng.integers(2, size=(_MODES, 1)) * 0.7 * known / np.linalg.norm(known, axis=1, keepdims=True)
    directions = _directions(_MODES, dimension, rng, leaning)
    depths = rng.uniform(-special.ndtri(special.ndtr(-depth) * 10), depth, _MODES).clip(0.5)
    new = safety(directions * (depths + 2 / depths)[:, None]) > 0
    typical = np.median(np.abs(safety(rng.standard_normal((64, dimension)))))
    curvatures = rng.uniform(0, 0.15, _MODES) / max(1, dimension - 1)
    central = typical * 8 ** rng.random(_MODES)
    return _Modes(directions[new], depths[new], curvatures[new], central[new])
