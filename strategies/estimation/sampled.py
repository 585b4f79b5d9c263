"""A probability by importance sampling. The surrogate chose the density, and cannot bias it.

Each run gives an estimate that is unbiased given all the runs before it. So their errors are martingale
differences, and a mean whose weights were fixed before each sample is close to normal. A run's weight is the
inverse of the relative variance that was predicted for it.
"""

from dataclasses import dataclass

import numpy as np

from surrogate.arrays import Array

from ..events import limits
from ..models.crashes import TWIN
from ..state import Draw, Observations, Setup
from .probability import Query

# Effective ones: with fewer, neither the normal distribution nor the observed variance can be trusted.
FEWEST_DRAWS = 30
# Standard errors in the half-width. It is above 1.96 because a study stops when the interval is narrow, which
# favours the times when the variance has been underestimated.
REACH = 2.1
# The side of a target is asked after every run, and there any early error ends the study. By the law of the
# iterated logarithm this holds at 95% over all the looks that a study can take.
REACH_FOR_A_SIDE = 3.0
# One overconfident model must not decide the mean, so a weight is at most this many times the recent ones.
_MOST_GAIN, _RECENT = 2.0, 10
_LEAST_VARIANCE = 0.03  # relative: at this the fewest samples already give 7%, so to claim less gains nothing

Result = tuple[Draw, bool | None]  # whether the run failed; None if that is not known


@dataclass(frozen=True)
class Sampled:
    p: float
    error: float  # its standard error
    below: float  # how much lower it would be if no run of unknown result, and no crash, were a failure
    above: float
    count: float  # the effective number of runs
    expected: float  # the same mean of the models' own estimates
    dispersion: float  # the variance that counts, over the predicted one

    @property
    def rarer(self) -> float:
        return min(self.p, 1 - self.p)

    def interval(self, model: float, reach: float = REACH) -> tuple[float, float]:
        """`model` is the latest model's estimate of p.

        Errors are skewed, since what a model misses of the rarer outcome comes in rare, heavy runs. So the
        interval is even on a logarithmic scale.
        """
        if self.rarer <= 0:
            return 0.0, 1.0
        factor = np.exp(min(reach * self.error / self.rarer, 50))
        low, high = self.rarer / factor, self.rarer * factor
        low, high = (low, high) if self.p <= 0.5 else (1 - high, 1 - low)
        # Exploration may show the model a region that no sample met. They then explain the earlier
        # models' bias, but not its move since.
        bias = self.expected - self.p
        low, high = min(low, model + max(0.0, -bias)), max(high, model - max(0.0, bias))
        return max(0.0, float(low - self.below)), min(1.0, float(high + self.above))


def from_samples(setup: Setup, query: Query, observations: Observations, start: int = 0) -> Sampled | None:
    """From the runs after the first `start` that were sampled for this query. None if none has finished.

    Slow runs are often the failing ones, so none is left out. Either the estimate stops before the first
    that is under way, or those count as failing at one end of the interval and as sound at the other.
    """
    # If noise has been declared since, the runs were sampled for a probability that includes it.
    if any(setup.noisy(limit.output) for limit in limits(query.event)):
        return None
    results, first_under_way = _results(setup, query, observations, start)
    options = [_combine(results[:end]) for end in {first_under_way, len(results)} if end]
    return min(options, key=lambda one: REACH * one.error + (one.below + one.above) / 2, default=None)


def _results(setup: Setup, query: Query, observations: Observations, start: int) -> tuple[list[Result], int]:
    """In the order drawn, up to the last that is not under way; and the place of the first that is."""
    x, crashed = observations.x, observations.crashed
    fails = query.happened(observations)

    def found_nearby(point: Array, *, again: bool = False) -> bool | None:
        """A crash is tried again at almost the same point, and a cancelled run may be told later."""
        gaps = np.where(
            crashed, np.inf, np.linalg.norm(setup.scaling.apply(x) - setup.scaling.apply(point), axis=1)
        )
        # A stochastic simulator's second try has other random numbers, which may be why it did not crash.
        found = len(gaps) and gaps.min() <= TWIN and not (setup.random and again)
        return bool(fails[gaps.argmin()]) if found else None

    entries = [
        (
            i + 0.5,
            draw,
            bool(fails[i]) if query.counts_crashes or not crashed[i] else found_nearby(x[i], again=True),
            False,
        )
        for i, one in enumerate(observations.purposes)
        if (draw := one.draw_for(query.subject)) and i >= start
    ]
    # One that was cancelled and then asked for again is the same sample, and is unknown until it ends.
    seen = {draw for _, draw, _, _ in entries}
    for one in sorted(observations.unfinished, key=lambda one: not one.cancelled):
        if (draw := one.purpose.draw_for(query.subject)) and draw not in seen and one.place >= start:
            seen.add(draw)
            known = found_nearby(one.x) if one.cancelled else None
            entries.append((one.place, draw, known, not one.cancelled))
    entries.sort(key=lambda entry: entry[0])
    while entries and entries[-1][3]:
        entries.pop()
    first_under_way = next((i for i, entry in enumerate(entries) if entry[3]), len(entries))
    return [(draw, failed) for _, draw, failed, _ in entries], first_under_way


def _combine(results: list[Result]) -> Sampled:
    draws = [draw for draw, _ in results]
    expected, predicted = np.array([(draw.estimate, draw.variance) for draw in draws]).T
    rarer = np.maximum(np.minimum(expected, 1 - expected), 1e-100)
    weights = _weights(predicted / rarer**2)
    low, middle, high = estimates = _estimates(results).T
    p = float(weights @ middle)
    # A model that put p too low also predicted too small a variance.
    predicted = predicted * np.maximum(1.0, min(p, 1 - p) / rarer)
    foreseen, observed = (
        weights**2 @ predicted,
        max(weights**2 @ (one - weights @ one) ** 2 for one in estimates),
    )
    # The runs of one pool share its error.
    _, firsts, pools = np.unique(expected, return_index=True, return_inverse=True)
    of_pools = np.bincount(pools, weights) ** 2 @ [draws[i].pool_variance for i in firsts]
    return Sampled(
        p=p,
        error=float(np.sqrt(max(foreseen, observed) + of_pools)),
        below=float(weights @ (middle - low)),
        above=float(weights @ (high - middle)),
        count=float(1 / (weights @ weights)),
        expected=float(weights @ expected),
        dispersion=float(max(1.0, observed / max(foreseen, 1e-300))),
    )


def _estimates(results: list[Result]) -> Array:
    """Each run's estimate if what is unknown is sound, is as predicted, and fails: (n, 3).

    A point is not drawn twice, so what the earlier runs of its pool showed is added in full (Des Raj, 1956).
    """
    table = [
        (one.estimate, one.chance, one.weight, one.factor, -one.below, 0.0, one.above) for one, _ in results
    ]
    expected, chances, weights, factors, crashes = np.split(np.array(table), [1, 2, 3, 4], axis=1)
    failed = np.array([[np.nan if failed is None else failed] for _, failed in results], dtype=float)
    surprises = np.where(np.isnan(failed), chances * (0, 1, 0) + (0, 0, 1), failed) - chances
    shown = surprises * weights
    for pool in np.unique(expected):
        own = expected[:, 0] == pool
        shown[own] = shown[own].cumsum(axis=0) - shown[own]
    return np.asarray(expected + shown + surprises * factors + crashes)


def _weights(variances: Array) -> Array:
    """Summing to 1. Each depends only on the relative variances predicted up to its own sample."""
    weights = (1 / np.maximum(variances, _LEAST_VARIANCE)).tolist()
    for i in range(1, len(weights)):
        recent = weights[max(0, i - _RECENT) : i]
        weights[i] = min(weights[i], _MOST_GAIN * sum(recent) / len(recent))
    return np.array(weights) / sum(weights)
