"""What the runs of one output show before any model is fitted: a jump, a plateau, a remote limit."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import distance

from surrogate.arrays import Array
from surrogate.likelihood import Data
from surrogate.scaling import Scaling
from surrogate.trends import trend_size

from ..events import Limit, Span, limits
from ..memo import milestone
from ..state import Rows, Setup
from .crashes import TWIN
from .plateaus import SMALLEST, on_plateau, values_to_model

T = TypeVar("T")

# The kind of model is chosen anew each time the runs have grown by this much. Sooner, it seldom changes.
_EARLY, _LATE = (10, 1.18), (70, 1.35)  # from so many runs on, and the growth
# Times the slope to a run's neighbours. A ripple may be this steep, and noise is far steeper.
_STEEPER = 30.0
_RUNS_ON_STAIRS = 35  # beyond 2 an input: the design and the criterion's trial, which find the right stair
_FEWEST_ACROSS = 4
LEAST_STEP = 0.02  # of the runs' spread: a smaller step in the output passes for rounding


def fewest_rows(setup: Setup) -> int:
    """Values and derivatives without which there is no model."""
    return trend_size(setup.trend or "constant", setup.space.dimension) + 2


def twins(setup: Setup, x: Array) -> NDArray[np.intp]:
    """The pairs (m, 2) of runs that are as near as a run and its second try."""
    points = setup.scaling.apply(x)
    return np.argwhere(np.triu(distance.squareform(distance.pdist(points)) < TWIN, 1))


@dataclass(frozen=True, eq=False)
class Output:
    """One output's successful runs, and the limits that its surrogate is for."""

    setup: Setup
    number: int
    limits: tuple[Limit, ...]
    x: Array
    observed: Array
    gradients: Array | None
    refined: bool = False  # whether a criterion has had time to find the threshold
    may_sample: bool = True  # whether importance sampling can make up for a surrogate that is not trusted
    every_level: bool = False  # whether other thresholds will be asked about too, as for a quantile
    part: str = ""  # tells a subset of the runs from the whole, in the memo
    array: Rows | None = None  # if the output is the worst row of one
    span: Span = ()  # the rows that `array` holds, if they are only some of the simulator's
    foretold: tuple[float, ...] = ()  # the values of the runs for which a prediction was recorded

    @cached_property
    def thresholds(self) -> Array:
        return np.array([one.threshold for one in self.limits])

    @cached_property
    def y(self) -> Array:
        """The values that the model is given: those observed, unless they would mislead it."""
        return values_to_model(self.observed, self.limits, plateaus=not self.every_level)

    @cached_property
    def plateau(self) -> float | None:
        """A threshold that runs gave exactly, if this is more than the rounding of a continuous output."""
        moved = np.abs(self.y - self.observed) > LEAST_STEP * np.ptp(np.quantile(self.y, [0.1, 0.9]))
        levels = (one.threshold for one in self.limits if on_plateau(self.observed[moved], one))
        return next(levels, None)

    @property
    def noise(self) -> float:
        return self.setup.noise[self.number] if isinstance(self.setup.noise, tuple) else 0.0

    @property
    def noisy(self) -> bool:
        return self.setup.noisy(self.number)

    @property
    def free(self) -> bool:
        """Whether the user has left the form of the surrogate to us."""
        return self.setup.kernel is None and self.setup.trend is None and self.setup.model is None

    @property
    def rows(self) -> int:
        """The number of values and derivatives."""
        return len(self.y) + (0 if self.gradients is None else int(np.isfinite(self.gradients).sum()))

    @cached_property
    def scalings(self) -> tuple[Scaling, ...]:
        """The scales that a model may see the inputs on. A user's trend or kernel is about the plain one."""
        setup = self.setup
        free = setup.warp and setup.trend in (None, "constant") and isinstance(setup.kernel, str | None)
        return (setup.scaling, setup.log_scaling) if free and setup.log_scaling else (setup.scaling,)

    def data(self, scale: int = 0) -> Data:
        """The runs on `scalings[scale]`."""
        return self._data[scale]

    @cached_property
    def _data(self) -> tuple[Data, ...]:
        trend = self.setup.trend or "constant"
        return tuple(Data.of(one, trend, self.x, self.y, self.gradients, self.noise) for one in self.scalings)

    def only(self, runs: Any) -> "Output":
        gradients = None if self.gradients is None else self.gradients[runs]
        array = self.array and self.array.only(runs)
        return replace(self, x=self.x[runs], observed=self.observed[runs], gradients=gradients, array=array)

    def within(self, span: Span) -> "Output":
        """The worst of some of its rows."""
        assert self.array
        array = self.array.within(span)
        return replace(self, observed=array.worst, array=array, span=span)

    def thinned(self, rows: int) -> "Output":
        """Evenly spaced runs with about that many rows, if there are more."""
        if self.rows <= rows:
            return self
        count = int(rows / self.rows * len(self.y)) + 1
        fewer = self.only(np.unique(np.linspace(0, len(self.y) - 1, max(count, 2), dtype=int)))
        return self if fewer.flat else fewer

    def at_milestone(self, search: Callable[["Output"], T]) -> T:
        """`search` of the runs up to the latest milestone, which is remembered until the next."""
        head = self.only(slice(milestone(len(self.y), *(_EARLY if len(self.y) < _LATE[0] else _LATE))))
        too_few = head.flat or head.rows < fewest_rows(self.setup) + 2
        return (self if too_few else head).remembered(search)

    def remembered(self, search: Callable[["Output"], T]) -> T:
        arrays = self.x, self.y, self.gradients, self.thresholds, np.array([self.leaps, self.classified])
        # The study's own limits keep a slot, and the latest other question has the second.
        own = set(self.limits) <= set(limits(self.setup.event))
        slot = search.__name__, self.number, self.span, self.part, own
        return self.setup.memo.get(slot, arrays, lambda: search(self))

    @cached_property
    def repeats(self) -> bool | None:
        """Whether runs at all but the same point gave all but the same value. None without such runs."""
        pairs, points = twins(self.setup, self.x), self.setup.scaling.apply(self.x)
        for first, again in pairs:
            gaps, steps = np.linalg.norm(points - points[first], axis=1), np.abs(self.y - self.y[first])
            near = np.argsort(np.where(gaps > TWIN, gaps, np.inf))[: min(5, int((gaps > TWIN).sum()))]
            # A ripple may be far steeper than the neighbours show, and printed digits make small steps too.
            shares = np.maximum(_STEEPER * gaps[again] / gaps[near], LEAST_STEP)
            if len(near) and steps[again] > (shares * steps[near]).max():
                return False
        return True if len(pairs) else None

    @property
    def random(self) -> bool:
        """Whether the simulator is said to draw random numbers, or has been seen to."""
        return self.setup.random or (not self.noisy and self.repeats is False and not self.jumps)

    @cached_property
    def flat(self) -> bool:
        """Whether the runs have shown no variation at all."""
        slopes = self.gradients is not None and np.nan_to_num(self.gradients).any()
        return not (slopes or self.noise or np.ptp(self.y) > 1e-13 * max(np.abs(self.y).max(), SMALLEST))

    @cached_property
    def _gaps(self) -> list[tuple[float, int, bool]]:
        """At each threshold with runs on both sides: the gap between them as a share of the runs' spread,
        the runs on the emptier side, and whether the nearest value recurs on each side, as on a stair."""
        spread = np.ptp(np.quantile(self.y, [0.1, 0.9])) or SMALLEST
        sides = [(self.y[self.y <= level], self.y[self.y > level]) for level in self.thresholds]
        return [
            (
                (above.min() - below.max()) / spread,
                min(len(below), len(above)),
                min((below == below.max()).sum(), (above == above.min()).sum()) > 1,
            )
            for below, above in sides
            if len(below) and len(above)
        ]

    @cached_property
    def steep(self) -> bool:
        """Whether runs lie on both sides of its one threshold, and few of them near it, as across a cliff."""
        if not self.refined or not self._gaps or self._gaps[0][1] < _FEWEST_ACROSS:
            return False
        distances = np.abs(self.y - self.thresholds[0])
        return bool(np.quantile(distances, 0.25) > np.median(distances) / 3)

    @cached_property
    def leaps(self) -> bool:
        """Whether the criterion has sought a threshold from both sides, and still left a wide gap there."""
        # With several outputs the criterion may have had no reason to approach this one's threshold.
        crossings = 5 if len(self.setup.output_names) == 1 and not self.span else 10
        return self.refined and any(gap > 0.4 and fewest >= crossings for gap, fewest, _ in self._gaps)

    @cached_property
    def pass_fail(self) -> bool:
        """Whether the runs have given just two values, one on each side of a threshold."""
        return len(self.y) > 4 and len(np.unique(self.observed)) == 2 and bool(self._gaps)

    @property
    def classified(self) -> bool:
        """Whether only each run's side is modelled. Only importance sampling gives an interval then."""
        # Beside a plateau there is a continuous side to follow.
        two_sided = self.pass_fail or (self.leaps and self.plateau is None)
        # The heights of stairs lead to the threshold sooner, but then only blur where its own step is.
        two_sided |= self._stairs and len(self.y) >= _RUNS_ON_STAIRS + 2 * self.x.shape[1]
        return two_sided and self.may_classify

    @property
    def may_classify(self) -> bool:
        return self.one_level and self.free and self.may_sample

    @property
    def one_level(self) -> bool:
        return len(self.thresholds) == 1 and not self.every_level

    @cached_property
    def jumps(self) -> bool:
        return self.plateau is not None or self.leaps or self.pass_fail or self._stairs

    @property
    def _stairs(self) -> bool:
        return any(stair and gap > LEAST_STEP for gap, _, stair in self._gaps)

    @cached_property
    def remoteness(self) -> float:
        """How many times its observed range the output is from its nearest limit."""
        low, middle, high = np.quantile(self.y, [0, 0.5, 1])
        gap = float(np.maximum(self.thresholds - high, low - self.thresholds).min())
        if gap <= 0 or self.flat:
            return 0.0 if gap <= 0 else np.inf
        reach = high - low + 4 * self.noise
        if self.gradients is not None:
            slopes = np.nan_to_num(self.gradients) / self.setup.scaling.slopes(self.x)
            reach = max(reach, 8 * np.linalg.norm(slopes, axis=1).max())
        # A lopsided output may be growing exponentially.
        lesser, greater = sorted([high - middle, middle - low])
        return gap / reach * (lesser / greater if greater else 1.0)
