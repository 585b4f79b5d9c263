"""Checking before believing: a few runs where a failure mode that no run has seen would show.

A second mode leaves no trace in the runs until it is the worse of the two. So we imagine many modes, in every
direction and of many steepnesses, drop those that a run would already have shown, and check where a run would
expose the most of the rest.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import special

from surrogate.arrays import Array
from surrogate.scaling import Scaling

from ..estimation.cover import NEGLIGIBLE
from ..estimation.population import Population
from ..estimation.probability import runs_as_seeds
from ..events import Event
from ..models.event_model import EventModel
from ..selection.initial import REACH, default_size, farthest
from ..state import Origin, Purpose, Setup
from .dips import beyond_dips, on_thin_pieces

_POOL, _MODES = 512, 2048
_WORTH_A_RUN = 0.005  # the share of the imagined modes that a check must be able to expose
_MOST_DIPS = 2
_SLACK = 0.3  # of the usual safety margin: a smaller surprise would pass for curvature


def challenges(
    purposes: Sequence[Purpose], origins: tuple[Origin, ...], value: float, goal: str | None = None
) -> list[tuple[float, float]]:
    """The intervals of p, or of a goal, that such runs put to the test. One counts while `value` is in it."""
    intervals = [one.interval for one in purposes if one.origin in origins and one.goal == goal]
    return [(low, high) for low, high in filter(None, intervals) if low <= value <= high]


def checks_owed(setup: Setup, purposes: Sequence[Purpose], p: float, *, reached: bool) -> int:
    """More are owed before calling the threshold out of reach, and where there was no wide design.

    It is negative once more have been made.
    """
    dimension = setup.space.dimension
    wanted = 3 + (dimension > 2) + len(purposes) // 50 if reached else 8 + 2 * dimension
    # Runs that the user chose may all be central, so they do not stand in for the wide design.
    wide = sum(one.origin == "design" for one in purposes) if setup.design is None else 0
    return wanted + max(0, default_size(setup) - wide) // 2 - len(challenges(purposes, ("check",), p))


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
    depth = _depth(population)
    pool = _pool(np.full(_POOL, depth) if reached else rng.uniform(0, depth, _POOL), space.dimension, rng)
    if not reached and len(taken) % 2:
        pool = population.points  # every other one goes as near the threshold as the model knows how
    pool = _runnable(event_model, pool)
    if not reached or not len(pool):
        return farthest(Scaling.of_space(space), space.from_normal_quickly(pool), taken, count, least=1e-3)

    safety = partial(event_model.safety, event)
    modes = _imagine_modes(safety, population, depth, rng)
    runs = runs_as_seeds(event_model, taken)
    unseen = ~modes.shown_at(runs, safety(runs)).any(axis=0)
    shown = modes.shown_at(pool, safety(pool))[:, unseen]
    dips = _runnable(event_model, beyond_dips(event_model, population.event, runs, depth))
    dips = dips[: min(count, _MOST_DIPS)]
    chosen: list[np.intp] = []
    while len(dips) + len(chosen) < count and (gains := shown.sum(axis=1)).max() > _WORTH_A_RUN * _MODES:
        chosen.append(gains.argmax())
        shown = shown[:, ~shown[chosen[-1]]]
    return space.from_normal_quickly(np.concatenate([dips, pool[chosen]]))


def follow_up(event_model: EventModel, population: Population, taken: Array) -> Array:
    """Points (n, d), in the user's units, that would show which way a newly met mode faces."""
    runs = runs_as_seeds(event_model, taken)
    points = on_thin_pieces(event_model, population.event, runs, _depth(population))
    return event_model.space.from_normal_quickly(_runnable(event_model, points))


def _depth(population: Population) -> float:
    """Of a mode that is worth a tenth of p."""
    return float(-special.ndtri(max(population.integrals.mean, NEGLIGIBLE) / 10))


def _runnable(event_model: EventModel, u: Array) -> Array:
    return u[event_model.excess(event_model.crash, u, 2.0) < 0] if event_model.crash else u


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
    central = max(typical, 1e-100) * 8 ** rng.random(_MODES)
    return _Modes(directions[new], depths[new], curvatures[new], central[new])
