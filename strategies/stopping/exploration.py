"""Exploration: the share of hypothetical failure modes that the runs have ruled out, and runs that add to it.

A real mode, such as a strut that bottoms, may give no sign until it fails. So only a safe run inside a
hypothetical one rules it out. Its probability is a fixed share of the estimate, or of the target. Those that
the surrogates already call failing are left out.

A corner, where every input is as extreme as the modes are deep, lies in about one in six of them in any
dimension. A point of the initial design lies in one in thirty.
"""

from dataclasses import replace

import numpy as np

from surrogate.arrays import Array

from ..estimation.probability import runs_as_seeds
from ..state import stream
from ..system import chance
from .hypothetical import BEYOND, STREAM, Mask, Modes, Terrain, unit

_MODES = 3000  # their share is then known to about 0.005
# A real mode often needs two things at once, such as contact and a weak part. So each tapers to a wedge, by
# this slope along one direction, and a corner must be well inside it.
_TAPER = 0.3
_STARTS, _CHOSEN_FROM = 48, 600  # modes from which candidates are made, and modes on which they are scored
# A candidate is a mode's direction times one of these, clipped: from its design point to its corner.
_SHARPNESS = np.array([1.0, 1.6, 3.0, 30.0])
_SHIFTS = np.array([-2, -1, -0.5, 0, 0.25, 0.5, 1, 2])


def share_ruled_out(terrain: Terrain) -> float:
    open_ = _imagined(terrain, stream(terrain.setup, STREAM))[1]
    return 1 - float(open_.mean()) if len(open_) else 1.0


def exploring_points(terrain: Terrain, pending: Array, count: int, rng: np.random.Generator) -> Array:
    """Up to `count` points (n, d) in the user's units. Those `pending` are taken to come back safe."""
    # These modes are not those that measure the share, so that a run is not fitted to the latter.
    modes, open_ = _imagined(terrain, rng)
    planned, chosen = list(runs_as_seeds(terrain.probability.event_model, pending)), list[Array]()
    while len(chosen) < count:
        if points := planned + chosen:
            open_ &= ~_ruled_out(modes, np.array(points)).any(axis=0)
        enough = not open_.any() or (points and open_.mean() <= 1 - terrain.setup.exploration)
        if enough or (best := _best_point(terrain, modes.only(open_).only(slice(_CHOSEN_FROM)))) is None:
            break
        chosen.append(best)
    return terrain.in_range(np.reshape(chosen, (-1, pending.shape[1])))


def _ruled_out(modes: Modes, u: Array, offsets: Array | None = None) -> Mask:
    """Whether a safe run at each point would rule out each mode, (n, k)."""
    return modes.reach(u, offsets) > _TAPER * np.abs(u @ _across(modes).T)


def _across(modes: Modes) -> Array:
    """The direction along which each tapers."""
    return unit(
        modes.slopes - (modes.slopes * modes.directions).sum(axis=1, keepdims=True) * modes.directions
    )


def _imagined(terrain: Terrain, rng: np.random.Generator) -> tuple[Modes, Mask]:
    """Modes that the surrogates do not know, and whether each is still open."""
    modes = terrain.modes(rng.standard_normal((_MODES, terrain.size)), np.full(_MODES, terrain.depth))
    inside = BEYOND * terrain.depth * modes.directions
    # A discrete input stops at its last value. Each mode is made to hold the run that stands for its design
    # point, so that some run can always rule it out.
    own = terrain.as_run(inside)
    reach = (own * modes.directions).sum(axis=1) - _TAPER * np.abs((own * _across(modes)).sum(axis=1))
    depths = np.minimum(modes.depths, reach - (BEYOND - 1) * terrain.depth / 2)
    new = terrain.probability.event_model.excess(terrain.barred, inside) < 0
    modes = replace(modes, depths=depths).only(new)
    return modes, np.asarray(~_ruled_out(modes, *terrain.runs(terrain.safe)).any(axis=0))


def _best_point(terrain: Terrain, modes: Modes) -> Array | None:
    """The one expected to rule out the most. Each round starts from the last one's best."""
    event_model, barred, reach = terrain.probability.event_model, terrain.barred, BEYOND * terrain.depth

    def ranked(u: Array) -> tuple[Array, Array]:
        """The best few of these candidates as they would be run, and their gains."""
        u = terrain.as_run(u.reshape(-1, u.shape[-1]))
        safe = 1 - chance(barred, event_model.chances(barred, u))
        # Of two that do as well, the less extreme is the less likely to crash the solver.
        gains = safe * _ruled_out(modes, u).sum(axis=1) * (1 - 0.1 * np.abs(u).mean(axis=1) / reach)
        top = np.argsort(-gains)[: _STARTS // 3]
        return u[top], gains[top]

    starts, best, most = modes.directions[:_STARTS], None, 0.0
    for _ in range(3):
        # Without what it shares with the nearest known mode, a corner is likelier to be safe.
        nearest = terrain.known[(starts @ terrain.known.T).argmax(axis=1)]
        shared = (starts * nearest).sum(axis=1, keepdims=True).clip(0) * nearest
        u, _ = ranked(
            reach * _SHARPNESS[:, None, None] * np.vstack([starts, starts - shared / 2, starts - shared])
        )
        # Most modes lean towards a known one, so a run does best where it is only just safe from that.
        towards = terrain.known[
            (unit(_ruled_out(modes, u) @ modes.directions) @ terrain.known.T).argmax(axis=1)
        ]
        u, gains = ranked(u + reach * _SHIFTS[:, None, None] * towards)
        if gains[0] > most:
            best, most = u[0], gains[0]
        starts = unit(_ruled_out(modes, u) @ modes.directions)
    return best
