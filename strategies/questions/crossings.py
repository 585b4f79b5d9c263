"""The value of a parameter at which a probability is a given one, and its interval.

Subset simulation finds the value roughly, however far off it is. A fixed weighted sample, on which the
probability is a smooth function of the parameter, then finds it closely. The engine pins down the probability
at one value nearby, and the value's interval follows from that probability's.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import optimize, special

from ..estimation.cover import TAIL, cover
from ..estimation.probability import Probability, Query, runs_as_seeds
from ..estimation.sampled import FEWEST_DRAWS, REACH_FOR_A_SIDE, from_samples
from ..events import Event, all_of, any_of, negate
from ..models.event_model import EventModel
from ..samplers.splitting import climb
from ..state import Estimate, Interval
from ..system import chance
from .question import Evidence

_PARTICLES, _SAMPLE = 500, 8192
# Where the probability is nearly flat, the rough value may be far off. A sample drawn for one value serves
# this far from it, and is drawn again beyond that.
_SAMPLE_REACH, _SAMPLES = 1.0, 3
_ROUGHLY, _CLOSELY = 0.3, 0.001  # in the log of the probability
_SPLITTING_ERROR = 2.0  # a factor that so many particles stay within
_FLOOR = 1e-4  # of the probability sought: how much lower one is need not be known
_NARROW = 1.6  # an end of the interval within this factor of the estimate moves in step with it
# Runs count only for the value that they were made for. So it is kept while the probability there is within
# this factor of the one sought, or within the second once sampling has begun.
_KEPT_WITHIN, _KEPT_FOR_SAMPLES = 1.15, 3.0

Curve = Callable[[float], float]  # the parameter t -> a probability


@dataclass(frozen=True, eq=False)
class Family:
    """Probabilities by a value, which is `start` + `unit` * t. A unit is a step that matters to them."""

    at: Callable[[float], tuple[Query, EventModel]]
    start: float
    unit: float
    bounds: tuple[float, float]  # of t

    def value(self, t: float) -> float:
        return self.start + self.unit * t

    def parameter(self, value: float) -> float:
        return (value - self.start) / self.unit


@dataclass(frozen=True, eq=False)
class _Root:
    t: float
    rising: int  # 1 if the probability rises with t there, -1 if it falls, 0 if t is only the nearest miss


@dataclass(frozen=True, eq=False)
class _Search:
    """It works on the rarer side: with the complements, if the probability sought is above a half."""

    evidence: Evidence
    family: Family
    sought: float

    @property
    def level(self) -> float:
        return self.rarer(self.sought)

    def rarer(self, p: float) -> float:
        return 1 - p if self.sought > 0.5 else p

    def event(self, t: float, side: int = 0) -> tuple[EventModel, Event]:
        """For an end of the interval, a region where the solver crashes counts for that `side`."""
        query, event_model = self.family.at(self.family.value(t))
        event = negate(query.resolved(event_model)) if self.sought > 0.5 else query.resolved(event_model)
        if side and (crash := event_model.crash) and not query.counts_crashes:
            event = any_of(event, crash) if side > 0 else all_of(event, negate(crash))
        return event_model, event

    def roughly(self, level: float, side: int) -> Curve:
        """The estimate (`side` 0) or an end of its interval, with the surrogates' error as a coordinate."""

        @cache
        def probability(t: float) -> float:
            (event_model, event), rng = self.event(t, side), self.evidence.stream(1)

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

    def closely(self, rough: _Root) -> tuple[_Root | None, Curve]:
        """The root near a rough one, if a sample shows any, and that sample's curve."""
        root, found = rough, None
        for _ in range(_SAMPLES):
            near, curve = root.t, self._on_a_sample(root.t)
            if (close := _refine(curve, self.level, root, self.family.bounds)).rising:
                root = found = close
            if abs(root.t - near) <= _SAMPLE_REACH:
                break
        return found, curve

    def _on_a_sample(self, near: float) -> Curve:
        (event_model, event), rng = self.event(near), self.evidence.stream(2)
        runs = runs_as_seeds(event_model, self.evidence.observations.x)
        points, weights = cover(event_model, event, runs, rng).draw(_SAMPLE, rng)

        @cache
        def probability(t: float) -> float:
            event_model, event = self.event(t)
            return float(weights @ chance(event, event_model.chances(event, points)))

        return probability

    def value_to_run_at(self, root: _Root, curve: Curve, *, close: bool) -> float:
        """The latest runs' value if it still serves, or else the root. Samples correct the curve's height."""
        family, evidence = self.family, self.evidence
        latest = evidence.latest(family.at(family.start)[0].subject.name)
        if latest is None:
            return family.value(root.t)
        (value,), t = latest.at, family.parameter(latest.at[0])
        sampled = from_samples(evidence.setup, family.at(value)[0], evidence.observations)
        if close and sampled and sampled.count >= FEWEST_DRAWS and sampled.rarer > 0:
            low, high = sampled.interval(sampled.expected, REACH_FOR_A_SIDE)
            level = self.level * curve(t) / self.rarer(sampled.p)
            moved = _refine(curve, level or self.level, root, family.bounds)
            return value if low <= self.sought <= high else family.value(moved.t)
        factor = _KEPT_FOR_SAMPLES if sampled else _KEPT_WITHIN if close else _SPLITTING_ERROR
        kept = curve(root.t) / factor <= curve(t) <= curve(root.t) * factor
        return value if kept else family.value(root.t)


@dataclass(frozen=True, eq=False)
class Crossing(Probability):
    """The probability where it is about the one sought, or else where that is most plausible."""

    search: _Search
    root: _Root
    curve: Curve | None  # near the root; None if the estimate never crosses the probability sought

    def reading(self, estimate: Estimate) -> tuple[float, Interval, float | None]:
        """The value, its interval and its standard error, given the engine's estimate of this probability."""
        if self.curve is None:
            return np.nan, (-np.inf, np.inf), None
        search, p = self.search, self.search.rarer(estimate.p)
        t = self._where(p, search.level)
        t = self.root.t if t is None else t
        lower, upper = sorted(map(search.rarer, estimate.interval))
        sampled = estimate.interval_kind == "sampling"
        ends = sorted([self._end(t, p, upper, 1, sampled), t, self._end(t, p, lower, -1, sampled)])
        moved = self._where(p, search.level * (1 + estimate.standard_error / p)) if p > 0 else None
        low, value, high = map(search.family.value, (ends[0], t, ends[2]))
        return value, (low, high), None if moved is None else abs(moved - t) * search.family.unit

    def _where(self, p: float, level: float) -> float | None:
        """The sample gives the curve's shape, and the estimate `p`, whose error is known, its height.

        None if the curve levels off before that, as where another failure mode takes over.
        """
        assert self.curve
        height = self.curve(self.root.t) / p if p > 0 else 1.0
        found = _refine(self.curve, level * (height or 1.0), self.root, self.search.family.bounds)
        return found.t if found.rising else None

    def _end(self, t: float, p: float, end: float, side: int, sampled: bool) -> float:
        """Where the upper (1) or the lower (-1) `end` of the probability's interval meets the level."""
        level, ratio, way = self.search.level, end / max(p, 1e-300), -side * self.root.rising
        if sampled:
            near = self._where(p, level / ratio) if ratio > 0 else None
            return way * np.inf if near is None else near
        if 1 / _NARROW < p / level < _NARROW and 1 / _NARROW < ratio < _NARROW:
            # What the upper end adds may lie in an uncertain region that does not shrink with the estimate.
            near = self._where(p, level * (2 - ratio if side > 0 else 1 / ratio))
            if near is not None:
                return near
        level, (low, high) = min(level / _SPLITTING_ERROR**side, (1 + level) / 2), self.search.family.bounds
        curve = self.search.roughly(level, side)
        if side * (curve(t) - level) <= 0:  # the estimate jumps across the level
            return t
        found = _solve(curve, level, t, (t, high) if way > 0 else (low, t))
        return found.t if found.rising else way * np.inf


def crossing(evidence: Evidence, family: Family, sought: float) -> Crossing:
    search = _Search(evidence, family, sought)
    level, curve = search.level, None
    rough = guide = search.roughly(level, 0)
    root = _solve(rough, level, 0.0, family.bounds)
    if root.rising:
        close, curve = search.closely(root)
        root = close or root
    elif root.t and 1 / _SPLITTING_ERROR < rough(root.t) / level < _SPLITTING_ERROR:
        # So near a miss may be the error of subset simulation.
        close, sampled = search.closely(_Root(root.t, 1 if (level - rough(0.0)) * root.t > 0 else -1))
        root, curve = (close, sampled) if close else (root, None)
    if curve is not None:
        value = search.value_to_run_at(root, curve, close=True)
        found = evidence.probability(*family.at(value))
        # The curve's sample may have missed a mode that takes over there.
        on_level = 1 / _KEPT_FOR_SAMPLES < search.rarer(found.p) / level < _KEPT_FOR_SAMPLES
        if on_level or not found.trusted:
            return Crossing(
                **vars(found), search=search, root=replace(root, t=family.parameter(value)), curve=curve
            )
    # Far from the runs the surrogates' uncertainty may be all that keeps the estimate from the level.
    hopeful = search.roughly(level, -1 if rough(0.0) > level else 1)
    if (hopeful(0.0) > level) == (rough(0.0) > level):
        root, guide = _solve(hopeful, level, 0.0, family.bounds), hopeful
    query, event_model = family.at(search.value_to_run_at(root, guide, close=False))
    # That no value will do is a verdict on the most hopeful one, and is tested as any verdict is.
    found = evidence.probability(replace(query, target=sought), event_model)
    return Crossing(**vars(found), search=search, root=root, curve=None)


def _refine(curve: Curve, level: float, root: _Root, bounds: tuple[float, float]) -> _Root:
    """Only the way that the root's slope points. The other way, uncertainty alone may reach the level."""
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
