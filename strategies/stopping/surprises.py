"""A run that surprises the surrogate is followed up until it is explained.

A smooth fit would take it for a dent, far out where it does not matter. But it has met a failure mode, whose
design point may be much nearer. So we keep the half-spaces that hold the runs which met that mode and no safe
run, and run where those that would matter disagree most. It is explained once few of them would matter, once
the surrogate foretells such runs closely, or once failing runs are so near that the criterion takes over.
"""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from surrogate.arrays import Array

from ..events import Event, Limit, limits, negate
from ..models.event_model import EventModel
from ..models.fitting import Models
from ..samplers.splitting import climb
from ..selection.initial import design_size
from ..state import stream
from .hypothetical import BEYOND, STREAM, Mask, Modes, Terrain, unit

BAND = 2.0  # sd: the half-width of the prediction that is recorded with a run
_PARTICLES, _LEVELS = 400, 14
_NEARER, _DEEPER = 2.5, 3.0  # than the least mode that matters: the range of a new mode's reliability index
_FURTHER = 1.3  # a steep mode that has only begun to show at a safe run fails within this factor of it
_CURVATURE = 0.01  # a real boundary may leave its tangent plane by this times a run's squared distance
_LOST = 1 / 3  # of the predicted margin, or of a typical run's: less passes for curvature
_FORETOLD = 3  # runs in a row, one of them failing: the surrogate only lacked a run out there
# With so many failing runs, two of them this near, the mode is where the criterion will see it.
_ENOUGH_FAILED, _NEAR = 6, 0.7
_RUNS_AN_INPUT, _MOST_RUNS = 5, 40  # for a mode that no half-space describes


def surprises(terrain: Terrain) -> Mask:
    """The runs that lost much of the safety margin predicted for them, and left their band."""
    surprised = np.zeros(len(terrain.observations.x), dtype=bool)
    for row in range(len(surprised)):
        left, typical, least, predicted, _ = _margins(terrain, row)
        lost = predicted - left > _LOST * np.maximum(predicted, typical)
        surprised[row] = ((predicted > 0) & lost & (left < least)).any()
    return surprised


def held_safe(terrain: Terrain, row: int) -> bool:
    """Whether the whole band predicted for a run was on the safe side of a limit that it passed."""
    left, _, least, *_ = _margins(terrain, row)
    return bool(((left < 0) & (least >= 0)).any())


def _foretold(terrain: Terrain, row: int) -> bool:
    """Whether a run was in a narrow band for each limit, or on the safe side of it."""
    left, typical, least, _, most = _margins(terrain, row)
    return bool(((left >= least) & (most - least < np.maximum(typical, least) / 2)).all())


def _margins(terrain: Terrain, row: int) -> Array:
    """The recorded margins of one run, with a column for each limit."""
    return np.reshape([*recorded_margins(terrain, row).values()], (-1, 5)).T


def recorded_margins(terrain: Terrain, row: int) -> dict[Limit, Array]:
    """`margins` (5, 1) of one run, for each limit whose prediction was recorded with it."""
    bands = {output: np.c_[band] for output, *band in terrain.observations.purposes[row].predicted}
    own = [one for one in limits(terrain.probability.query.event) if one.output in bands] if bands else []
    return {one: margins(terrain, one, [row], bands[one.output]) for one in own}


def margins(terrain: Terrain, limit: Limit, rows: list[int], bands: Array) -> Array:
    """(5, n): the runs' safety margins, a typical run's, and the least, likeliest and most of their bands."""
    seen, side = terrain.observations, -limit.sign if terrain.probability.flipped else limit.sign
    y = seen.y[: rows[-1] + 1, limit.output]
    left, *band = side * (limit.threshold - np.vstack([y[rows], bands[::-side]]))
    # The first runs are spread widely, and later ones crowd at the limit.
    first = y[~seen.crashed[: len(y)]][: design_size(terrain.setup)]
    return np.array([left, np.full(len(rows), np.nanmedian(np.abs(limit.threshold - first))), *band])


def surrogates_before(terrain: Terrain, row: int, slot: str) -> EventModel:
    """Those that a run surprised. They are remembered in that slot."""
    setup, found, head = terrain.setup, terrain.probability, terrain.observations.head(row)
    models = setup.memo.get(slot, (head.x, head.y), lambda: Models(replace(setup), head, True))
    return replace(models.event_model(found.query.event), space=found.event_model.space)


@dataclass(frozen=True, eq=False)
class FollowUp:
    """Of the latest surprise in an exploration run or a test, which is run number `first`."""

    terrain: Terrain
    first: int

    @classmethod
    def of(cls, terrain: Terrain, surprised: Mask) -> "FollowUp | None":
        """None if there is no surprise, or it is explained."""
        purposes = terrain.observations.purposes
        rows = [
            row for row in np.flatnonzero(surprised).tolist() if purposes[row].origin in ("check", "test")
        ]
        if not rows or not terrain.setup.exploration:
            return None
        latest, dimension = cls(terrain, rows[-1]), terrain.known.shape[1]
        radii = np.linalg.norm(terrain.runs(latest._failed)[0], axis=1)
        located = len(radii) >= min(dimension, _ENOUGH_FAILED) and (radii < terrain.depth + _NEAR).sum() > 1
        last = latest._made[-_FORETOLD:]
        foretold = (
            len(last) == _FORETOLD
            and not terrain.safe[last].all()
            and all(_foretold(terrain, row) for row in last)
        )
        if foretold or located or len(latest._made) >= min(_RUNS_AN_INPUT * (dimension + 1), _MOST_RUNS):
            return None
        return (
            latest
            if len(latest._mattering.depths) > (1 - terrain.setup.exploration) / 2 * _PARTICLES
            else None
        )

    def points(self, count: int, rng: np.random.Generator) -> Array:
        """Up to `count` points (n, d), each in just over half of the modes that would matter."""
        terrain, modes = self.terrain, self._mattering
        own = modes.directions[rng.integers(len(modes.depths), size=16 * count)]
        # Steps aside, as large as the inputs' own sd, show the surrogate the new mode's slopes.
        aside = rng.standard_normal(own.shape) * min(1.0, 2 / np.sqrt(own.shape[1])) / terrain.depth
        rays = unit(own + modes.directions.mean(axis=0) + aside)
        tries = terrain.as_run(
            (np.geomspace(0.5, 6, 40)[:, None, None] * terrain.depth * rays).reshape(-1, own.shape[1])
        )
        shares = (modes.reach(tries) > 0).mean(axis=1).reshape(-1, len(rays))
        steps = np.abs(shares - 0.6).argmin(axis=0)
        u = tries.reshape(-1, *rays.shape)[steps, range(len(rays))]
        # A run that fails in a mode that was known before would say nothing of this one.
        known = self._before.excess(self._event_before, u) > 0
        order = np.lexsort(
            (np.linalg.norm(u, axis=1) * (1 + np.abs(shares[steps, range(len(rays))] - 0.6)), known)
        )
        return terrain.in_range(u[order[: 4 * count : 4]])

    @cached_property
    def _made(self) -> list[int]:
        purposes = self.terrain.observations.purposes
        return [row for row in range(self.first, len(purposes)) if purposes[row].origin == "follow-up"]

    @cached_property
    def _failed(self) -> list[int]:
        """Those of them that failed where the surrogate knew of no failure before."""
        terrain = self.terrain
        rows = [row for row in self._made if not (terrain.safe[row] or terrain.observations.crashed[row])]
        if not rows:
            return []
        known = self._before.excess(self._event_before, terrain.runs(rows)[0]) > 0
        return [row for row, one in zip(rows, known, strict=True) if not one]

    @cached_property
    def _before(self) -> EventModel:
        return surrogates_before(self.terrain, self.first, "surprised")

    @property
    def _event_before(self) -> Event:
        event = self.terrain.probability.query.resolved(self._before)
        return negate(event) if self.terrain.probability.flipped else event

    @cached_property
    def _mattering(self) -> Modes:
        """Subset simulation climbs to the half-spaces that agree with the runs, or as nearly as any does."""
        terrain = self.terrain
        (inside, moved), safe = terrain.runs([self.first, *self._failed]), terrain.runs(terrain.safe)
        inside[0] *= _FURTHER if terrain.safe[self.first] else 1.0
        least = max(terrain.depth - _NEARER, terrain.depth / 4)

        def modes(z: Array) -> Modes:
            return terrain.modes(z[:, 1:], least + (terrain.depth + _DEEPER - least) * special.ndtr(z[:, 0]))

        def agreement(z: Array) -> Array:
            reaches = np.vstack([(found := modes(z)).reach(inside, moved), -found.reach(*safe)])
            slack = _CURVATURE * (np.vstack([inside, safe[0]]) ** 2).sum(axis=1, keepdims=True)
            return (1 + reaches / np.maximum(slack, 0.05)).min(axis=0)

        rng = stream(terrain.setup, STREAM, len(terrain.observations.x))
        ladder = climb(agreement, rng.standard_normal((_PARTICLES, 1 + terrain.size)), rng, moves=5)
        *_, last = itertools.islice(ladder, _LEVELS)
        found = modes(last.points)
        known = self._before.excess(self._event_before, BEYOND * terrain.depth * found.directions) > 0
        return found.only((found.depths < terrain.depth) & ~known)
