"""How many runs each kind of interval would take, and so whether to sample the next ones.

The surrogate's uncertainty, log(1 + the relative half-width), is taken to shrink as a power of the runs, at
the rate that it has lately. Convex order must wait until it is small. Importance sampling averages it away,
as its square over the number of samples.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..estimation.population import Population
from ..estimation.sample import spreads
from ..estimation.sampled import FEWEST_DRAWS, REACH, Sampled
from ..state import Purpose, Subject
from ..system import chance

# The first is the rate of a smooth output just after the initial design.
_USUAL_RATE, _SLOWEST, _FASTEST = 3.5, 0.1, 6.0
_RUNS_FOR_A_RATE = 10  # with so many, the measured rate has mostly taken over from that
_CAUTION = 1.35  # the variance of a sample, over what it would be with every run where the model is unsure


@dataclass(frozen=True)
class Forecast:
    runs: int
    half_width: float  # of the convex-order interval, relative to the rarer outcome
    variance: float  # of the next sampled run's estimate, likewise
    rate: float

    def by_convex_order(self, tolerance: float) -> float:
        return self.runs * float(max(1, np.log1p(self.half_width) / np.log1p(tolerance))) ** (1 / self.rate)

    def by_sampling(self, tolerance: float, sampled: Sampled | None) -> float:
        precision, variance = self._so_far(sampled)
        lacking = max(0.0, (REACH / tolerance) ** 2 - precision)
        by_variance = self.runs * (1 + self._power * lacking * variance / self.runs) ** (1 / self._power)
        return max(by_variance, self.runs + FEWEST_DRAWS - (sampled.count if sampled else 0))

    def half_width_at(self, runs: int, sampled: Sampled | None, *, may_sample: bool) -> float:
        growth, (precision, variance) = max(1.0, runs / self.runs), self._so_far(sampled)
        precision += self.runs * (growth**self._power - 1) / self._power / variance
        by_sampling = REACH / np.sqrt(precision) if may_sample and precision else np.inf
        return float(min(np.expm1(np.log1p(self.half_width) / growth**self.rate), by_sampling))

    @property
    def _power(self) -> float:
        """Sampled runs teach the model less than chosen ones, so a fast rate is not counted on."""
        return 1 + 2 * min(self.rate, 1.0)

    def _so_far(self, sampled: Sampled | None) -> tuple[float, float]:
        """The inverse of the sampled runs' relative variance, and the variance to expect of the next."""
        if not sampled or sampled.rarer <= 0 or not sampled.error:
            return 0.0, self.variance
        return (sampled.rarer / sampled.error) ** 2, self.variance * min(sampled.dispersion, 3.0)


def foresee(
    population: Population, subject: Subject, purposes: Sequence[Purpose], variance: float | None
) -> Forecast:
    """`variance` is that of the next sample, if it is known."""
    integrals = population.integrals
    if variance is None:
        chances = chance(population.event, population.chances)
        variance = _CAUTION * float(spreads(population.weights, chances).sum()) ** 2
    rate = _rate(subject, purposes, integrals.half_width, integrals.mean)
    return Forecast(
        len(purposes), integrals.half_width / integrals.mean, max(variance / integrals.mean**2, 1e-6), rate
    )


def _rate(subject: Subject, purposes: Sequence[Purpose], half_width: float, rarer: float) -> float:
    """From the intervals that the later half of the runs put to the test."""
    tested = [
        (i, interval)
        for i, one in enumerate(purposes)
        for known, interval in one.intervals
        if known.name == subject.name
    ]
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
