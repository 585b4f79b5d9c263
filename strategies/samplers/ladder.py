"""Probabilities and quantiles from the levels of subset simulation, within a budget.

Morio, Pastel and Le Gland, section 5. Particles with a common ancestor are dependent, so the error comes
from how unevenly the first level's particles share the final estimate (Chan and Lai 2013).
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from surrogate.arrays import Array

from .estimates import ENDS, Doubt, GaveUp, SampledEstimate, binomial, quantile_of
from .oracle import Oracle
from .splitting import Level, climb

_KEEP, _MOVES = 0.25, 3
_SMALLEST = 1e-25  # no ladder goes below this probability
_FEWEST_PARTICLES = 20
_BLOCKS_HELD = 8


def probability(oracle: Oracle, rng: np.random.Generator) -> Iterator[SampledEstimate]:
    """P(score > 0). A small pilot counts the levels, so that the real run can fill the budget."""

    def done(level: Level) -> bool:
        return float(np.mean(level.scores > 0)) >= _KEEP * 0.6 or level.probability < _SMALLEST

    count = min(max(oracle.budget // 1000, 24), 400, oracle.budget)
    levels = _ladder(oracle, rng, count, 2, done)
    top = levels[-1]
    found = top.probability * float(np.mean(top.scores > 0))
    steps = _steps_to(found) if found else min(len(levels), 15)
    size, moves = _plan(oracle, steps)
    if size > count:
        levels = _ladder(oracle, rng, size, moves, done)
    yield exceedance(levels, levels[-1].scores > 0)


def quantile(oracle: Oracle, rng: np.random.Generator, tail: float) -> SampledEstimate:
    """The score exceeded with probability `tail`."""
    size, moves = _plan(oracle, _steps_to(tail))
    if size < _FEWEST_PARTICLES:
        raise GaveUp("budget")
    levels = _ladder(oracle, rng, size, moves, lambda level: level.probability * _KEEP * 0.6 <= tail)

    def at(score: float) -> SampledEstimate:
        below = [level for level in levels if level.threshold < score]
        return exceedance(below, below[-1].scores >= score)

    scores, log_masses = pooled(levels)
    sampled = quantile_of(tail, scores, log_masses, at, oracle.unknown())
    if np.sum(scores >= sampled.value) < 3:
        raise GaveUp("unreached")
    return sampled


def pooled(levels: list[Level]) -> tuple[Array, Array]:
    """The whole distribution as one weighted sample: each level stands for the scores up to the next."""
    ceilings = [level.threshold for level in levels[1:]] + [np.inf]
    values = [level.scores[level.scores <= top] for level, top in zip(levels, ceilings, strict=True)]
    log_masses = np.log([level.probability / len(level.scores) for level in levels])
    return np.concatenate(values), np.repeat(log_masses, [len(part) for part in values])


def exceedance(levels: list[Level], hits: np.ndarray) -> SampledEstimate:
    """The probability of the set that the top level's particles `hits` are in."""
    top, count = levels[-1], len(hits)
    last = binomial(int(hits.sum()), count)
    if len(levels) == 1:
        return last
    kept = np.exp(np.diff(np.log([level.probability for level in levels])))
    if not hits.any():
        bound = top.probability * last.interval[1] * np.exp(4 * np.sqrt(np.sum(1 / kept - 1) / count))
        return SampledEstimate(np.nan, (0.0, min(float(bound), 1.0)), doubt="unreached")
    independent = np.sum(1 / np.append(kept, last.value) - 1) / count
    shares = np.bincount(top.ancestors[hits]) / hits.sum()
    concentration = shares @ shares
    families = 1 / concentration
    # Families die out, which caps the concentration at 1. The logarithm undoes that saturation.
    spread = np.sqrt(max(-np.log1p(-min(concentration, 0.9)) - 1 / count, independent))
    p = top.probability * last.value
    low, high = np.minimum(p * np.exp(spread**2 / 2 + special.stdtrit(families + 4, ENDS) * spread), 1)
    details = {"levels": len(levels), "particles": count, "families": float(families)}
    doubt: Doubt | None = "few_failures" if families < 5 else None
    return SampledEstimate(p, (min(float(low), p), float(high)), p * float(spread), doubt, details=details)


def _steps_to(probability: float) -> int:
    return max(int(np.ceil(np.log(probability / (_KEEP * 0.6)) / np.log(_KEEP))), 0)


def _plan(oracle: Oracle, steps: int) -> tuple[int, int]:
    """The particles and the moves that fill the budget. Past what memory should hold, it buys more moves."""
    size = min(oracle.remaining // (1 + _MOVES * steps), _BLOCKS_HELD * oracle.block)
    return size, max(_MOVES, (oracle.remaining // max(size, 1) - 1) // max(steps, 1))


def _ladder(
    oracle: Oracle, rng: np.random.Generator, count: int, moves: int, done: Callable[[Level], bool]
) -> list[Level]:
    levels: list[Level] = []

    def score(u: Array) -> Array:
        if not levels:
            return oracle.evaluate(oracle.standard, u, np.zeros(count)).scores
        scores = oracle.scores(u)
        # Moves that crash measure the crashing region next to this level, which the first samples may miss.
        # A move reaches only a part of that region, taken as a quarter.
        reach = min(4 * levels[-1].probability, 1.0)
        oracle.note_crashes((count, len(levels)), np.full(count, np.log(reach)), scores)
        return scores

    start = oracle.standard.points(count, rng)
    for level in climb(score, start, rng, target=np.inf, keep=_KEEP, moves=moves):
        levels.append(replace(level, points=np.empty((count, 0))))  # all the levels' points would fill memory
        if done(level) or oracle.remaining < count * moves:
            break
    return levels
