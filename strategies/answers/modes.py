"""The ways of failing: the local design points of the models, and the share of p around each.

A search starts from the failing part that the planes found so far explain least. It leaves tangent planes
at its start and at its end, and each part belongs to the plane that it is deepest behind. A search leaves
discrete inputs as they are at its start, so each of their values may have its own modes.

A stochastic simulator's noise is one more standard normal coordinate, after the inputs'.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import optimize, special

from surrogate.arrays import Array
from surrogate.inputs import InputSpace

from ..estimation.cover import TAIL
from ..estimation.population import Population
from ..estimation.sample import resample
from ..events import Event, Limit, combine
from ..models.event_model import EventModel
from ..questions.spaces import Altered, scores_of, seen_through
from .averages import error_from
from .sensitivity import masses

_PARTS, _SEARCHES = 2000, 24
_LEAST_SHARE = 0.005  # a smaller mode goes with its neighbour
_SLACK, _STEP, _REACH = 0.05, 0.01, 8.5  # in sd
# Design points are one mode if the density on the boundary between them falls by less than this, in log.
_RIDGE = 0.25
_DAMPING = 0.3  # of a search's first step: a full one can leap into another mode
_DOUBT = float(-special.ndtri(TAIL))

Cut = tuple[Limit, ...]  # limits that make the event happen when all are passed


@dataclass(frozen=True, eq=False)
class Mode:
    share: float
    share_error: float
    beta: float  # the design point's distance in standard normal space; negative if most parts fail
    beta_error: float
    x: Array  # (d,) the design point, in the user's units
    scores: Array  # (d,) the same, as each input's normal score
    outputs: tuple[int, ...]  # those at their limits there; none if the solver crashes there


@dataclass(frozen=True, eq=False)
class Modes:
    found: tuple[Mode, ...]  # the largest share first
    complete: bool = True  # the searches did not run out while they were still finding new ones


@dataclass(frozen=True, eq=False)
class _Way:
    """Limits that together make the event happen, with the discrete inputs at some of their values."""

    space: InputSpace
    event_model: EventModel  # it sees those values, wherever the point is
    cut: Cut
    held: dict[int, float]

    @classmethod
    def at(cls, event_model: EventModel, event: Event, u: Array) -> "_Way":
        space = seen = event_model.space
        x = space.from_normal(u[None, : space.dimension])[0]
        held = {axis: float(x[axis]) for axis, law in enumerate(space.marginals) if law.discrete}
        for axis, value in held.items():
            seen = Altered(seen, axis, partial(np.full_like, fill_value=value))
        return cls(space, seen_through(event_model, seen), _cut(event_model, event, u), held)

    def excesses(self, u: Array, boldness: float = 0.0) -> Array:
        """(m, n), all positive in this failure mode: one for each limit, and two for each held value."""
        rows = [_excess(self.event_model, limit, u, boldness) for limit in self.cut]
        scores = self.space.scores(u[:, : self.space.dimension]) if self.held else u
        for axis, value in self.held.items():
            low, high = scores_of(self.space.marginals[axis], value)
            rows += [scores[:, axis] - low, high - scores[:, axis]]
        return np.array(rows)

    @property
    def broken(self) -> set[tuple[int, int]]:
        """Each output that is past a limit, and on which side. Which of its pieces is does not matter."""
        return {(limit.output, limit.sign) for limit in self.cut}

    def gradients(self, u: Array) -> Array:
        steps = _STEP * np.eye(len(u))
        up, down = np.split(self.excesses(np.vstack([u + steps, u - steps])), 2, axis=1)
        return (up - down) / (2 * _STEP)

    def linearised(self, u: Array) -> "_Planes":
        gradients = self.gradients(u)
        slopes = np.maximum(np.linalg.norm(gradients, axis=1), 1e-9)
        normals = gradients / slopes[:, None]
        return _Planes(self, u, normals, normals @ u - self.excesses(u[None])[:, 0] / slopes, slopes)


@dataclass(frozen=True, eq=False)
class _Planes:
    """A failure mode, linearised at `point`: it happens where normals @ u > offsets."""

    way: _Way
    point: Array  # (d,)
    normals: Array  # (m, d), of length 1
    offsets: Array  # (m,)
    slopes: Array  # (m,)

    @property
    def distance(self) -> float:
        return float(np.linalg.norm(self.point))

    def depth(self, u: Array) -> Array:
        return (u @ self.normals.T - self.offsets).min(axis=1)


def find_modes(
    event_model: EventModel, dense: Population, rng: np.random.Generator, *, flipped: bool, random: bool
) -> Modes:
    """If `flipped`, failure is the rule, and its one mode is at the nearest point that passes."""
    weights, points, margins = masses(dense), dense.points, combine(dense.event, dense.margins.__getitem__)
    inside = weights if random else weights * (margins > 0)
    if random:  # each point gets the noise that makes the event happen
        scatter = -special.ndtri(rng.random(len(points)) * special.ndtr(margins))
        points = np.column_stack([points, scatter.clip(-_REACH, _REACH)])
    if not inside.any():
        return Modes(())
    groups, complete = _search(event_model, dense.event, points[resample(inside, _PARTS, rng)])
    if not groups:
        return Modes((), complete=False)
    if flipped:
        groups, complete = [min(groups, key=lambda group: group[0].distance)], True
    depths = np.array([np.max([one.depth(points) for one in group], axis=0) for group in groups])
    kept = np.flatnonzero(np.bincount(depths.argmax(axis=0), weights) >= _LEAST_SHARE * weights.sum())
    members = np.equal.outer(depths[kept].argmax(axis=0), range(len(kept)))
    shares = weights @ members / weights.sum()
    errors = np.minimum(error_from(dense, members - shares), 1.0)
    found = [
        _mode(groups[number][0], share, error, flipped)
        for number, share, error in zip(kept, shares.tolist(), errors.tolist(), strict=True)
    ]
    return Modes(tuple(sorted(found, key=lambda mode: -mode.share)), complete)


def _search(event_model: EventModel, event: Event, parts: Array) -> tuple[list[list[_Planes]], bool]:
    """The planes of each mode, those at its design point first, and whether that seems to be all."""
    groups: list[list[_Planes]] = []
    ends: list[list[_Planes]] = []
    depths, start, latest = np.full(len(parts), -np.inf), parts[np.linalg.norm(parts, axis=1).argmin()], 0
    for search in range(_SEARCHES):
        depths[(parts == start).all(axis=1)] = np.inf
        first = _Way.at(event_model, event, start).linearised(start)
        if last := _descend(first):
            same = [k for k, known in enumerate(ends) if any(_joined(last, one) for one in known)]
            latest = latest if same else search
            # Deep inside a mode the slopes may point anywhere, and the plane would claim other modes' parts.
            sound = first.offsets.max() >= last.offsets.max() - _SLACK
            group, end = [last, first] if sound else [last], [last]
            depths = np.max([depths, *(planes.depth(parts) for planes in group)], axis=0)
            for k in reversed(same):
                group, end = group + groups.pop(k), end + ends.pop(k)
            groups.append(sorted(group, key=lambda planes: planes.distance))
            ends.append(end)
        if np.mean(depths < -_SLACK) < _LEAST_SHARE / 2:
            return groups, True
        start = parts[depths.argmin()]
    return groups, latest < _SEARCHES * 2 / 3


def _excess(event_model: EventModel, event: Event, u: Array, boldness: float = 0.0) -> Array:
    inputs, scatter = np.split(u, [event_model.space.dimension], axis=1)
    return event_model.excess(event, inputs, boldness + scatter.sum(axis=1))


def _cut(event_model: EventModel, event: Event, u: Array) -> Cut:
    if isinstance(event, Limit):
        return (event,)
    worst = sorted(event.parts, key=lambda part: -_excess(event_model, part, u[None])[0])[: event.needed]
    parts = (part for part in event.parts if part in worst)
    return tuple(dict.fromkeys(limit for part in parts for limit in _cut(event_model, part, u)))


def _descend(start: _Planes) -> _Planes | None:
    def gaps(u: Array) -> Array:
        return start.way.excesses(u[None])[:, 0] / start.slopes

    def slopes(u: Array) -> Array:
        return start.way.gradients(u) / start.slopes[:, None]

    point = optimize.minimize(
        lambda u: (_DAMPING * u @ u / 2, _DAMPING * u),
        start.point,
        jac=True,
        method="SLSQP",
        bounds=[(-_REACH, _REACH)] * len(start.point),
        constraints={"type": "ineq", "fun": gaps, "jac": slopes},
        options={"ftol": 1e-6, "maxiter": 60},
    ).x
    if not (gaps(point).min() > -_STEP and np.linalg.norm(point) <= start.distance + _STEP):
        return None
    return start.way.linearised(point)


def _joined(a: _Planes, b: _Planes) -> bool:
    """Whether the boundary runs from one design point to the other without going much further out."""
    if a.way.broken != b.way.broken or a.point @ b.point < -0.9 * a.distance * b.distance:
        return False
    if np.linalg.norm(a.point - b.point) < 4 * _SLACK:
        return True
    rays = a.point + np.outer(np.linspace(0, 1, 11)[1:-1], b.point - a.point)
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    near, far = sorted([a.distance, b.distance])
    # Several radii, since failure may be a thin band.
    radii = np.linspace(near, np.sqrt(far**2 + 2 * _RIDGE), 16)
    points = (rays[:, None] * radii[:, None]).reshape(-1, len(a.point))
    failing = np.maximum(a.way.excesses(points).min(axis=0), b.way.excesses(points).min(axis=0)) > 0
    return bool(failing.reshape(len(rays), -1).any(axis=1).all())


def _mode(design: _Planes, share: float, share_error: float, flipped: bool) -> Mode:
    u, event_model = design.point[None], design.way.event_model
    inputs = u[:, : event_model.space.dimension]
    doubt = design.way.excesses(u, _DOUBT) - design.way.excesses(u)
    outputs = {event_model.output_at(one, inputs[0]) for one in design.way.cut if one != event_model.crash}
    return Mode(
        share=share,
        share_error=share_error,
        beta=-design.distance if flipped else design.distance,
        beta_error=float((doubt[:, 0] / design.slopes).max()),
        x=event_model.space.from_normal(inputs)[0],
        scores=design.way.space.scores(inputs)[0],
        outputs=tuple(sorted(outputs)),
    )
