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
from scipy.spatial import distance

from surrogate.arrays import Array
from surrogate.posterior import Posterior
from surrogate.scaling import Scaling
from surrogate.sites import VALUE

from ..estimation.cover import NEGLIGIBLE
from ..estimation.population import Population
from ..events import Event, limits
from ..models.crashes import CrashModel
from ..models.event_model import EventModel
from ..selection.initial import REACH, default_size, farthest
from ..state import Origin, Purpose, Setup

_IN_DOUBT: tuple[Origin, ...] = ("criterion", "drawn")
_POOL, _MODES = 512, 2048
_WORTH_A_RUN = 0.005  # the share of the imagined modes that a check must be able to expose
# A dip is a leave-one-out residual of this many sd. Dips mask each other, so the bar is low.
_DIP, _MOST_DIPS = 2.0, 2
_FURTHER = 1.4  # a steep mode that has only just shown fails within about this factor
_SLACK = 0.3  # of the usual safety margin: a smaller surprise would pass for curvature


def _challenges(
    purposes: Sequence[Purpose], origins: tuple[Origin, ...], p: float
) -> list[tuple[float, float]]:
    """The intervals that such runs put to the test. One counts while p stays inside it."""
    intervals = [one.interval for one in purposes if one.origin in origins and one.interval]
    return [(low, high) for low, high in intervals if low <= p <= high]


def confirmed(purposes: Sequence[Purpose], p: float, half_width: float) -> bool:
    """Whether a run in the doubtful region could have upset an interval nearly that narrow, and it stood."""
    return any(high - low <= 3 * half_width for low, high in _challenges(purposes, _IN_DOUBT, p))


def side_confirmed(purposes: Sequence[Purpose], p: float, target: float) -> bool:
    """Likewise for an interval that left out the target."""
    return any(not low <= target <= high for low, high in _challenges(purposes, _IN_DOUBT, p))


def checks_owed(setup: Setup, purposes: Sequence[Purpose], p: float, *, reached: bool) -> int:
    """More are owed before calling the threshold out of reach, and where there was no wide design."""
    dimension = setup.space.dimension
    wanted = 3 + (dimension > 2) + len(purposes) // 50 if reached else 8 + 2 * dimension
    # Runs that the user chose may all be central, so they do not stand in for the wide design.
    wide = sum(one.origin == "design" for one in purposes) if setup.design is None else 0
    return max(
        0, wanted + max(0, default_size(setup) - wide) // 2 - len(_challenges(purposes, ("check",), p))
    )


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

    safety = partial(event_model.safety, event)
    modes = _imagine_modes(safety, population, depth, rng)
    runs = np.clip(space.to_normal(taken), -8, 8)
    unseen = ~modes.shown_at(runs, safety(runs)).any(axis=0)
    shown = modes.shown_at(pool, safety(pool))[:, unseen]
    dips = _beyond_dips(event_model, population, runs, depth)[: min(count, _MOST_DIPS)]
    chosen: list[np.intp] = []
    while len(dips) + len(chosen) < count and (gains := shown.sum(axis=1)).max() > _WORTH_A_RUN * _MODES:
        chosen.append(gains.argmax())
        shown = shown[:, ~shown[chosen[-1]]]
    return space.from_normal_quickly(np.concatenate([dips, pool[chosen]]))


def _beyond_dips(event_model: EventModel, population: Population, runs: Array, depth: float) -> Array:
    """A point further out than each remote run that was much nearer to failing than the others foretold.

    Such a dip may be the edge of a second mode, which a smooth model takes for a dent. The deepest is first.
    """
    found = []
    for limit in limits(population.event):
        model = event_model.models[limit.output]
        if isinstance(model, Posterior) and not isinstance(model, CrashModel):
            sizes = limit.sign * model.standardised_residuals()
            values = model.sites.axes == VALUE
            # Past the limit the criterion follows it up, and a bound or a label is no value.
            real = (model.noise[values] == 0) | model.runs_are_noisy
            dips = (
                real
                & (sizes > _DIP)
                & (limit.sign * (model.targets[values] - model.warp.apply(limit.threshold)) < 0)
            )
            u = event_model.space.to_normal(model.scaling.invert(model.sites.points[dips]))
            found += [
                (size, point) for size, point in zip(sizes[dips], u, strict=True) if point @ point > depth**2
            ]
    reach = max(REACH, depth)
    points = np.array([point for _, point in sorted(found, key=lambda pair: -pair[0])]).reshape(
        -1, runs.shape[1]
    )
    points = (_FURTHER * points).clip(-reach, reach)
    points = points[distance.cdist(points, runs).min(axis=1) > 0.5]
    return points[event_model.excess(event_model.crash, points, 2.0) < 0] if event_model.crash else points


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
