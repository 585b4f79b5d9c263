"""What the models say of one event's probability: p itself, or the target of another goal."""

from dataclasses import dataclass

import numpy as np

from surrogate.arrays import Array

from ..events import Event, negate
from ..models.event_model import EventModel
from ..system import chance
from .crash_region import Allowance, allow_for_crashes
from .population import Population, populate


@dataclass(frozen=True, eq=False)
class Probability:
    """`population` covers the rarer of the event and its complement; `flipped` says that it is the latter."""

    event_model: EventModel
    population: Population
    allowance: Allowance
    flipped: bool

    @property
    def rarer(self) -> float:
        return self.population.integrals.mean

    @property
    def p(self) -> float:
        return 1 - self.rarer if self.flipped else self.rarer

    @property
    def p_interval(self) -> tuple[float, float]:
        """By convex order, widened for integration and for a region where the solver crashes."""
        return self.oriented(*self.allowance.integrals.interval)

    def oriented(self, low: float, high: float) -> tuple[float, float]:
        """An interval on the rarer outcome, as one on the event."""
        return (1 - high, 1 - low) if self.flipped else (low, high)


def probability(
    event_model: EventModel, event: Event, x: Array, crashes: int, rtol: float, rng: np.random.Generator
) -> Probability:
    """After runs at x, of which `crashes` mark a region where it is unknown whether the event happens."""
    sample = rng.standard_normal((1024, event_model.space.dimension))
    flipped = bool(chance(event, event_model.chances(event, sample)).mean() > 0.5)
    runs = runs_as_seeds(event_model, x)
    population = populate(event_model, negate(event) if flipped else event, runs, rtol, rng)
    allowance = Allowance(population.integrals, (event_model, population), (event_model, population))
    if crashes:
        allowance = allow_for_crashes(event_model, population, runs, crashes, rtol, rng)
    return Probability(event_model, population, allowance, flipped)


def runs_as_seeds(event_model: EventModel, x: Array) -> Array:
    """In standard normal space, where a run at the end of a bounded law would be infinitely far."""
    return np.clip(event_model.space.to_normal(x), -8, 8)
