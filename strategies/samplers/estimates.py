"""What a sampler concludes, and the intervals for sums of weights that most of them use."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from scipy import special

from surrogate.arrays import Array

Doubt = Literal[
    "unreached",
    "degenerate",
    "many_modes",
    "few_failures",
    "no_design_point",
    "unchecked",
    "budget",
    "extrapolated",
    "poor_fit",
]

ENDS = np.array([0.025, 0.975])
# Effective numbers of failures. Below the first, weights say nothing of the mass that they have not met.
_FOR_A_NUMBER, _FOR_TRUST = 5.0, 25.0


@dataclass(frozen=True)
class SampledEstimate:
    """A probability or a quantile, its 95% interval, and the reason not to trust them, if there is one."""

    value: float
    interval: tuple[float, float]
    standard_error: float | None = None
    doubt: Doubt | None = None
    warnings: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)

    def complement(self) -> "SampledEstimate":
        return replace(self, value=1 - self.value, interval=(1 - self.interval[1], 1 - self.interval[0]))

    def mirrored(self) -> "SampledEstimate":
        return replace(self, value=-self.value, interval=(-self.interval[1], -self.interval[0]))


class GaveUp(Exception):
    """A sampler has no number to offer."""

    def __init__(self, doubt: Doubt) -> None:
        super().__init__(doubt)
        self.doubt = doubt


@dataclass(frozen=True)
class Tally:
    """Running sums of weights over `count` samples, of which `hits` fell in a set. They stay logs.

    The variance comes from differences between neighbours. That suits independent samples, and also a blend,
    whose parts each give a fixed number of samples in a row.
    """

    count: int = 0
    hits: int = 0
    log_sum: float = -np.inf
    log_sum_of_squares: float = -np.inf
    log_variance: float = -np.inf  # of the sum
    log_largest: float = -np.inf

    def add(self, log_weights: Array, inside: NDArray[np.bool_]) -> "Tally":
        """With more samples, in the order they were made."""
        logs = np.where(inside, log_weights, -np.inf)
        largest, count = logs.max(initial=-np.inf), self.count + len(logs)
        if largest == -np.inf:
            return replace(self, count=count)
        weights = np.exp(logs - largest)
        steps = weights - np.roll(weights, 1)
        return Tally(
            count,
            self.hits + int(np.sum(logs > -np.inf)),
            np.logaddexp(self.log_sum, largest + np.log(weights.sum())),
            np.logaddexp(self.log_sum_of_squares, 2 * largest + np.log(weights @ weights)),
            np.logaddexp(self.log_variance, 2 * largest + np.log(max(steps @ steps / 2, 1.0))),
            max(self.log_largest, largest),
        )

    @property
    def mean(self) -> float:
        return float(np.exp(self.log_sum)) / self.count

    @property
    def effective_hits(self) -> float:
        return float(np.exp(2 * self.log_sum - self.log_sum_of_squares)) if self.hits else 0.0

    @property
    def relative_variance(self) -> float:
        return float(np.exp(self.log_variance - 2 * self.log_sum))

    def interval(self) -> tuple[float, float]:
        """The gamma interval of Fay and Feuer (1997): its upper end allows for one more heaviest hit."""
        variance = self.relative_variance
        heaviest = float(np.exp(self.log_largest - self.log_sum))
        low = special.gammaincinv(1 / variance, ENDS[0]) * variance
        mean, variance = 1 + heaviest, variance + heaviest**2
        high = special.gammaincinv(mean**2 / variance, ENDS[1]) * variance / mean
        return min(float(low) * self.mean, 1.0), min(float(high) * self.mean, 1.0)

    def estimate(self) -> SampledEstimate:
        """The set's probability. Raises GaveUp if too few hits carry the weight for it to mean anything."""
        size = self.effective_hits
        if size < _FOR_A_NUMBER:
            raise GaveUp("degenerate" if self.hits > 2 * _FOR_A_NUMBER else "unreached")
        return SampledEstimate(
            min(self.mean, 1.0),
            self.interval(),
            self.mean * float(np.sqrt(self.relative_variance)),
            "few_failures" if size < _FOR_TRUST else None,
            details={"effective_failures": size},
        )


def binomial(hits: int, count: int) -> SampledEstimate:
    """The share of hits among unweighted samples, with the exact interval of Clopper and Pearson."""
    p, misses = hits / count, count - hits
    low = special.betaincinv(hits, misses + 1, ENDS[0]) if hits else 0.0
    high = special.betaincinv(hits + 1, misses, ENDS[1]) if misses else 1.0
    doubt: Doubt | None = "few_failures" if min(hits, misses) < 2 * _FOR_A_NUMBER else None
    return SampledEstimate(p, (float(low), float(high)), float(np.sqrt(p * (1 - p) / count)), doubt)


def effective_size(log_weights: Array) -> float:
    """How many equal weights these are worth."""
    largest = log_weights.max(initial=-np.inf)
    if largest == -np.inf:
        return 0.0
    weights = np.exp(log_weights - largest)
    return float(weights.sum() ** 2 / (weights @ weights))


def exceeded_with(probability: Any, scores: Array, log_masses: Array) -> Array:
    """The lowest score at or above which the masses sum to `probability`, or -inf if they never do."""
    order = np.argsort(-scores)
    above = np.logaddexp.accumulate(log_masses[order])
    with np.errstate(divide="ignore"):
        return np.append(scores[order], -np.inf)[np.searchsorted(above, np.log(probability))]


def quantile_of(
    tail: float,
    scores: Array,
    log_masses: Array,
    exceedance: Callable[[float], SampledEstimate],
    unknown: float = 0.0,
) -> SampledEstimate:
    """The score exceeded with probability `tail`, and the interval of that probability turned around.

    `exceedance(t)` estimates P(score >= t). `unknown` is a probability whose scores may be anything.
    """
    value = float(exceeded_with(tail, scores, log_masses))
    if not np.isfinite(value):
        raise GaveUp("unreached")
    there = exceedance(value)
    most, least = np.array([tail, max(tail - unknown, 0)]) * there.value / np.maximum(there.interval, 1e-300)
    low, high = exceeded_with([most, least], scores, log_masses)
    if least < np.exp(log_masses[np.argmax(scores)]):
        high = np.inf
    error = float(high - low) / 3.92 if np.isfinite(high - low) else None
    return replace(there, value=value, interval=(float(low), float(high)), standard_error=error)
