"""Adaptive importance sampling: one loop, with a choice of level rule and of update.

El Masri 2022, algorithms 1, 2 and 11 to 15. The budget is fixed here, so the stages that find the event are
short, and all that is left goes to fresh samples, which alone make the estimate.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg, special, stats

from surrogate.arrays import Array

from .estimates import GaveUp, effective_size, exceeded_with
from .importance import blocks
from .oracle import Oracle, Sample
from .proposals import Blend, Density, Mirrored, all_around
from .updates import Cloud, Update

# A sample and the score to pass -> the log of each point's share in the next level, and if it is the last.
LevelRule = Callable[[Sample, float], tuple[Array, bool]]

_ELITE = 0.1  # El Masri's rho, and 1 / (1 + delta^2) at his delta = 3
_SMOOTHINGS = np.geomspace(0.05, 20, 40)
_FEWEST_IN_A_FIT = 4.0
_COMMON = 0.3  # an event as likely as this needs no change of distribution


def hard_level(sample: Sample, target: float, elite: float = _ELITE) -> tuple[Array, bool]:
    """CE: the top tenth of the scores."""
    level = np.quantile(sample.scores, 1 - elite, method="higher")
    if level > target:
        return _indicator(sample.scores > target), True
    above = sample.scores > level  # leaves a plateau behind, if anything is above it
    return _indicator(above if above.sum() >= _FEWEST_IN_A_FIT else sample.scores >= level), False


def high_level(sample: Sample, target: float) -> tuple[Array, bool]:
    """The top ten scores, for scaling: a centred distribution never gets a tenth of its samples far out."""
    return hard_level(sample, target, 10 / len(sample.scores))


def smooth_level(sample: Sample, target: float) -> tuple[Array, bool]:
    """iCE: a normal distribution function of the margin, as steep as the weights can bear.

    Margins are taken between normal scores of the ranks, so a skewed output climbs as fast as a linear one.
    """
    ranks = _normal_scores(np.append(sample.scores, target))
    levels = [special.log_ndtr((ranks[:-1] - ranks[-1]) / width) for width in _SMOOTHINGS]
    levels.insert(0, _indicator(sample.scores > target))
    sizes = np.array([effective_size(level + sample.log_weights) for level in levels])
    steepest = int(np.argmax(sizes >= min(_ELITE * len(sample.scores), sizes.max() / 2)))
    return levels[steepest], steepest == 0 or float(np.mean(sample.scores > target)) > 2 * _ELITE


@dataclass(frozen=True)
class Scheme:
    """A stage has `per_input` samples for each input, held between the two `shares` of the budget."""

    rule: LevelRule
    update: Update
    per_input: int = 5
    shares: tuple[float, float] = (0.1, 0.2)
    refits: tuple[int, ...] = (4,)  # the stages' worth of final samples before each further fit

    def stage_size(self, oracle: Oracle) -> int:
        least, most = (share * oracle.budget for share in self.shares)
        size = min(max(self.per_input * oracle.dimension, least, 100), most, 5000 + 50 * oracle.dimension)
        return max(int(size), 40)


def adapt(
    oracle: Oracle, rng: np.random.Generator, scheme: Scheme, *, tail: float | None = None
) -> Iterator[Sample]:
    """Samples aimed at score > 0, or at the scores exceeded with probability `tail`, within the budget."""
    size, learner = scheme.stage_size(oracle), _Learner(scheme.update, oracle.dimension)
    proposal: Density = oracle.standard
    reached = False
    while not reached and oracle.remaining >= 2 * size:
        sample = oracle.draw(proposal, size, rng)
        target = _target(sample, tail)
        if proposal is oracle.standard and np.mean(sample.scores > target) > _COMMON:
            yield sample
            yield from blocks(oracle, proposal, rng)
            return
        level, reached = scheme.rule(sample, target)
        learner.note_trend(sample)
        fitted = learner.fit(sample, level)
        around = all_around(_ELITE * float(np.exp(level + sample.log_weights).mean()), oracle.dimension)
        proposal = Blend([fitted, fitted.loosened(), around], [0.2, 0.7, 0.1])
    if proposal is oracle.standard:
        yield from blocks(oracle, proposal, rng)
        return
    proposal = _guarded(fitted, sample, target, tail)
    # The first of the final samples are many and well placed, so they give a better fit for the others.
    for multiple in scheme.refits:
        sample = oracle.draw(proposal, min(oracle.remaining // 3, multiple * size, oracle.block), rng)
        yield sample
        target = _target(sample, tail)
        if effective_size(sample.log_weights[sample.scores > target]) > learner.size:
            proposal = _guarded(learner.fit(sample, _indicator(sample.scores > target)), sample, target, tail)
    yield from blocks(oracle, proposal, rng)


class _Learner:
    """Fits one distribution to each failure mode, since a single one would drift towards the likeliest."""

    def __init__(self, update: Update, dimension: int) -> None:
        self._update, self._trends = update, np.empty((dimension, 0))
        self.size = 0.0  # the effective size behind the latest fit

    def note_trend(self, sample: Sample) -> None:
        """The least-squares slope uses every sample, so it shows the way far better than the best few do."""
        for mode in np.unique(sample.modes):
            points, scores = sample.points[sample.modes == mode], sample.scores[sample.modes == mode]
            points = points - points.mean(axis=0)
            gram = points.T @ points + np.eye(points.shape[1])
            slope = linalg.cho_solve(linalg.cho_factor(gram), points.T @ _normal_scores(scores))
            self._trends = np.column_stack([self._trends, slope])

    def fit(self, sample: Sample, level: Array) -> Density:
        log_weights = level + sample.log_weights
        self.size = effective_size(log_weights)
        parts, masses, reason = [], [], GaveUp("unreached")
        for mode in np.unique(sample.modes):
            chosen = (sample.modes == mode) & (log_weights > -np.inf)
            if chosen.sum() < _FEWEST_IN_A_FIT:
                continue
            gradients = None if sample.gradients is None else sample.gradients[chosen]
            cloud = Cloud(sample.points[chosen], tempered(log_weights[chosen]), gradients, self._trends)
            try:
                parts.append(self._update(cloud))
                masses.append(special.logsumexp(log_weights[chosen]))
            except GaveUp as refusal:
                reason = refusal
        if not parts:
            raise reason
        shares = special.softmax(np.array(masses) / 2)  # by the square root, which keeps minor ways alive
        return parts[0] if len(parts) == 1 else Blend(parts, list(np.maximum(shares, 1e-300)))


def tempered(log_weights: Array) -> Array:
    """Weights that sum to 1, flattened if a few points carry them all. This costs efficiency, not bias."""
    while effective_size(log_weights) < min(20.0, len(log_weights) / 2):
        log_weights = 0.8 * log_weights
    return special.softmax(log_weights)


def _guarded(fitted: Density, sample: Sample, target: float, tail: float | None) -> Blend:
    """The fit, a looser copy for its tail, and for lost modes, samples opposite and all around."""
    seen = np.exp(sample.log_weights[sample.scores > target]).sum() / len(sample.scores)
    around = all_around(tail or seen or 1e-9, sample.points.shape[1])
    return Blend([fitted, fitted.loosened(), Mirrored(fitted.loosened()), around], [0.75, 0.14, 0.03, 0.08])


def _target(sample: Sample, tail: float | None) -> float:
    if tail is None:
        return 0.0
    return float(exceeded_with(tail, sample.scores, sample.log_weights - np.log(len(sample.scores))))


def _indicator(inside: np.ndarray) -> Array:
    return np.where(inside, 0.0, -np.inf)


def _normal_scores(values: Array) -> Array:
    return special.ndtri(stats.rankdata(values) / (len(values) + 1))
