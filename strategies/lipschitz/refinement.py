"""Bernard's dyadic algorithm (4.3.3), taking the most probable undecided cell first (remark 4.3.2).

A run at a cell's centre bounds the outputs over the whole cell. The cell is then failed, or safe, or split.
"""

import heapq
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from surrogate.arrays import Array
from surrogate.inputs import InputSpace

from ..events import Event, Limit, combine
from .cells import Cell, Partition

_ROUNDING = 1e-12  # relative, allowed for in the outputs and in the probabilities
_COMPARED = 1000  # a run is checked against this many of the first runs, and of the latest


@dataclass(frozen=True, eq=False)
class Slope:
    """An output changes by at most the norm of `rates * (x - x')`."""

    rates: Array  # (d,)
    order: float  # of the norm: 1, 2 or inf

    def reach(self, steps: Array) -> Array:
        return np.linalg.norm(self.rates * steps, ord=self.order, axis=-1)


class Contradiction(NamedTuple):
    """Between two runs, an output changes `excess` times as much as its Slope allows."""

    output: int
    runs: tuple[int, int]
    excess: float


class Refinement:
    """The cells so far. `take` gives those to run next, and `tell` records the outputs at their centres."""

    def __init__(self, space: InputSpace, event: Event, slopes: Sequence[Slope], budget: int) -> None:
        self._event, self._slopes = event, slopes
        widths = np.ptp([law.support for law in space.marginals], axis=1)
        self._partition = Partition(space, np.max([one.rates / one.reach(widths) for one in slopes], axis=0))
        self.whole = self._partition.whole
        self.failing: list[Cell] = []
        self.undecided = {self.whole: None}  # a set that keeps its order
        self.contradiction: Contradiction | None = None
        self.calls = 0
        self._x, self._y = np.empty((budget, space.dimension)), np.empty((budget, len(slopes)))
        self._order = itertools.count()
        self._queue = [(-1.0, next(self._order), self.whole)]
        # Exact sums: the undecided mass falls from 1 to far below the rounding error of 1.
        self._failing_mass, self._undecided_mass = Fraction(0), Fraction(1)

    @property
    def runs(self) -> tuple[Array, Array]:
        return self._x[: self.calls].copy(), self._y[: self.calls].copy()

    @property
    def bounds(self) -> tuple[float, float]:
        """The failing cells' probability, and that with the undecided ones'. Exact for independent inputs."""
        lower, upper = float(self._failing_mass), float(self._failing_mass + self._undecided_mass)
        return min(lower, 1.0) * (1 - _ROUNDING), min(upper * (1 + _ROUNDING), 1.0)

    def take(self, count: int) -> list[Cell]:
        """Up to `count` of the most probable cells that await a run."""
        return [heapq.heappop(self._queue)[2] for _ in range(min(count, len(self._queue)))]

    def tell(self, cell: Cell, y: Array) -> None:
        """The outputs (k,) at a cell's centre. NaN decides nothing, so the cell is split."""
        self.check(cell.centre, y)
        reach = np.array([slope.reach(cell.half_widths) for slope in self._slopes])

        def excess(limit: Limit, side: int) -> Array:
            return limit.sign * (y[limit.output] - limit.threshold) + side * reach[limit.output]

        if combine(self._event, lambda limit: excess(limit, -1)) > 0:
            self.failing.append(cell)
            self._failing_mass += Fraction(cell.probability)
        elif not combine(self._event, lambda limit: excess(limit, 1)) <= 0:
            halves = self._partition.split(cell)
            if not halves:
                return
            for half in filter(lambda half: half.probability > 0, halves):
                self.undecided[half] = None
                self._undecided_mass += Fraction(half.probability)
                heapq.heappush(self._queue, (-half.probability, next(self._order), half))
        self._undecided_mass -= Fraction(cell.probability)
        del self.undecided[cell]

    def check(self, x: Array, y: Array) -> None:
        """Record a run, and compare it with earlier ones to see whether the slopes hold."""
        new = self.calls
        self._x[new], self._y[new] = x, y
        self.calls += 1
        earlier = np.r_[: min(new, _COMPARED), max(new - _COMPARED, _COMPARED) : new]
        for output, slope in enumerate(self._slopes):
            values = self._y[earlier, output]
            size = np.fmax.reduce(np.abs(values), initial=slope.reach(np.abs(x)))
            allowed = slope.reach(self._x[earlier] - x) + _ROUNDING * size + 1e-300
            excess = np.nan_to_num(np.abs(values - y[output]) / allowed)
            if excess.max(initial=0) > (self.contradiction.excess if self.contradiction else 1):
                self.contradiction = Contradiction(output, (int(earlier[excess.argmax()]), new), excess.max())
