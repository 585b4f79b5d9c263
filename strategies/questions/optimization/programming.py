"""The cheapest design near a start under smooth constraints: SQP, and branch and bound for listed values."""

import itertools
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import optimize

from surrogate.arrays import Array

from .designs import Designs

# From designs (m, k) to how far each is on the safe side of each constraint, (m, c), in reliability index.
Reserves = Callable[[Array], Array]

_STEP = 1e-4  # of a range, in a difference. A shorter one would show the rounding of a kriging sd
_PRECISION, _EVALUATIONS = 1e-5, 30
_FIRST_STEP = 0.3  # of the ranges: a longer one may leap over what the start was chosen to show
_SLACK = 0.005  # of a reliability index: under 2% of p
_INSIDE = 1e-5  # of the ranges: the cheap constraints are met by this much, so that rounding breaks none
_MOST_NODES = 60


@dataclass(frozen=True, eq=False)
class Solution:
    design: Array
    cost: float
    shortfall: float  # of the worst reserve: 0 if all are met, and infinite if a cheap constraint is not

    @property
    def feasible(self) -> bool:
        return not self.shortfall

    @property
    def rank(self) -> tuple[float, float]:
        """The lower the better."""
        return self.shortfall, self.cost


def judged(designs: Designs, reserves: Reserves, design: Array, slack: float = _SLACK) -> Solution:
    figures, shortfall = designs.at(design[None])[0], -float(reserves(design[None]).min(initial=0.0))
    return Solution(
        design, float(figures[0]), shortfall * (shortfall > slack) if designs.admits(figures) else np.inf
    )


def best_of(*solutions: Solution) -> Solution:
    return min(solutions, key=lambda one: one.rank)


def cheapest_near(designs: Designs, reserves: Reserves, start: Array) -> Solution:
    """If it finds none that meets the constraints, the one that comes nearest."""
    best = judged(designs, reserves, designs.nearest(start))
    nodes = [(designs.low, designs.high, start)]
    for _ in range(_MOST_NODES):
        low, high, start = nodes.pop()
        found = relaxed(designs, reserves, start, low, high)
        below, above = designs.around(found.design)
        if not found.feasible or (below == above).all():
            best = best_of(best, judged(designs, reserves, designs.nearest(found.design)))
        elif found.rank < best.rank:
            j = int(((above - below) / (designs.high - designs.low)).argmax())
            here = np.arange(len(low)) == j
            halves = [
                (low, np.where(here, below, high), found.design),
                (np.where(here, above, low), high, found.design),
            ]
            # The costlier half first: it is the likelier to hold a safe design, which then prunes the rest.
            nodes += sorted(halves, key=lambda half: designs.cost(half[2].clip(*half[:2])))
        if not nodes:
            break
    return best


def relaxed(designs: Designs, reserves: Reserves, start: Array, low: Array, high: Array) -> Solution:
    """Within these bounds, as if a listed variable could take any value between."""
    first = judged(designs, reserves, start.clip(low, high))
    if not (low < high).any():
        return first
    program = _Program(designs, reserves, low, high)
    if not first.feasible:
        first = best_of(first, judged(designs, reserves, program.safest(first.design)))
    if not first.feasible:
        return first
    end = judged(designs, reserves, program.cheapest(first.design))
    # At a kink the method may stop just outside. The way back to a feasible design then holds a good one.
    way = (end.design + share * (first.design - end.design) for share in (0, *2.0 ** np.arange(-10, 0)))
    return best_of(
        first, next((one for design in way if (one := judged(designs, reserves, design)).feasible), first)
    )


class _Program:
    """In coordinates t, which are the free variables in units of their ranges."""

    def __init__(self, designs: Designs, reserves: Reserves, low: Array, high: Array) -> None:
        self.designs, self.reserves, self.low, self.high = designs, reserves, low, high
        self.free, self.widths = low < high, (designs.high - designs.low)[low < high]
        self.ends, self.figures = (high - low)[self.free] / self.widths, len(designs.scales)
        self._remembered = lru_cache(maxsize=2)(self._evaluated)

    def cheapest(self, start: Array) -> Array:
        t = self._coordinates(start)
        unit = float(np.linalg.norm(self._at(t)[1][0])) / _FIRST_STEP or 1.0
        t = _minimised(
            lambda t: (self._at(t)[0][0] / unit, self._at(t)[1][0] / unit),
            lambda t: (self._at(t)[0][1:], self._at(t)[1][1:]),
            t,
            self.ends,
        )
        return self._design(t)

    def safest(self, start: Array) -> Array:
        """The shortfall is one more coordinate. Its unit is about what a range can change it by."""
        t = self._coordinates(start)
        values, slopes = (part[1:] for part in self._at(t))
        eased = np.arange(len(values)) >= self.figures - 1
        worst = np.where(eased, values, np.inf).argmin() if eased.any() else None
        unit = 1.0 if worst is None else max(float(np.linalg.norm(slopes[worst])), -values[worst], _PRECISION)

        def constraints(point: Array) -> tuple[Array, Array]:
            values, slopes = self._at(point[:-1])
            return values[1:] + unit * eased * point[-1], np.column_stack([slopes[1:], unit * eased])

        aim, lacking = np.eye(len(t) + 1)[-1], -values[eased].min(initial=0.0) / unit
        point = _minimised(
            lambda point: (point[-1], aim), constraints, np.append(t, lacking), np.append(self.ends, np.inf)
        )
        return self._design(point[:-1])

    def _coordinates(self, design: Array) -> Array:
        return (design - self.low)[self.free] / self.widths

    def _design(self, t: Array) -> Array:
        design = self.low.copy()
        design[self.free] += t * self.widths
        return design.clip(self.low, self.high)

    def _at(self, t: Array) -> tuple[Array, Array]:
        return self._remembered(tuple(t.clip(0, self.ends)))

    def _evaluated(self, point: tuple[float, ...]) -> tuple[Array, Array]:
        """The cost and then all the constraints, (c,), and their slopes (c, f), scaled for `_PRECISION`."""
        t = np.array(point)
        steps = np.minimum(_STEP, self.ends / 2)
        steps = np.where(t + steps > self.ends, -steps, steps)
        designs = np.array([self._design(one) for one in (t, *(t + np.diag(steps)))])
        figures = self.designs.at(designs) / self.designs.scales * (10 * _PRECISION / _INSIDE)
        table = np.hstack([figures, self.reserves(designs) * (2 * _PRECISION / _SLACK)])
        values, slopes = table[0], (table[1:] - table[0]).T / steps
        cheap = slice(1, self.figures)
        values[cheap] -= _INSIDE * np.abs(slopes[cheap][:, ~self.designs.listed[self.free]]).sum(axis=1)
        return values, slopes


def _minimised(
    aim: Callable[[Array], tuple[float, Array]],
    constraints: Callable[[Array], tuple[Array, Array]],
    start: Array,
    ends: Array,
) -> Array:
    """On a rough surrogate the line search may fail over and over, so the evaluations are limited too."""
    evaluations, path = itertools.count(), [start]

    def counted(t: Array) -> float:
        next(evaluations)
        return aim(t)[0]

    def watch(t: Array) -> None:
        path.append(t.copy())
        if next(evaluations) > _EVALUATIONS + 4 * len(start):
            raise StopIteration

    with warnings.catch_warnings(), suppress(StopIteration):
        warnings.filterwarnings("ignore", "Values in x were outside bounds")  # by rounding, and clipped
        found = optimize.minimize(
            counted,
            start,
            jac=lambda t: np.ascontiguousarray(aim(t)[1]),
            method="SLSQP",
            bounds=optimize.Bounds(np.zeros(len(ends)), ends),
            constraints={
                "type": "ineq",
                "fun": lambda t: constraints(t)[0],
                "jac": lambda t: constraints(t)[1],
            },
            callback=watch,
            options={"ftol": _PRECISION},
        )
        path.append(found.x)
    return path[-1] if np.isfinite(path[-1]).all() else start


def cheapest_admissible(designs: Designs) -> Solution:
    """Whatever its reliability. It is not feasible if no design is found that meets the cheap constraints."""
    cloud = designs.cloud(np.random.default_rng(0))
    figures = designs.at(cloud)
    violations = -np.minimum(figures[:, 1:] / designs.scales[1:], 0).sum(axis=1)
    for start in cloud[np.lexsort([figures[:, 0], violations])[: _MOST_NODES // 6]]:
        found = cheapest_near(designs, lambda some: np.zeros((len(some), 0)), start)
        if found.feasible:
            break
    return found
