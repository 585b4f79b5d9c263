"""A second estimate of p from new runs. The surrogate chooses where they go, but its errors cannot bias it.

A large pool is drawn, partly where the surrogate expects failure and partly all around. The runs are a random
choice from it, with known chances that are nowhere zero, and each counts by its weight over its chance.
"""

from dataclasses import dataclass, replace

import numpy as np

from surrogate.arrays import Array
from surrogate.threads import one_thread

from ..assessment import Assessment
from ..estimation.probability import probability
from ..estimation.sample import resample
from ..events import Event, Group, limits
from ..samplers.estimates import SampledEstimate, Tally
from ..samplers.oracle import Oracle
from ..selection.importance import Component, fill_pool
from ..system import chance

# A verification is there to doubt the surrogate, so it spends much where no failure is expected.
_SHARES: dict[Component, float] = {"predicted": 0.45, "unsure": 0.15, "around": 0.35, "anywhere": 0.05}
_MOST_NUMBERS = 2**25  # in the pool's points
_SURPRISE = 1e-3  # the model gave what happened a lower probability than this
_FEWEST_FOR_TRUST = 10
_FEWEST_FOR_A_BIAS = 6  # runs near a limit: so many on one side of their predictions are no chance


@dataclass(frozen=True)
class Bias:
    """How far the new runs near the limits are from their predictions, and what that does to p."""

    shifts: dict[int, float]  # by output, the median of the run less its prediction
    p: float  # by the surrogates, if they were shifted so
    matters: bool  # whether the least shifts that the runs allow take p out of the study's interval


def verify(assessment: Assessment, oracle: Oracle, rng: np.random.Generator) -> tuple[SampledEstimate, bool]:
    """The estimate from all of the oracle's budget, and whether it agrees with the assessment's."""
    estimate, found = assessment.estimate, assessment.loosest.probability
    rare = 1 - estimate.p if found.flipped else estimate.p
    # So large that its own error is small beside that of the runs.
    size = min(max(100 * oracle.remaining, 2**14), 2**20, _MOST_NUMBERS // oracle.dimension)
    pool = fill_pool(found.event_model, found.population, size, 0.6, rng)
    chances = chance(pool.event, pool.chances)
    odds, order = pool.odds(_SHARES, chances), np.argsort(chances)
    # Evenly spaced picks are as unbiased as independent ones and vary less. The interval takes no credit for
    # that, which leaves it room for a small error of the surrogate that no run happened to meet.
    picked = rng.permutation(order[resample(odds[order], oracle.remaining, rng)])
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


@one_thread()
def bias(assessment: Assessment, x: Array, y: Array) -> Bias:
    """Of new runs at x (n, d) that gave y (n, k). Their values show a bias that pass or fail would not."""
    found, models = assessment.loosest.probability, assessment.loosest.plan.models
    ran, shifts, least = ~np.isnan(y).any(axis=1), {}, {}
    count = max(_FEWEST_FOR_A_BIAS, int(ran.sum()) // 3)
    for output in dict.fromkeys(limit.output for limit in limits(found.query.event)):
        fit, surrogate = models.output(output), found.event_model.surrogates[output]
        if surrogate is vars(fit).get("surrogate") and surrogate.gives_values and ran.sum() >= count:
            predicted = surrogate.band(x[ran], 0.0)[1]
            near = np.argsort(np.abs(predicted[:, None] - fit.output.thresholds).min(axis=1))[:count]
            errors = np.sort((y[ran, output] - predicted)[near])
            # The sign test's 97% interval on the median, which takes no account of the errors' distribution.
            outside = max(0, int(count / 2 - 1.1 * np.sqrt(count)))
            shifts[output] = float(np.median(errors))
            least[output] = float(np.clip(0.0, errors[outside], errors[-1 - outside]))

    def shifted(event: Event, by: dict[int, float]) -> Event:
        if isinstance(event, Group):
            return Group(tuple(shifted(part, by) for part in event.parts), event.needed)
        return replace(event, threshold=event.threshold - by.get(event.output, 0.0))

    def p_with(by: dict[int, float]) -> float:
        if not any(by.values()):
            return found.p
        query = replace(found.query, event=shifted(found.query.event, by))
        return probability(query, found.event_model, models.observations.x, 0, np.random.default_rng(0)).p

    # Samples correct the surrogates' own error, so only a change from their estimate counts.
    (low, high), moved = assessment.estimate.interval, p_with(least)
    return Bias(shifts, p_with(shifts), not min(low, found.p) <= moved <= max(high, found.p))


def _estimate(tally: Tally, log_heaviest: float) -> SampledEstimate:
    """Always a number, however rough: to withhold the bad ones would bias the others."""
    if not tally.hits:
        bound = -np.log(0.025) * np.exp(log_heaviest) / tally.count
        return SampledEstimate(0.0, (0.0, min(float(bound), 1.0)), doubt="few_failures")
    sampled = SampledEstimate(
        min(tally.mean, 1.0), tally.interval(), tally.mean * np.sqrt(tally.relative_variance)
    )
    return sampled if tally.effective_hits >= _FEWEST_FOR_TRUST else replace(sampled, doubt="few_failures")
