"""Candidates on the predicted limit-state surface, for a failure mode that few runs have met.

Most of the estimate then lies in the surrogate's tails. The criterion would run there, where a run is all but
sure to be safe and shows next to nothing of the mode. A run that could go either way shows the most.
"""

from dataclasses import dataclass

import numpy as np

from surrogate.arrays import Array

from ..estimation.cover import NEGLIGIBLE
from ..estimation.population import Population
from ..estimation.sample import resample
from ..events import Event, Limit, all_of
from ..models.event_model import EventModel
from ..samplers.splitting import climb
from ..system import pivotal, rest_if_passed

_CANDIDATES = 200
_WITHIN = 1.0  # sd. Runs on the surface itself would be slow to show that it is misplaced
_UNLIKELY = 0.05  # a run with this chance of failing shows under a third of a bit
_OF_A_SIGN = 2 / np.pi  # the share of a variance that a sign removes at best


@dataclass(frozen=True)
class LeastKnown:
    """The limit that adds the most to the uncertainty of a probability."""

    limit: Limit
    in_tails: bool  # whether most of its probability is at points that are each unlikely to be past it
    hidden: bool  # whether runs at the uncertain points would show little more than their side of it


def least_known(event_model: EventModel, population: Population) -> LeastKnown:
    event, chances = population.event, population.chances
    stakes = {limit: pivotal(event, chances, limit) * own for limit, own in chances.items()}
    spreads = {limit: population.weights * np.sqrt(stakes[limit] * (1 - chances[limit])) for limit in stakes}
    limit = max(spreads, key=lambda one: spreads[one].sum())
    masses = population.weights * stakes[limit]
    rows = resample(spreads[limit], _CANDIDATES, np.random.default_rng(0))
    x = event_model.space.from_normal_quickly(population.points[rows])
    return LeastKnown(
        limit,
        in_tails=bool(masses @ (chances[limit] < _UNLIKELY) > masses.sum() / 2),
        hidden=bool(np.mean(event_model.surrogates[limit.output].revealed(limit, x)) <= _OF_A_SIGN),
    )


def on_the_surface(
    event_model: EventModel, event: Event, limit: Limit, rng: np.random.Generator
) -> Array | None:
    """Points (c, d) of standard normal space where `limit` may give the event. None if it is out of reach."""
    wanted = all_of(limit, *rest_if_passed(event, limit))
    start = rng.standard_normal((_CANDIDATES, event_model.space.dimension))
    for level in climb(lambda u: event_model.excess(wanted, u, _WITHIN), start, rng, keep=0.2):
        if level.probability < NEGLIGIBLE:
            break
    return level.points if level.threshold >= 0 else None
