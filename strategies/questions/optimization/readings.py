"""What else the surrogates say about an optimum: what holds it back, and what other targets would cost."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from surrogate.arrays import Array
from surrogate.threads import one_thread

from ...estimation.probability import Probability
from ...events import Event
from .lines import CAUTIOUS, LIKELY, Outlook
from .programming import Solution, relaxed
from .question import Step

_STARTS = 4
_ACTIVE = 1e-3  # of a cheap constraint's spread
_POINTS, _ANCHORS = 41, 5  # along each side of a map: designs, and those whose design points are found


@dataclass(frozen=True, eq=False)
class Readings:
    """None of them costs a run, and none is certified."""

    step: Step
    design: Array

    @one_thread()
    def costs(self, level: float) -> tuple[float, float, float]:
        """The least cost for this target, and a lower and an upper bound. NaN if no design will do."""
        search = self.step.search
        best = search.local(self.design, LIKELY, level)
        best = search.overall(best, LIKELY, level, _STARTS, self.step.evidence.stream(1))
        ends = [_cost(search.local(best.design, outlook, level)) for outlook in self._bounding]
        low, high = ends or (np.nan, np.nan)
        cost = _cost(best)
        return cost, float(np.fmin(low, cost) if ends else low), float(np.maximum(high, cost))

    @one_thread()
    def roughly(self, event: Event, *, at_optimum: bool = False) -> float:
        """The search's probability of a part of an event: at the design, or at the optimum near it."""
        design, target = self._optimum if at_optimum else self.design, self.step.question.target
        return float(
            special.ndtr(special.ndtri(target) - self.step.search.of_part(event, design, LIKELY, target))
        )

    @one_thread()
    def probability(self, event: Event, whole: Probability) -> Probability:
        """Of a part of the event of `whole`, which is one of the probabilities at the design."""
        query = replace(whole.query, event=event, counts_crashes=False)
        return self.step.evidence.probability(query, whole.event_model)

    @property
    def active_constraints(self) -> tuple[int, ...]:
        designs = self.step.question.designs
        slack = designs.at(self._optimum[None])[0, 1:] / designs.scales[1:]
        return tuple(np.flatnonzero(slack < _ACTIVE).tolist())

    @one_thread()
    def map(self, first: int, second: int) -> tuple[Array, Array, Array]:
        """Values of two variables, the others being the design's, and five tables by the second and first.

        They are the cost, the worst cheap constraint, and the reserve of reliability index: as estimated,
        at the least and at the most.
        """
        search, designs, target = self.step.search, self.step.question.designs, self.step.question.target
        (x, y), grid = self._grid(first, second, _POINTS)
        anchors = np.vstack([self.design, self._grid(first, second, _ANCHORS)[1]])
        nearest, figures = designs.distances(grid, anchors).argmin(axis=1), designs.at(grid)
        reserves = np.empty((3, len(grid)))
        for row, outlook in zip(reserves, (LIKELY, *(self._bounding[::-1] or (LIKELY, LIKELY))), strict=True):
            for number in np.unique(nearest):
                own = nearest == number
                row[own] = search.over(grid[own], anchors[number], outlook, target).min(axis=1)
        allowed = (figures[:, 1:] / designs.scales[1:]).min(axis=1, initial=1.0)
        return x, y, np.vstack([figures[:, 0], allowed, reserves]).reshape(5, len(y), len(x))

    @property
    def _bounding(self) -> tuple[Outlook, ...]:
        return (self.step.hopeful, CAUTIOUS) if self.step.trusted else ()

    @cached_property
    def _optimum(self) -> Array:
        """With no allowance for uncertainty or for round sizes, which would leave every limit some room."""
        search, designs = self.step.search, self.step.question.designs
        constraints = search.constraints(self.design, LIKELY, self.step.question.target)
        found = relaxed(designs, constraints, self.design, designs.low, designs.high)
        return found.design if found.feasible else self.design

    def _grid(self, first: int, second: int, count: int) -> tuple[list[Array], Array]:
        sides = []
        for one in (self.step.question.designs.variables[j] for j in (first, second)):
            rows = np.unique(np.linspace(0, len(one.values) - 1, count).round().astype(int))
            sides.append(np.take(one.values, rows) if one.values else np.linspace(one.low, one.high, count))
        grid = np.tile(self.design, (len(sides[0]) * len(sides[1]), 1))
        grid[:, first], grid[:, second] = (side.ravel() for side in np.meshgrid(*sides))
        return sides, grid


def _cost(found: Solution) -> float:
    return found.cost if found.feasible else np.nan
