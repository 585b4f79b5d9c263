"""Estimates from samples: Monte Carlo, quasi-Monte Carlo and importance sampling."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from .estimates import ENDS, GaveUp, SampledEstimate, Tally, binomial, quantile_of
from .oracle import Oracle, Sample
from .proposals import Proposal
from .quasi import draw_shifts, shifted_sobol

_FEWEST_REPLICATES = 12


def blocks(oracle: Oracle, proposal: Proposal, rng: np.random.Generator) -> Iterator[Sample]:
    """The rest of the budget in growing blocks, so that a caller can stop soon after it has enough."""
    while oracle.remaining:
        yield oracle.draw(proposal, min(max(200, oracle.calls // 2), oracle.block, oracle.remaining), rng)


def probabilities(samples: Iterable[Sample]) -> Iterator[SampledEstimate]:
    """The estimate of P(score > 0) after each sample. Raises GaveUp if the last has none."""
    tally, weighted = Tally(), False
    pending: GaveUp | None = GaveUp("budget")
    for sample in samples:
        tally = tally.add(sample.log_weights, sample.scores > 0)
        weighted = weighted or bool(sample.log_weights.any())
        try:
            sampled, pending = tally.estimate() if weighted else binomial(tally.hits, tally.count), None
        except GaveUp as reason:
            pending = reason
        else:
            yield sampled
    if pending:
        raise pending


def quantile(oracle: Oracle, samples: Iterable[Sample], tail: float) -> SampledEstimate:
    """The score exceeded with probability `tail`."""
    scores, log_weights = np.concatenate([[each.scores, each.log_weights] for each in samples], axis=1)
    return quantile_of(
        tail,
        scores,
        log_weights - np.log(len(scores)),
        lambda score: Tally().add(log_weights, scores >= score).estimate(),
        oracle.unknown(),
    )


def quasi_monte_carlo(oracle: Oracle, rng: np.random.Generator) -> Iterator[SampledEstimate]:
    """Randomly shifted Sobol points, in 12 to 23 replicates of a power of 2, whose spread gives the error."""
    size = 2 ** int(np.log2(max(oracle.budget // _FEWEST_REPLICATES, 1)))
    step = min(size, 2 ** int(np.log2(oracle.block // 4)))
    hits = []
    for shift in draw_shifts(oracle.budget // size, oracle.dimension, rng):
        before = oracle.plain.hits
        for start in range(0, size, step):
            u = special.ndtri(shifted_sobol(shift[None, :], start, step)[0])
            oracle.evaluate(oracle.standard, u, np.zeros(step))
        hits.append(oracle.plain.hits - before)
        if len(hits) >= min(_FEWEST_REPLICATES, oracle.budget):
            yield _replicated(np.array(hits), size)


def _replicated(hits: np.ndarray, size: int) -> SampledEstimate:
    count = len(hits)
    plain = binomial(int(hits.sum()), count * size)
    if plain.doubt:
        return plain
    # Counts are whole numbers, so replicates can all agree by chance: allow for one more that is off by one.
    error = float(np.sqrt((hits.var(ddof=1) + 1 / count) / count)) / size
    low, high = np.clip(plain.value + special.stdtrit(count - 1, ENDS) * error, 0, 1)
    return replace(plain, interval=(float(low), float(high)), standard_error=error)
