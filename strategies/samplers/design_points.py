"""The most likely failing points: for each failure mode, the local minima of |u| (Bernard 2019, 2.2)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, special

from surrogate.arrays import Array

from ..events import Event, Limit, excess, negate
from .estimates import GaveUp
from .oracle import Oracle, cut_sets

REACH = 12.0  # no run is made further out: beyond it p < 1e-32
_STEP = 1e-3  # of a finite difference; wide enough for a solver that prints seven digits
_PROBES, _MORE_SEARCHES = 24, 8

Cut = tuple[Limit, ...]


def margins(cut: Cut, y: Array) -> Array:
    """How far outputs y (n, k) are past each limit, (n, m)."""
    return np.column_stack([excess(limit, y) for limit in cut])


@dataclass(frozen=True, eq=False)
class Corner:
    """A design point. Near it, the limits of `cut` are passed where normals @ u > offsets."""

    cut: Cut
    point: Array  # (d,)
    normals: Array  # (m, d), of length 1
    offsets: Array  # (m,)
    slopes: Array  # (m,) the lengths of the margins' gradients

    @cached_property
    def distance(self) -> float:
        return float(np.linalg.norm(self.point))

    @cached_property
    def way(self) -> Array:
        """The unit vector into the failing side."""
        return self.point / self.distance if self.distance > 0.01 else self.normals[np.argmax(self.offsets)]

    def holds(self, u: Array) -> np.ndarray:
        return (u @ self.normals.T - self.offsets).min(axis=1) > 0


@dataclass(frozen=True)
class Survey:
    """The design points, nearest first: of the event, or of its opposite if the origin is in it."""

    corners: list[Corner]
    opposite: bool
    complete: bool  # no failing point was seen that a design point does not account for


class Search:
    """Sequential quadratic programming on the simulator, within `budget` calls. No point is run twice."""

    def __init__(self, oracle: Oracle, budget: int) -> None:
        self._oracle, self._last_call = oracle, oracle.calls + budget
        self._known: dict[bytes, tuple[Array, Array | None]] = {}

    def survey(self, rng: np.random.Generator) -> Survey:
        """Start from the origin, then from each failing probe that the points so far do not explain."""
        origin = np.zeros(self._oracle.dimension)
        opposite = bool(excess(self._oracle.event, self._at(origin)[0][None, :])[0] > 0)
        event: Event = negate(self._oracle.event) if opposite else self._oracle.event
        # Each takes a call at the least, so the budget ends before any is found to be missing.
        cuts, corners, complete = cut_sets(event, self._left() + 1), list[Corner](), True
        try:
            for cut in cuts:
                self._extend(corners, cut, origin)
            complete = self._probe(corners, cuts, rng) and all(map(self._fails_beyond, corners))
        except GaveUp:
            if not corners:
                raise
            complete = False
        if not corners:
            raise GaveUp("no_design_point")
        return Survey(sorted(corners, key=lambda corner: corner.distance), opposite, complete)

    def _jacobian(self, u: Array) -> Array:
        """Of the outputs, (k, d): the simulator's own, or forward differences, backward where a run fails."""
        y, known = self._at(u)
        slopes = np.full((len(y), len(u)), np.nan) if known is None else known.copy()
        for step in (_STEP, -_STEP):
            missing = np.flatnonzero(np.isnan(slopes).any(axis=0))
            if len(missing) and not np.isnan(y[0]):
                slopes[:, missing] = (self._outputs(u + step * np.eye(len(u))[missing])[0] - y).T / step
        slopes = np.nan_to_num(slopes)
        self._known[u.tobytes()] = y, slopes
        return slopes

    def _probe(self, corners: list[Corner], cuts: list[Cut], rng: np.random.Generator) -> bool:
        nearest = min(corners, key=lambda corner: corner.distance, default=None)
        probes = rng.standard_normal((min(_PROBES, self._left() // 4), self._oracle.dimension))
        if not len(probes):
            return False
        if nearest and nearest.distance:
            probes[0] = -nearest.point  # an even function has its other design point there
        radius = nearest.distance + 1 if nearest else 3.0
        probes *= min(radius, REACH) / np.linalg.norm(probes, axis=1, keepdims=True)
        if nearest and len(probes) >= 12:
            probes[1:5] = np.outer([0.2, 0.4, 0.6, 0.8], nearest.point)  # a search can jump over a nearer one
        y, searches, complete = self._outputs(probes)[0], 0, True
        for cut in cuts:
            scores = np.nan_to_num(margins(cut, y).min(axis=1), nan=-np.inf)
            order = np.argsort(-scores)
            if not any(corner.cut == cut for corner in corners):
                self._extend(corners, cut, probes[order[0]])  # the origin may be a saddle
            for probe in probes[order[scores[order] > 0]]:
                if not any(corner.holds(probe[None, :])[0] for corner in corners):
                    searches += 1
                    complete &= searches <= _MORE_SEARCHES and self._extend(corners, cut, probe)
        return complete

    def _fails_beyond(self, corner: Corner) -> bool:
        """False for a thin band of failure, whose probability a half-space would overstate."""
        distances = -special.ndtri(special.ndtr(-corner.distance) * np.array([0.4, 0.15, 0.03]))
        return bool(margins(corner.cut, self._outputs(np.outer(distances, corner.way))[0]).min() > 0)

    def _extend(self, corners: list[Corner], cut: Cut, start: Array) -> bool:
        corner = self._descend(cut, start)
        if corner and all(
            old.cut != cut or np.linalg.norm(old.point - corner.point) > 0.3 for old in corners
        ):
            corners.append(corner)
        return corner is not None

    def _descend(self, cut: Cut, start: Array) -> Corner | None:
        def gradients(u: Array) -> Array:
            slopes = self._jacobian(u if np.linalg.norm(u) <= REACH else start)
            return np.array([limit.sign * slopes[limit.output] for limit in cut])

        def values(u: Array) -> Array:
            # A point too far out, or a crashed run, looks deeply infeasible, so the line search backs off.
            if not np.linalg.norm(u) <= REACH:
                return np.full(len(cut), -1e9)
            return np.nan_to_num(margins(cut, self._at(u)[0][None, :])[0] / units, nan=-1e9)

        units = np.linalg.norm(gradients(start), axis=1)
        if not units.all():
            return None
        constraint = {"type": "ineq", "fun": values, "jac": lambda u: gradients(u) / units[:, None]}
        point = optimize.minimize(
            lambda u: (u @ u / 2, u.copy()),
            start,
            jac=True,
            method="SLSQP",
            constraints=constraint,
            options={"ftol": 1e-5, "maxiter": 40},
        ).x
        if values(point).min() < -1:
            return None
        return _corner(cut, point, values(point) * units, gradients(point))

    def _left(self) -> int:
        return self._last_call - self._oracle.calls

    def _outputs(self, u: Array) -> tuple[Array, Array | None]:
        if len(u) > self._left():
            raise GaveUp("budget")
        return self._oracle.outputs(u)

    def _at(self, u: Array) -> tuple[Array, Array | None]:
        if u.tobytes() not in self._known:
            y, slopes = self._outputs(u[None, :])
            self._known[u.tobytes()] = y[0], None if slopes is None else slopes[0]
        return self._known[u.tobytes()]


def _corner(cut: Cut, point: Array, values: Array, gradients: Array) -> Corner | None:
    """The linearised limits, if `point` is on them and is the nearest such point."""
    slopes = np.linalg.norm(gradients, axis=1)
    if not slopes.all():
        return None
    normals, gaps = gradients / slopes[:, None], values / slopes
    active = np.abs(gaps) < 0.01
    if not active.any() or gaps.min() < -0.01:
        return None
    if optimize.nnls(normals[active].T, point)[1] > 0.15 * np.linalg.norm(point) + 0.01:
        return None
    return Corner(cut, point, normals, normals @ point - gaps, slopes)
