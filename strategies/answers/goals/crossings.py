"""The value of a parameter at which a probability is a given one, and its interval.

Splitting finds the value roughly, however far off it is. A fixed weighted sample, on which the probability is
a smooth function of the parameter, then finds it closely. The interval holds the values whose own interval of
probability holds the one asked for.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import optimize, special

from ...estimation.cover import TAIL, cover
from ...events import Event, all_of, any_of, negate
from ...models.event_model import EventModel
from ...samplers.splitting import climb
from ...system import chance
from ..averages import draw
from .targets import Evidence, Target

_PARTICLES, _SAMPLE = 500, 8192
# Where the probability is nearly flat, the rough value may be far off. A sample drawn for one value serves
# this far from it, and is drawn again beyond that.
_SAMPLE_REACH, _SAMPLES = 1.0, 3
_ROUGHLY, _CLOSELY = 0.3, 0.001  # in the log of the probability
_SPLITTING_ERROR = 2.0  # a factor that so many particles stay within
_FLOOR = 1e-4  # of the probability sought: how much lower one is need not be known
_NARROW = 1.6  # an end of the interval within this factor of the estimate moves in step with it

Curve = Callable[[float], float]  # the parameter -> a probability


@dataclass(frozen=True, eq=False)
class Family:
    """Events by a parameter t, which starts from 0 and is in units that matter to the probability."""

    at: Callable[[float], tuple[EventModel, Event]]
    value: Callable[[float], float]  # t in the user's units, rising with it
    bounds: tuple[float, float]


@dataclass(frozen=True, eq=False)
class _Root:
    t: float
    rising: (
        int  # 1 if the probability rises with t there, -1 if it falls, and 0 if t is only the nearest miss
    )


@dataclass(frozen=True, eq=False)
class Crossing(Target):
    """The target at the parameter where the probability is `level`, or else where it most plausibly is."""

    evidence: Evidence
    family: Family
    level: float
    root: _Root
    curve: Curve | None  # near the root; None if the estimate never crosses the level

    @property
    def hopeless(self) -> bool:
        return not self.root.rising

    @cached_property
    def _t(self) -> float:
        if self.curve is None:
            return np.nan
        found = self._where(self.level)
        return self.root.t if found is None else found

    @property
    def value(self) -> float:
        return self.family.value(self._t) if self.curve else np.nan

    @cached_property
    def interval(self) -> tuple[float, float]:
        if self.curve is None:
            return -np.inf, np.inf
        ends = sorted([self._end(1), self._t, self._end(-1)])[::2]
        low, high = (self.family.value(t) if np.isfinite(t) else t for t in ends)
        return low, high

    @property
    def standard_error(self) -> float | None:
        """Of the value, from integration alone."""
        if self.curve is None or not self.p > 0:
            return None
        moved = self._where(self.level * (1 + self.population.integrals.errors[0] / self.p))
        return None if moved is None else abs(self.family.value(moved) - self.value)

    def _where(self, level: float) -> float | None:
        """The sample gives the curve's shape, and the target, whose error is known, its height.

        None if the curve levels off before that, as where another way of failing takes over.
        """
        assert self.curve
        height = self.curve(self.root.t) / self.p if self.p > 0 else 1.0
        found = _refine(self.curve, level * (height or 1.0), self.root, self.family.bounds)
        return found.t if found.rising else None

    def _end(self, side: int) -> float:
        """Where the upper (1) or the lower (-1) end of the probability's interval meets the level."""
        ratio = self.p_interval[side > 0] / max(self.p, 1e-300)
        on_level = 1 / _NARROW < self.p / self.level < _NARROW
        if on_level and 1 / _NARROW < ratio < _NARROW:
            # What the upper end adds may lie in a doubtful region that does not shrink with the estimate.
            near = self._where(self.level * (2 - ratio if side > 0 else 1 / ratio))
            if near is not None:
                return near
        way, (low, high) = -side * self.root.rising, self.family.bounds
        level = min(self.level / _SPLITTING_ERROR**side, (1 + self.level) / 2)
        curve = _by_splitting(self.evidence, self.family, level, side)
        if side * (curve(self._t) - level) <= 0:  # the estimate jumps across the level
            return self._t
        found = _solve(curve, level, self._t, (self._t, high) if way > 0 else (low, self._t))
        return found.t if found.rising else way * np.inf


def crossing(evidence: Evidence, label: str, family: Family, level: float) -> Crossing:
    """`level` is at most a half."""
    rough, curve = _by_splitting(evidence, family, level, 0), None
    root = _solve(rough, level, 0.0, family.bounds)
    if root.rising:
        close, curve = _closely(evidence, family, level, root)
        root = close or root
    elif root.t and 1 / _SPLITTING_ERROR < rough(root.t) / level < _SPLITTING_ERROR:
        # So near a miss may be the error of splitting.
        rising = 1 if (level - rough(0.0)) * root.t > 0 else -1
        close, sampled = _closely(evidence, family, level, _Root(root.t, rising))
        root, curve = (close, sampled) if close else (root, None)
    if curve is None:
        # Far from the runs the models' doubt may be all that keeps the estimate from the level.
        hopeful = _by_splitting(evidence, family, level, -1 if rough(0.0) > level else 1)
        if (hopeful(0.0) > level) == (rough(0.0) > level):
            root = _solve(hopeful, level, 0.0, family.bounds)
        else:
            root = _Root(root.t, 1)
    target = evidence.target(label, *family.at(root.t))
    return Crossing(**vars(target), evidence=evidence, family=family, level=level, root=root, curve=curve)


def _closely(evidence: Evidence, family: Family, level: float, rough: _Root) -> tuple[_Root | None, Curve]:
    """The root near a rough one, if a sample shows any, and that sample's curve."""
    root, found = rough, None
    for _ in range(_SAMPLES):
        near, curve = root.t, _on_a_sample(evidence, family, root.t)
        if (close := _refine(curve, level, root, family.bounds)).rising:
            root = found = close
        if abs(root.t - near) <= _SAMPLE_REACH:
            break
    return found, curve


def _by_splitting(evidence: Evidence, family: Family, level: float, side: int) -> Curve:
    """The estimate (`side` 0) or an end of its interval, with the models' error as one more coordinate."""

    @cache
    def probability(t: float) -> float:
        (event_model, event), rng = family.at(t), evidence.stream(1)
        if side and (unknown := evidence.unknown(event)):
            event = any_of(event, unknown) if side > 0 else all_of(event, negate(unknown))

        def score(points: np.ndarray) -> np.ndarray:
            errors = -side * special.ndtri(TAIL * special.ndtr(-points[:, 0])) if side else points[:, 0]
            return event_model.excess(event, points[:, 1:], errors)

        start = rng.standard_normal((_PARTICLES, 1 + event_model.space.dimension))
        for top in climb(score, start, rng, keep=0.2):
            share = float(np.mean(top.scores > 0))
            if share >= 0.1 or top.probability < _FLOOR * level:
                break
        return top.probability * share

    return probability


def _on_a_sample(evidence: Evidence, family: Family, near: float) -> Curve:
    (event_model, event), rng = family.at(near), evidence.stream(2)
    points, weights = draw(cover(event_model, event, evidence.runs(event_model), rng), _SAMPLE, rng)

    @cache
    def probability(t: float) -> float:
        event_model, event = family.at(t)
        return float(weights @ chance(event, event_model.chances(event, points)))

    return probability


def _refine(curve: Curve, level: float, root: _Root, bounds: tuple[float, float]) -> _Root:
    """Only the way that the root's slope points. Far out the other way, doubt alone may reach the level."""
    upwards = (curve(root.t) < level) == (root.rising > 0)
    return _solve(curve, level, root.t, (root.t, bounds[1]) if upwards else (bounds[0], root.t), closely=True)


def _solve(
    curve: Curve, level: float, start: float, bounds: tuple[float, float], *, closely: bool = False
) -> _Root:
    """Steps that double go out from `start`, always on the side that is nearer to the level."""
    step, tolerance = (0.05, _CLOSELY) if closely else (1.0, _ROUGHLY)

    def gap(t: float) -> float:
        return float(np.log(max(curve(t) / level, _FLOOR)))

    def between(near: float, far: float) -> _Root:
        t = optimize.brentq(
            lambda t: gap(t) * (abs(gap(t)) > tolerance), near, far, xtol=1e-9, maxiter=20, disp=False
        )
        return _Root(t, 1 if (gap(far) - gap(near)) * (far - near) > 0 else -1)

    fronts, tried = {side: start for side in (-1, 1) if bounds[side > 0] != start}, [start]
    while fronts:
        side = min(fronts, key=lambda side: (abs(gap(fronts[side])), abs(fronts[side] - start)))
        near = fronts.pop(side)
        far = float(np.clip(start + side * max(step, 2 * abs(near - start)), *bounds))
        if gap(near) * gap(far) <= 0:
            return between(near, far)
        tried.append(far)
        if far not in bounds:
            fronts[side] = far
    # Between two limits the probability may dip below the level in a window that the steps went over.
    tried.sort()
    best = int(np.argmin([abs(gap(t)) for t in tried]))
    around, sign = (tried[max(best - 1, 0)], tried[min(best + 1, len(tried) - 1)]), np.sign(gap(start))
    dip = optimize.minimize_scalar(lambda t: sign * gap(t), bounds=around, options={"maxiter": 8}).x
    if sign * gap(dip) <= 0:
        return between(min(around, key=lambda t: abs(t - start)), dip)
    return _Root(min(dip, tried[best], key=lambda t: abs(gap(t))), 0)
