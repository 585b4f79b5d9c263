"""Exploration: the share of hypothetical failure modes that the runs have ruled out, and runs that add to it.

A real mode, such as a strut that bottoms, may give no sign until it fails. So a hypothetical one is a
half-space of standard normal space, and only a safe run inside it rules it out. Its probability is a fixed
share of the estimate, or of the target. Those that the surrogates already call failing are left out.

A corner, where every input is as extreme as the modes are deep, lies in about one in six of them in any
dimension. A point of the initial design lies in one in thirty.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import special

from surrogate.arrays import Array

from ..estimation.cover import NEGLIGIBLE
from ..estimation.probability import Probability, runs_as_seeds
from ..events import Event, any_of, limits
from ..samplers.mixture import fit_clusters
from ..state import Observations, Setup, stream
from ..system import chance

Mask = NDArray[np.bool_]

_WORTH = 0.25  # of the estimate: a smaller mode could not put it 20% off
_LEAST_OF_TARGET = 0.1  # an estimate below this share of the target counts as that share
_MODES = 3000  # their share is then known to about 0.005
_STREAM = 2**21  # beyond the labels of the study's other streams
_BEYOND = 1.06  # a run goes this much deeper than the modes, so that it still counts if the estimate falls
_STARTS, _CHOSEN_FROM = 48, 600  # modes from which candidates are made, and modes on which they are scored
# A candidate is a mode's direction times one of these, clipped: from its design point to its corner.
_SHARPNESS = np.array([1.0, 1.6, 3.0, 30.0])
# The modes that would explain a surprise must be ruled out this much more fully than the others.
_AFTER_A_SURPRISE = 4.0
_FURTHER = 1.3  # a steep mode that has only begun to show at a safe run fails within this factor of it


@dataclass(frozen=True, eq=False)
class _Modes:
    """Half-spaces: directions @ u + slopes @ offset > depths. For offsets, see `_safe_runs`."""

    directions: Array  # (k, d), of length 1
    slopes: Array  # (k, d)
    depths: Array  # (k,)

    def hold(self, u: Array, offsets: Array | None = None) -> Mask:
        """Whether each point (n, d) lies in each mode, (n, k)."""
        return u @ self.directions.T + (0.0 if offsets is None else offsets @ self.slopes.T) > self.depths

    def only(self, rows: Mask | slice) -> "_Modes":
        return _Modes(self.directions[rows], self.slopes[rows], self.depths[rows])


@dataclass(frozen=True, eq=False)
class Exploration:
    """Any run counts by where it lies for this event and distribution, whatever it was made for."""

    setup: Setup
    probability: Probability
    observations: Observations

    @property
    def worth(self) -> float:
        """The probability of each hypothetical mode."""
        return max(_WORTH * self.probability.rarer, self.left_for_the_target, NEGLIGIBLE)

    @property
    def left_for_the_target(self) -> float:
        """The same if the target sets it, and otherwise 0. Smaller modes could not change the verdict."""
        found = self.probability
        floor = 0.0 if found.flipped else _LEAST_OF_TARGET * (found.query.target or 0.0)
        return _WORTH * floor if floor > found.rarer else 0.0

    @property
    def share(self) -> float:
        return 1 - self._left_open[-1]

    @property
    def complete(self) -> bool:
        return self._to_pursue is None

    @cached_property
    def surprises(self) -> Mask:
        """The exploration runs and tests that lost much of the safety margin that was predicted for them."""
        found, seen = self.probability, self.observations
        surprised = np.zeros(len(seen.x), dtype=bool)
        for row in (row for row, purpose in enumerate(seen.purposes) if purpose.predicted):
            bands = {output: band for output, *band in seen.purposes[row].predicted}
            for limit in (one for one in limits(found.query.event) if one.output in bands):
                side, y = -limit.sign if found.flipped else limit.sign, seen.y[:, limit.output]
                values = np.array([y[row], np.nanmedian(y), *bands[limit.output][::-side]])
                left, typical, least, predicted, _ = side * (limit.threshold - values)
                lost = predicted - left > max(predicted, typical / 2) / 2
                surprised[row] |= predicted > 0 and lost and left < max(least, 0.0)
        return surprised

    def next_points(self, pending: Array, count: int, rng: np.random.Generator) -> Array:
        """Up to `count` points (n, d) in the user's units. Those `pending` are taken to come back safe."""
        modes = self._imagine(rng)
        planned, chosen = runs_as_seeds(self.probability.event_model, pending), list[Array]()
        groups, allowed = self._groups(modes), self._allowed
        open_ = ~(modes.hold(*self._safe_runs).any(axis=0) | modes.hold(planned).any(axis=0))
        # These modes are not those that measure the share, so that a run is not fitted to the latter.
        place = self._to_pursue
        if len(pending) and place is not None:
            place = _first_over(_shares(open_, groups), allowed)
        while len(chosen) < count and place is not None and (wanted := open_ & groups[place]).any():
            if (best := self._best_point(modes.only(wanted).only(slice(_CHOSEN_FROM)))) is None:
                break
            chosen.append(best)
            open_ &= ~modes.hold(best[None])[0]
            place = _first_over(_shares(open_, groups), allowed)
        return self._in_range(np.reshape(chosen, (-1, pending.shape[1])))

    @cached_property
    def _left_open(self) -> Array:
        modes = self._imagine(stream(self.setup, _STREAM))
        return _shares(~modes.hold(*self._safe_runs).any(axis=0), self._groups(modes))

    @property
    def _allowed(self) -> Array:
        rest = 1 - self.setup.exploration
        return np.append(np.full(self.surprises.sum(), rest / _AFTER_A_SURPRISE if rest < 1 else 1), rest)

    @property
    def _to_pursue(self) -> int | None:
        return _first_over(self._left_open, self._allowed)

    def _groups(self, modes: _Modes) -> Mask:
        """The modes that would explain each surprise, the latest first, and then all of them."""
        rows = np.flatnonzero(self.surprises)[::-1]
        u = self._runs[rows] * np.where(self._safe[rows], _FURTHER, 1.0)[:, None]
        return np.vstack([modes.hold(u), np.ones(len(modes.depths), dtype=bool)])

    @property
    def _depth(self) -> float:
        return float(-special.ndtri(self.worth))

    @property
    def _barred(self) -> Event:
        """Where a run could rule nothing out: it would fail, or crash."""
        event, crash = self.probability.population.event, self.probability.event_model.crash
        return any_of(event, crash) if crash else event

    @cached_property
    def _runs(self) -> Array:
        return runs_as_seeds(self.probability.event_model, self.observations.x)

    @cached_property
    def _safe(self) -> Mask:
        found, seen = self.probability, self.observations
        return (found.query.happened(seen) == found.flipped) & ~seen.crashed

    @cached_property
    def _safe_runs(self) -> tuple[Array, Array]:
        """Their points and their offsets, in sd, which are 0 unless the distribution could not give them."""
        space, u = self.probability.event_model.space, self._runs[self._safe]
        spreads = np.array([law.spread for law in space.marginals])
        offsets = (self.observations.x[self._safe] - space.from_normal_quickly(u)) / spreads
        return u, offsets.clip(-8, 8)

    @cached_property
    def _range(self) -> tuple[Array, Array, Mask]:
        """Each input's least and greatest value at that depth, and the coordinates that move any input."""
        space = self.probability.event_model.space
        axes = np.vstack([np.eye(space.dimension), -np.eye(space.dimension)])
        others = _unit(_sparse(_MODES, space.dimension, stream(self.setup, _STREAM)))
        x = space.from_normal_quickly(_BEYOND * self._depth * np.vstack([axes, others]))
        up, down = np.split(x[: len(axes)], 2)
        return x.min(axis=0), x.max(axis=0), (up != down).any(axis=1)

    def _in_range(self, u: Array) -> Array:
        """At a corner, correlated inputs would each be more extreme than any mode is deep."""
        return self.probability.event_model.space.from_normal_quickly(u).clip(*self._range[:2])

    def _as_run(self, u: Array) -> Array:
        space = self.probability.event_model.space
        if space.independent and not any(law.discrete for law in space.marginals):
            return u
        return runs_as_seeds(self.probability.event_model, self._in_range(u))

    @cached_property
    def _known(self) -> Array:
        """The directions (c, d) of the failure modes that the surrogates know, or come nearest to."""
        return _unit(fit_clusters(self.probability.population.cover.particles, 4).means)

    def _imagine(self, rng: np.random.Generator) -> _Modes:
        """A third depend on a few inputs at random. The rest also share the loads of a known mode."""
        shape = _MODES, self._known.shape[1]
        sparse, slopes = _sparse(*shape, rng), rng.standard_normal(shape) / np.sqrt(shape[1])
        known = self._known[(rng.random(_MODES) * len(self._known)).astype(int)]
        known = _unit(known * np.exp(1.2 * rng.standard_normal(shape)))
        leaning = rng.random((_MODES, 1)) * (np.arange(_MODES)[:, None] % 3 > 0)
        directions = _unit((leaning * known + (1 - leaning) * _unit(sparse)) * self._range[2])
        design_points = self._depth * directions
        # A discrete input stops at its last value, and a mode that needs more of it is as deep as that.
        depths = np.minimum(self._depth, (self._as_run(design_points) * directions).sum(axis=1) - 1e-3)
        new = self.probability.event_model.excess(self._barred, _BEYOND * design_points) < 0
        return _Modes(directions, slopes, depths).only(new)

    def _best_point(self, modes: _Modes) -> Array | None:
        """The one expected to rule out the most. Each round starts from the last one's best."""
        event_model, reach = self.probability.event_model, _BEYOND * self._depth
        starts, best, most = modes.directions[:_STARTS], None, 0.0
        for _ in range(3):
            # Without what it shares with the nearest known mode, a corner is likelier to be safe.
            nearest = self._known[(starts @ self._known.T).argmax(axis=1)]
            shared = (starts * nearest).sum(axis=1, keepdims=True).clip(0) * nearest
            bent = np.vstack([starts, starts - shared / 2, starts - shared])
            u = self._as_run(reach * np.vstack(_SHARPNESS[:, None, None] * bent).clip(-1, 1))
            safe, held = 1 - chance(self._barred, event_model.chances(self._barred, u)), modes.hold(u)
            # Of two that do as well, the less extreme is the less likely to crash the solver.
            gains = safe * held.sum(axis=1) * (1 - 0.1 * np.abs(u).mean(axis=1) / reach)
            top = np.argsort(-gains)[: _STARTS // 3]
            if gains[top[0]] > most:
                best, most = u[top[0]], gains[top[0]]
            starts = _unit(held[top] @ modes.directions)
        return best


def _shares(open_: Mask | np.bool_, groups: Mask) -> Array:
    return np.asarray((groups & open_).sum(axis=1) / np.maximum(groups.sum(axis=1), 1))


def _first_over(shares: Array, allowed: Array) -> int | None:
    return next(iter(np.flatnonzero(shares > allowed + 1e-12).tolist()), None)


def _sparse(count: int, dimension: int, rng: np.random.Generator) -> Array:
    """Directions whose squared components are Dirichlet, so that a few inputs have most of the weight."""
    signs = rng.choice([-1.0, 1.0], (count, dimension))
    return signs * np.sqrt(rng.gamma(2 / dimension, size=(count, dimension)))


def _unit(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-300)
