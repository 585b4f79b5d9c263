"""A second estimate of p from new runs. The model chooses where they go, but its errors cannot bias it.

A large pool is drawn, partly where the model expects failure and partly all around. The runs are a random
choice from it, with known chances that are nowhere zero, and each counts by its weight over its chance.
"""

from dataclasses import replace

import numpy as np

from ..assessment import Assessment
from ..estimation.pool import Place, fill_pool
from ..samplers.estimates import SampledEstimate, Tally
from ..samplers.oracle import Oracle

# A verification is there to doubt the model, so it spends much where no failure is expected.
_SHARES: dict[Place, float] = {"predicted": 0.45, "unsure": 0.15, "around": 0.35, "anywhere": 0.05}
_MOST_NUMBERS = 2**25  # in the pool's points
_SURPRISE = 1e-3  # the model gave what happened a lower probability than this
_FEWEST_FOR_TRUST = 10


def verify(assessment: Assessment, oracle: Oracle, rng: np.random.Generator) -> tuple[SampledEstimate, bool]:
    """The estimate from all of the oracle's budget, and whether it agrees with the assessment's."""
    estimate = assessment.estimate
    rare = 1 - estimate.p if assessment.flipped else estimate.p
    assert assessment.event_model and assessment.population
    # So large that its own error is small beside that of the runs.
    size = min(max(100 * oracle.remaining, 2**14), 2**20, _MOST_NUMBERS // oracle.dimension)
    pool = fill_pool(assessment.event_model, assessment.population, size, 0.6, rng)
    chances, odds = pool.chances, pool.odds(_SHARES, pool.chances)
    # Evenly spaced picks are as unbiased as independent ones and vary less. The interval takes no credit for
    # that, which leaves it room for a small error of the model that no run happened to meet.
    steps = (np.arange(oracle.remaining) + rng.random()) / oracle.remaining
    order = np.argsort(chances)
    picked = rng.permutation(order[np.searchsorted(np.cumsum(odds[order])[:-1], steps)])
    log_weights = np.log(np.maximum(pool.weights, 1e-300) / odds)
    sample = oracle.evaluate(None, pool.points[picked], log_weights[picked])
    happened = (sample.scores > 0) != assessment.flipped
    sampled = _estimate(Tally().add(sample.log_weights, happened), log_weights.max())
    sampled = oracle.allow_for_crashes(sampled.complement() if assessment.flipped else sampled)

    surprises = (np.abs(happened - chances[picked]) > 1 - _SURPRISE) & np.isfinite(sample.scores)
    misjudged = Tally().add(sample.log_weights, surprises).mean
    (low, high), (our_low, our_high) = estimate.interval, sampled.interval
    # A missed mode shows as a few heavy runs, which widen our interval until it overlaps. So count them too.
    agrees = our_low <= high and low <= our_high and misjudged <= max((high - low) / 2, 0.1 * rare)
    return replace(sampled, details={"surprises": int(surprises.sum())}), bool(agrees)


def _estimate(tally: Tally, log_heaviest: float) -> SampledEstimate:
    """Always a number, however rough: to withhold the bad ones would bias the others."""
    if not tally.hits:
        bound = -np.log(0.025) * np.exp(log_heaviest) / tally.count
        return SampledEstimate(0.0, (0.0, min(float(bound), 1.0)), doubt="few_failures")
    sampled = SampledEstimate(
        min(tally.mean, 1.0), tally.interval(), tally.mean * np.sqrt(tally.relative_variance)
    )
    return sampled if tally.effective_hits >= _FEWEST_FOR_TRUST else replace(sampled, doubt="few_failures")
