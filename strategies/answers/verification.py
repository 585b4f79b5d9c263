"""A second estimate of p from new runs. The model chooses where they go, but its errors cannot bias it.

A large pool is drawn, partly where the model expects failure and partly all around. The runs are a random
choice from it, with known chances that are nowhere zero, and each counts by its weight over its chance.
"""

from dataclasses import dataclass, replace

import numpy as np

from surrogate.arrays import Array

from ..assessment import Assessment
from ..models.event_model import chance
from ..samplers.estimates import SampledEstimate, Tally
from ..samplers.mixture import Mixture
from ..samplers.oracle import Oracle
from ..samplers.proposals import Blend, Density, all_around

# Of the runs: where failure is predicted, where the model is unsure, where it expects none, and anywhere.
_SHARES = np.array([0.45, 0.15, 0.35, 0.05])
_SURPRISE = 1e-3  # the model gave what happened a lower probability than this
_FEWEST_FOR_TRUST = 10


@dataclass(frozen=True, eq=False)
class _Population(Density):
    mixture: Mixture

    def points(self, count: int, rng: np.random.Generator) -> Array:
        return self.mixture.from_uniform(rng.random((count, 1 + self.mixture.means.shape[1])))

    def log_weights(self, u: Array) -> Array:
        return np.log(self.mixture.weights(u))


def verify(assessment: Assessment, oracle: Oracle, rng: np.random.Generator) -> tuple[SampledEstimate, bool]:
    """The estimate from all of the oracle's budget, and whether it agrees with the assessment's."""
    estimate = assessment.estimate
    rare = 1 - estimate.p if assessment.flipped else estimate.p
    pool, log_weights, chances, odds = _pool(assessment, oracle, max(rare, 1e-9), rng)
    # Evenly spaced picks are as unbiased as independent ones and vary less. The interval takes no credit for
    # that, which leaves it room for a small error of the model that no run happened to meet.
    steps = (np.arange(oracle.remaining) + rng.random()) / oracle.remaining
    order = np.argsort(chances)
    picked = rng.permutation(order[np.searchsorted(np.cumsum(odds[order])[:-1], steps)])
    log_weights = log_weights - np.log(odds * len(pool))
    sample = oracle.evaluate(None, pool[picked], log_weights[picked])
    happened = (sample.scores > 0) != assessment.flipped
    sampled = _estimate(Tally().add(sample.log_weights, happened), log_weights.max())
    sampled = oracle.allow_for_crashes(sampled.complement() if assessment.flipped else sampled)

    surprises = (np.abs(happened - chances[picked]) > 1 - _SURPRISE) & np.isfinite(sample.scores)
    misjudged = Tally().add(sample.log_weights, surprises).mean
    (low, high), (our_low, our_high) = estimate.interval, sampled.interval
    # A missed mode shows as a few heavy runs, which widen our interval until it overlaps. So count them too.
    agrees = our_low <= high and low <= our_high and misjudged <= max((high - low) / 2, 0.1 * rare)
    return replace(sampled, details={"surprises": int(surprises.sum())}), bool(agrees)


def _pool(
    assessment: Assessment, oracle: Oracle, rare: float, rng: np.random.Generator
) -> tuple[Array, Array, Array, Array]:
    """Points, their log weights, the model's probability of the rare side there, and their odds of a run."""
    event_model, population = assessment.event_model, assessment.population
    assert event_model is not None and population is not None
    around = all_around(rare, oracle.dimension)
    guide = _Population(population.cover.mixture) if population.cover.reached else around
    # So large that its own error is small beside that of the runs.
    size = min(max(100 * oracle.remaining, 2**14), 2**20)
    u, log_weights = Blend([guide, around, oracle.standard], [0.6, 0.3, 0.1]).draw(size, rng)
    chances = chance(population.event, event_model.chances(population.event, u))
    weights, wide = np.exp(log_weights), np.exp(log_weights - around.log_weights(u))
    wishes = np.array(
        [weights * chances, weights * np.sqrt(chances * (1 - chances)), wide * (1 - chances), weights]
    )
    odds = _SHARES @ (wishes / np.maximum(wishes.sum(axis=1, keepdims=True), 1e-300)) + 1e-3 / size
    return u, log_weights, chances, odds / odds.sum()


def _estimate(tally: Tally, log_heaviest: float) -> SampledEstimate:
    """Always a number, however rough: to withhold the bad ones would bias the others."""
    if not tally.hits:
        bound = -np.log(0.025) * np.exp(log_heaviest) / tally.count
        return SampledEstimate(0.0, (0.0, min(float(bound), 1.0)), doubt="few_failures")
    sampled = SampledEstimate(
        min(tally.mean, 1.0), tally.interval(), tally.mean * np.sqrt(tally.relative_variance)
    )
    return sampled if tally.effective_hits >= _FEWEST_FOR_TRUST else replace(sampled, doubt="few_failures")
