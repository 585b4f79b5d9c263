"""Before an answer is given, a run that was far worse than predicted is searched for a failure band.

A resonance fails in a band, and is safe again beyond it. Safe runs out there rule out every half-space, so
they dismiss such a run as remote. As in FORM, finite differences then give the gradient of its excess over
the prediction, and so the band's normal and its distance from the origin. If that is near enough to matter,
a line of runs crosses the band where it is likeliest. The criterion then takes over.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import distance

from surrogate.arrays import Array

from ..estimation.probability import runs_as_seeds
from ..events import Limit
from ..models.event_model import EventModel
from ..models.pieces import FEWEST_RUNS
from .hypothetical import Mask, Terrain, unit
from .surprises import BAND, margins, recorded_margins, surrogates_before

# Smooth outputs miss their corners by up to 6 sd. A flank of a band may cost only a tenth of the margin.
_HALF_WIDTHS, _LOST = 3.0, 0.1
_STEP = 0.1  # sd: well inside the flank of a band that holds a share of p
_WIDEST = 3.0  # sd over which the excess would fade. If it takes more, the run is past a jump
# Other inputs scale the excess too, and so tilt its gradient. That moves the band by up to 2 sd.
_LINE = 0.5 * np.array([0, 1, -1, 2, -2, 3, -3, 4, -4])
_MOST_INPUTS = 40  # each costs a run


@dataclass(frozen=True, eq=False)
class BandSearch:
    """`first` is the first run that was far worse than predicted, and `limit` the one that it came nearer."""

    terrain: Terrain
    first: int
    limit: Limit

    @classmethod
    def of(cls, terrain: Terrain) -> "BandSearch | None":
        """None if there is no such run, or nothing is left to try."""
        setup, seen = terrain.setup, terrain.observations
        if not setup.exploration or setup.noise or setup.random or seen.x.shape[1] > _MOST_INPUTS:
            return None
        for row in range(len(seen.x)):
            for limit, table in recorded_margins(terrain, row).items():
                if _far_worse(table).any():
                    search = cls(terrain, row, limit)
                    return search if len(search.points(seen.x[:0])) else None
        return None

    def points(self, pending: Array) -> Array:
        """Those (n, d) that are still to be run, in the user's units. The line waits for the differences."""
        if self._anchor is None or self._located or self._probes.sum() >= 2 * pending.shape[1] + len(_LINE):
            return pending[:0]
        start = self._u[self._anchor]
        x = self._untried(start - _STEP * np.diag(np.where(start > 0, 1.0, -1.0)))
        x, event_model = x if len(x) else self._untried(self._line()), self.terrain.probability.event_model
        return x[_apart(runs_as_seeds(event_model, x), runs_as_seeds(event_model, pending), _STEP / 2)]

    def _untried(self, u: Array) -> Array:
        """In the user's units. A small step leaves a discrete input where it was."""
        event_model = self.terrain.probability.event_model
        x = event_model.space.from_normal_quickly(u)
        return x[_apart(runs_as_seeds(event_model, x), self._u, _STEP / 2)]

    def _line(self) -> Array:
        start, depth, (left, _, _, predicted, _) = self._u[self._anchor], self.terrain.depth, self._all
        ratios = (predicted - left) / (predicted - left)[self._anchor]
        beside = np.linalg.norm(self._u - start, axis=1) < 2 * _STEP
        rows = beside & np.isfinite(ratios)
        # A flank rises about exponentially, and a step may leave it altogether.
        slopes = np.linalg.lstsq(self._u[rows] - start, np.log(np.maximum(ratios[rows], 0.01)))[0]
        normal = unit(slopes[None])[0]
        along, crossed = (start @ normal + _LINE)[:, None], self._u[self._probes & ~beside] @ normal[:, None]
        if _WIDEST * np.linalg.norm(slopes) < 1 or np.abs(along).min() > depth:
            return self._u[:0]
        along = along[_apart(along, crossed, _LINE[1] / 2)]
        # Within the band, the runs lean towards the known mode, where less of an excess is needed to fail.
        x = self.terrain.in_range(start @ normal * normal + np.vstack([0 * start, np.eye(len(start))]))
        centre, *stepped = self._margins([self.first] * len(x), x)[3]
        worse = np.nan_to_num(centre - np.array(stepped), posinf=0.0, neginf=0.0)
        aside = unit((worse - worse @ normal * normal)[None])
        return along * normal + np.sqrt(np.maximum(depth**2 - along**2, 0)) / 2 * aside

    def _margins(self, rows: list[int], x: Array) -> Array:
        """By the surrogate that had seen nothing of the band."""
        return margins(
            self.terrain, self.limit, rows, self._before.surrogates[self.limit.output].band(x, BAND)
        )

    @cached_property
    def _all(self) -> Array:
        return self._margins(list(range(len(self._u))), self.terrain.observations.x)

    @cached_property
    def _before(self) -> EventModel:
        return surrogates_before(self.terrain, self.first, "band")

    @cached_property
    def _u(self) -> Array:
        return self.terrain.runs(slice(None))[0]

    @cached_property
    def _probes(self) -> Mask:
        return np.array([one.origin == "probe" for one in self.terrain.observations.purposes])

    @cached_property
    def _clues(self) -> Mask:
        """The runs that were far worse than predicted before the search began, and that it can step from."""
        if self.limit.output not in self._before.surrogates:
            return np.zeros_like(self._probes)
        possible = np.abs(self.terrain.runs(slice(None))[1]).max(axis=1) < _STEP / 10
        return np.asarray(_far_worse(self._all) & possible & (self._probes.cumsum() == 0))

    @cached_property
    def _anchor(self) -> int | None:
        """The likeliest of them, from which the gradient is extrapolated least."""
        return min(
            np.flatnonzero(self._clues).tolist(), key=lambda row: self._u[row] @ self._u[row], default=None
        )

    @property
    def _located(self) -> bool:
        """Whether enough of them to model a mode have failed as near as the failures that matter lie."""
        near = (self._u**2).sum(axis=1) < self.terrain.depth**2 + self._u.shape[1]
        return bool((self._clues & (self._all[0] < 0) & near).sum() >= FEWEST_RUNS)


def _far_worse(table: Array) -> Mask:
    left, typical, least, predicted, _ = table
    enough = np.maximum(_HALF_WIDTHS * (predicted - least), _LOST * np.maximum(predicted, typical))
    return np.asarray((predicted > 0) & (predicted - left > enough))


def _apart(points: Array, others: Array, least: float) -> Mask:
    return np.asarray((distance.cdist(points, others) > least).all(axis=1))
