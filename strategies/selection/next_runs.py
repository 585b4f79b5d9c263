"""Choosing the next runs: a small sample of the uncertain points, candidates among them, and the criterion.

With several limits the criterion sees pairs of a point and a limit, each weighted by the probability that
this limit alone decides the event there. So no run is spent on an output where another has already failed.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from surrogate.arrays import Array
from surrogate.digits import shortened

from ..criteria.builtin import evaluate, resolve
from ..criteria.kriging_update import look_ahead
from ..criteria.lookahead import Lookahead
from ..estimation.convex_order import ConvexOrder
from ..estimation.population import Population
from ..estimation.probability import Probability
from ..estimation.sample import thin
from ..events import CERTAIN, Limit
from ..models.event_model import EventModel
from ..models.surrogates import Surrogate
from ..state import Setup
from ..system import pivotal

_POINTS, _CANDIDATES = 500, 200
_PENDING_RANK = 12
_AT_ONCE = 8  # probabilities that one choice serves


@dataclass(frozen=True, eq=False)
class Focus:
    """Weighted points (m, d) for each limit in doubt, and the candidates (c, d), in the user's units."""

    points: Mapping[Limit, tuple[Array, Array]]
    candidates: Array


def focus(setup: Setup, event_model: EventModel, population: Population, rng: np.random.Generator) -> Focus:
    stakes = _stakes(setup, event_model, population)
    u, space = population.points, event_model.space
    if not getattr(resolve(setup.criterion), "focused", True) or not any(map(np.any, stakes.values())):
        x = space.from_normal(rng.standard_normal((_POINTS, space.dimension)))
        return Focus(dict.fromkeys(stakes, (x, np.full(_POINTS, 1 / _POINTS))), x[:_CANDIDATES])
    weights = np.array([*stakes.values()])
    doubt = special.ndtr(-np.abs([population.margins[limit] for limit in stakes])) + 1e-300
    masses = weights * np.sqrt(doubt)
    drawn, factors = thin(masses.ravel(), _POINTS * (1 + (len(stakes) > 1)), rng)
    owners, rows = np.divmod(drawn, len(u))
    points = {
        limit: (space.from_normal_quickly(u[rows[own]]), (weights[number, rows] * factors)[own])
        for number, limit in enumerate(stakes)
        if (own := owners == number).any()
    }
    candidates = u[thin(masses.sum(axis=0), _CANDIDATES, rng)[0]]
    return Focus(points, space.from_normal_quickly(candidates))


def _stakes(setup: Setup, event_model: EventModel, population: Population) -> dict[Limit, Array]:
    """For each limit that a run could teach about, the weight that each point has for it."""
    chances, weights = population.chances, population.weights
    modelled = [limit for limit in chances if event_model.surrogates[limit.output].process(limit)]
    if setup.refine == "largest_variance" and len(weights) and modelled:
        widest = max(modelled, key=lambda limit: ConvexOrder(chances[limit], weights).variance)
        return {limit: weights for limit in modelled if limit.output == widest.output}
    return {limit: weights * pivotal(population.event, chances, limit) for limit in modelled}


def together(
    setup: Setup, probabilities: Sequence[tuple[Probability, Array | None]], rng: np.random.Generator
) -> tuple[EventModel, Focus]:
    """The uncertain points of several probabilities, each one's weights divided by its size.

    So a run goes where it narrows the most intervals, in relative terms. They must share their surrogates.
    Each may bring its own candidates (c, d), in standard normal space.
    """
    if len(probabilities) > _AT_ONCE:
        probabilities = [probabilities[k] for k in rng.choice(len(probabilities), _AT_ONCE, replace=False)]
    stride, candidates = (len(probabilities) + 1) // 2, []
    parts: dict[Limit, list[tuple[Array, Array]]] = {}
    surrogates: dict[int, Surrogate] = {}
    for one, given in probabilities:
        event_model, population = one.allowance.to_refine
        focused = focus(setup, event_model, population, rng)
        # While an interval is wider than its estimate, the estimate is no measure of anything.
        scale = max(one.rarer, one.allowance.integrals.half_width) if len(probabilities) > 1 else 1.0
        for limit, (points, weights) in focused.points.items():
            # An output that two questions model apart is refined for the first.
            own = event_model.surrogates[limit.output]
            if surrogates.setdefault(limit.output, own) == own:
                parts.setdefault(limit, []).append((points[::stride], weights[::stride] / scale))
        own_candidates = focused.candidates if given is None else event_model.space.from_normal_quickly(given)
        candidates.append(own_candidates[::stride])
    joined = {
        limit: (np.vstack([points for points, _ in pairs]), np.concatenate([weights for _, weights in pairs]))
        for limit, pairs in parts.items()
    }
    return EventModel(setup.space, surrogates), Focus(joined, np.vstack(candidates))


def criterion_values(setup: Setup, event_model: EventModel, focused: Focus, pending: Array) -> Array:
    """The study's criterion at each candidate (c,), given the runs under way (k, d)."""
    parts = {}
    for limit, (points, weights) in focused.points.items():
        surrogate = event_model.surrogates[limit.output]
        process = surrogate.process(limit)
        assert process
        candidates, gradients = focused.candidates[:, None], process.has_gradients
        ahead = look_ahead(
            process, limit.threshold, points, weights, candidates, pending=pending, gradients=gradients
        )
        # The process gives the correlations, and the surrogate may know better than it what the margins are.
        margins = limit.sign * np.divide(*event_model.excesses_at(limit, points)[limit])
        correlations = ahead.correlations * np.sqrt(surrogate.revealed(limit, focused.candidates)).reshape(
            -1, 1, 1
        )
        parts[limit] = replace(ahead, margins=margins.clip(-CERTAIN, CERTAIN), correlations=correlations)
    return evaluate(resolve(setup.criterion), _join(parts))


def choose(setup: Setup, event_model: EventModel, focused: Focus, pending: Array, count: int) -> Array:
    """Up to `count` candidates, each the one that makes the best batch with those before it and `pending`."""
    chosen: list[int] = []
    # A very sure model leaves few candidates, and the same ones each time.
    as_asked = shortened(setup.domain, focused.candidates) if len(pending) else focused.candidates
    taken = (as_asked[:, None] == pending).all(axis=2).any(axis=1)
    for _ in range(min(count, (~taken).sum()) if focused.points else 0):
        values = criterion_values(
            setup, event_model, focused, np.concatenate([pending, focused.candidates[chosen]])
        )
        chosen.append(next(int(best) for best in np.argsort(values, kind="stable") if not taken[best]))
        taken[chosen[-1]] = True
    return focused.candidates[chosen]


def _join(parts: Mapping[Limit, Lookahead]) -> Lookahead:
    """One lookahead for all the limits. They share z, as they share the uniform variable of R_n."""
    aheads = list(parts.values())
    margins = np.array([limit.sign * ahead.candidate_margins for limit, ahead in parts.items()])
    sd = np.array([ahead.candidate_sd for ahead in aheads])
    nearest = np.abs(margins).argmin(axis=0)[None]
    weights = np.concatenate([ahead.weights for ahead in aheads])
    pending = _side_by_side([ahead.pending for ahead in aheads])
    if len(pending) > _PENDING_RANK:
        # A quadrature cannot follow hundreds of numbers. These combinations carry most of their effect.
        pending = np.linalg.eigh((pending * weights) @ pending.T)[1][:, -_PENDING_RANK:].T @ pending
    return Lookahead(
        margins=np.concatenate([limit.sign * ahead.margins for limit, ahead in parts.items()]),
        weights=weights,
        sd=np.concatenate([ahead.sd for ahead in aheads]),
        correlations=_side_by_side([ahead.correlations for ahead in aheads]),
        pending=pending,
        candidate_margins=np.take_along_axis(margins, nearest, axis=0)[0],
        candidate_sd=np.take_along_axis(sd, nearest, axis=0)[0],
    )


def _side_by_side(arrays: list[Array]) -> Array:
    """Arrays (..., q, m) joined along m, with zeros where one has fewer than the largest q."""
    size = max(array.shape[-2] for array in arrays)
    padding = [[(0, 0)] * (array.ndim - 2) + [(0, size - array.shape[-2]), (0, 0)] for array in arrays]
    return np.concatenate([np.pad(array, pad) for array, pad in zip(arrays, padding, strict=True)], axis=-1)
