"""How many runs each kind of interval would take, and so whether to draw the next ones.

The model's doubt, log(1 + the relative half-width), is taken to shrink as a power of the runs, at the rate
that it has lately. Convex order must wait until that doubt is small. Drawn runs average it away, as its
square over their number.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..estimation.drawn import FEWEST_DRAWS, REACH, Drawn
from ..estimation.population import Population
from ..state import Purpose
from ..system import chance

# The first is the rate of a smooth output just after the initial design.
_USUAL_RATE, _SLOWEST, _FASTEST = 3.5, 0.1, 6.0
_RUNS_FOR_A_RATE = 10  # with so many, the measured rate has mostly taken over from that
_CAUTION = 1.35  # the variance of a draw, over what it would be with every run where the model is unsure


@dataclass(frozen=True)
class Forecast:
    runs: int
    half_width: float  # of the convex-order interval, relative to the rarer outcome
    variance: float  # of the next drawn run's estimate, likewise
    rate: float

    def by_convex_order(self, tolerance: float) -> float:
        return self.runs * float(max(1, np.log1p(self.half_width) / np.log1p(tolerance))) ** (1 / self.rate)

    def by_draws(self, tolerance: float, drawn: Drawn | None) -> float:
        precision, variance = self._so_far(drawn)
        lacking = max(0.0, (REACH / tolerance) ** 2 - precision)
        by_variance = self.runs * (1 + self._power * lacking * variance / self.runs) ** (1 / self._power)
        return max(by_variance, self.runs + FEWEST_DRAWS - (drawn.count if drawn else 0))

    def half_width_at(self, runs: int, drawn: Drawn | None, *, may_draw: bool) -> float:
        growth, (precision, variance) = max(1.0, runs / self.runs), self._so_far(drawn)
        precision += self.runs * (growth**self._power - 1) / self._power / variance
        by_draws = REACH / np.sqrt(precision) if may_draw and precision else np.inf
        return float(min(np.expm1(np.log1p(self.half_width) / growth**self.rate), by_draws))

    @property
    def _power(self) -> float:
        """Drawn runs teach the model less than chosen ones, so a fast rate is not counted on."""
        return 1 + 2 * min(self.rate, 1.0)

    def _so_far(self, drawn: Drawn | None) -> tuple[float, float]:
        """The inverse of the drawn runs' relative variance, and the variance to expect of the next."""
        if not drawn or drawn.rarer <= 0 or not drawn.error:
            return 0.0, self.variance
        return (drawn.rarer / drawn.error) ** 2, self.variance * min(drawn.dispersion, 3.0)


def foresee(population: Population, purposes: Sequence[Purpose], variance: float | None) -> Forecast:
    """`variance` is that of the next draw, if it is known."""
    integrals = population.integrals
    if variance is None:
        chances = chance(population.event, population.chances)
        variance = _CAUTION * float(population.weights @ np.sqrt(chances * (1 - chances))) ** 2
    rate = _rate(purposes, integrals.half_width, integrals.mean)
    return Forecast(
        len(purposes), integrals.half_width / integrals.mean, max(variance / integrals.mean**2, 1e-6), rate
    )


def _rate(purposes: Sequence[Purpose], half_width: float, rarer: float) -> float:
    """From the intervals that the later half of the runs put to the test."""
    tested = [(i, one.interval) for i, one in enumerate(purposes) if one.interval and not one.goal]
    history = [(i, (high - low) / 2) for i, (low, high) in tested if i >= len(purposes) / 2 and high > low]
    if len(history) < 4 or half_width <= 0:
        return _USUAL_RATE
    runs, widths = np.transpose([*history, (len(purposes), half_width)])
    runs, widths = np.log(runs), np.log(np.log1p(widths / rarer))
    # The ends' medians, since one surprise can widen the interval tenfold for a step.
    third = len(runs) // 3 + 1
    slope = (np.median(widths[:third]) - np.median(widths[-third:])) / (
        runs[-third:].mean() - runs[:third].mean()
    )
    trust = 1 - np.exp(-len(history) / _RUNS_FOR_A_RATE)
    return float(np.exp(trust * np.log(np.clip(slope, _SLOWEST, _FASTEST) / _USUAL_RATE)) * _USUAL_RATE)
