"""A quick, smooth stand-in for the reliability index of any design near a given one.

Each failure mode has a design point on the sphere of the target's index, as in inverse FORM. Points on the
tangent plane there show its curvature, as in line sampling. They stay fixed in standard normal space while
the design moves, as in SORA (Du and Chen 2004). It only guides the search: no verdict rests on it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import special, stats

from surrogate.arrays import Array
from surrogate.inputs.design_variables import DesignVariable, points_by_design

from ...events import Event, Limit, combine
from ...models.event_model import CRASH, EventModel

_LINES, _DIRECTIONS = 32, 48
_MODES, _ROUNDS, _STEP = 3, 4, 0.05  # for each branch of an event; of a search for one; in sd
_APART, _SAME = 0.3, 0.6  # cosines: between two starts, and between two design points that are one
_MINOR = 2.0  # a mode whose index is this much above another's adds nothing to it
_LEAST_RADIUS, _LEAST_SLOPE = 0.5, 1e-7


@dataclass(frozen=True)
class Outlook:
    """The surrogates' error is taken as normal, with this mean and sd in units of their own sd."""

    shift: float
    spread: float
    crash_shift: float = 0.0  # for the region where the solver crashes


# An end of the credibility interval is the probability given an error in its own outer 2.5%. That tail is
# long on one side only, which matters for the upper end.
CAUTIOUS, LIKELY, HOPEFUL = Outlook(2.3, 0.55, 2.3), Outlook(0.0, 1.0), Outlook(-2.2, 0.05)


@dataclass(frozen=True, eq=False)
class Mode:
    branch: Event
    point: Array  # (d,) in standard normal space
    slope: float  # of the excess there
    unit: float  # the excess that is one unit of reliability index: the slope and the error together


@dataclass(frozen=True, eq=False)
class Lines:
    event_model: EventModel
    variables: tuple[DesignVariable, ...]
    outlook: Outlook
    index: float  # the reliability index that is wanted
    modes: tuple[Mode, ...]

    def reserves(self, designs: Array, *, roughly: bool = False) -> Array:
        """How far each mode's index is above the one wanted, (m, modes). `roughly` leaves out curvature."""
        x, columns = (self._at_design_points if roughly else self._on_planes)(designs), []
        for mode, own in zip(self.modes, np.split(x, len(self.modes), axis=1), strict=True):
            excess = self._excess(mode, own.reshape(-1, x.shape[2])).reshape(len(designs), -1)
            columns.append(self.joined(-excess / mode.unit) + np.log(excess.shape[1]) / self.hazard)
        return np.column_stack(columns)

    def joined(self, reserves: Array) -> Array:
        """The reserve (m,) of the sum of the probabilities that have these, (m, n)."""
        least = reserves.min(axis=1)
        return least - np.log(np.exp(self.hazard * (least[:, None] - reserves)).sum(axis=1)) / self.hazard

    @cached_property
    def hazard(self) -> float:
        """How fast the log of a probability falls with its index, a little beyond the one wanted."""
        beyond = self.index + 0.2
        return float(np.exp(-(beyond**2) / 2 - special.log_ndtr(-beyond)) / np.sqrt(2 * np.pi))

    def _excess(self, mode: Mode, x: Array) -> Array:
        found, radius = self.event_model.excesses_at(mode.branch, x), max(self.index, _LEAST_RADIUS)

        def of(limit: Limit) -> Array:
            mean, sd = found[limit]
            scatter = np.hypot(mode.slope, self.outlook.spread * sd)
            return mean + _shift(self.outlook, limit) * sd + self.index * scatter - radius * mode.slope

        return combine(mode.branch, of)

    @cached_property
    def _at_design_points(self) -> Callable[[Array], Array]:
        u = np.array([mode.point for mode in self.modes])
        return points_by_design(self.event_model.space, self.variables, u)

    @cached_property
    def _on_planes(self) -> Callable[[Array], Array]:
        space = self.event_model.space
        offsets = _normal_points(space.dimension, _LINES)
        along = [_unit(mode.point) for mode in self.modes]
        u = [
            mode.point + offsets - np.outer(offsets @ way, way)
            for mode, way in zip(self.modes, along, strict=True)
        ]
        return points_by_design(space, self.variables, np.vstack(u))


def lines_at(
    event_model: EventModel,
    variables: tuple[DesignVariable, ...],
    branches: Sequence[Event],
    design: Array,
    aim: tuple[Outlook, float],
    hints: Array,
) -> Lines:
    """`aim` is an outlook and a reliability index. `hints` (n, d) are directions in which to look too."""
    (outlook, index), space = aim, event_model.space
    radius, axes = max(index, _LEAST_RADIUS), np.eye(space.dimension)
    varying = np.array([not law.constant for law in space.marginals])
    smooth = np.array([not law.discrete for law in space.marginals])
    starts = np.vstack([axes[varying], -axes[varying], _normal_points(len(axes), _DIRECTIONS), hints])
    starts, steps = radius * _unit(starts * varying), np.vstack([0 * axes[:1], _STEP * axes[smooth]])

    def placed(u: Array) -> Array:
        return points_by_design(space, variables, u)(design[None])[0]

    def excess(branch: Event, x: Array) -> tuple[Array, Array]:
        found = event_model.excesses_at(branch, x)
        worse = combine(branch, lambda limit: found[limit][0] + _shift(outlook, limit) * found[limit][1])
        return worse, np.mean([sd for _, sd in found.values()], axis=0)

    x = placed(starts)
    u = np.array([_worst_apart(starts, excess(branch, x)[0]) for branch in branches])
    best = np.full((*u.shape[:2], 3 + len(axes)), -np.inf)  # for each start: excess, slope, sd and point
    for round_ in range(_ROUNDS):
        outwards = u + _STEP * _unit(u * smooth)
        tries = np.concatenate([u[:, :, None] + steps, outwards[:, :, None]], axis=2)
        x = placed(tries.reshape(-1, len(axes))).reshape(len(branches), -1, len(axes))
        values, sds = np.array([excess(*pair) for pair in zip(branches, x, strict=True)]).swapaxes(0, 1)
        values, sds = values.reshape(*u.shape[:2], -1), sds.reshape(*u.shape[:2], -1)
        slopes, radial = np.split((values[..., 1:] - values[..., :1]) / _STEP, [-1], axis=2)
        # In the corner of a parallel system no input raises the excess alone.
        sizes = np.maximum(np.linalg.norm(slopes, axis=2, keepdims=True), radial).clip(_LEAST_SLOPE)
        rows = np.concatenate([values[..., :1], sizes, sds[..., :1], u], axis=2)
        best = np.where(rows[..., :1] > best[..., :1], rows, best)
        # The advanced mean value method, damped after its first step. Discrete inputs stay as they start.
        room = np.sqrt((radius**2 - (u[..., ~smooth] ** 2).sum(axis=2, keepdims=True)).clip(0))
        u[..., smooth] = room * _unit(_unit(slopes) + (_unit(u[..., smooth]) if round_ else 0.0))
    modes = (
        mode for branch, rows in zip(branches, best, strict=True) for mode in _distinct(branch, rows, outlook)
    )
    return Lines(event_model, variables, outlook, index, tuple(modes))


def _shift(outlook: Outlook, limit: Limit) -> float:
    return outlook.crash_shift if limit == CRASH else outlook.shift


def _worst_apart(starts: Array, excess: Array) -> Array:
    chosen, directions = [], _unit(starts)
    for _ in range(_MODES):
        chosen.append(int(excess.argmax()))
        excess = np.where(directions @ directions[chosen[-1]] > _APART, -np.inf, excess)
    return starts[chosen]


def _distinct(branch: Event, rows: Array, outlook: Outlook) -> list[Mode]:
    modes, worst = list[Mode](), rows[:, 0].max()
    for excess, slope, sd, *point in rows[np.argsort(-rows[:, 0])]:
        mode = Mode(branch, np.array(point), slope, float(np.hypot(slope, outlook.spread * sd)))
        new = all(_unit(mode.point) @ _unit(other.point) < _SAME for other in modes)
        if not modes or (new and worst - excess < _MINOR * min(mode.unit, modes[0].unit)):
            modes.append(mode)
    return modes


@lru_cache(maxsize=8)
def _normal_points(dimension: int, count: int) -> Array:
    """In opposite pairs, and with the standard normal's covariance as far as so few can have it."""
    half = special.ndtri(stats.qmc.LatinHypercube(dimension, rng=0).random(count // 2))
    left, _, right = np.linalg.svd(half, full_matrices=False)
    half = left @ right * np.sqrt(max(half.shape))
    return np.vstack([half, -half])


def _unit(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)
