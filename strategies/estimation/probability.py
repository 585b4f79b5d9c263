"""What the surrogates say of one event's probability under one distribution."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from surrogate.arrays import Array

from ..events import Event, all_of, any_of, excess, limits, negate
from ..models.event_model import CRASH, EventModel
from ..models.series import SERIES
from ..state import Interval, Observations, Subject
from ..system import chance
from .crash_region import Allowance, allow_for_crashes
from .population import Population, populate
from .sample import WeightedSample, thin

_PLAIN_POINTS = 1024, 8192  # to tell which outcome is the rarer, and to share out a common one


@dataclass(frozen=True, kw_only=True)
class Query:
    """A probability that a question wants: of which event on the outputs, and how well."""

    subject: Subject
    event: Event
    rtol: float
    target: float | None = None  # if given, it is enough to know on which side of this it lies
    counts_crashes: bool = False  # whether a crash is a way for the event to happen
    must_meet: bool = (
        False  # whether only a verdict of "met" may end its runs, so that with no target none does
    )

    def happened(self, observations: Observations) -> NDArray[np.bool_]:
        """Whether each run is known to be in the event."""
        inside = excess(self.event, observations.values(self.event)) > 0
        return np.where(observations.crashed, self.counts_crashes, inside)

    def resolved(self, event_model: EventModel) -> Event:
        event = event_model.resolve(self.event)
        return any_of(event, CRASH) if self.counts_crashes and event_model.crash else event

    def tolerance(self, p: float) -> float:
        """The relative half-width at which the study would stop; 0 if it never does."""
        if self.target is None or not 0 < p < 1:
            return 0.0 if self.must_meet else self.rtol
        # Only half of the way to the target, since p itself may move.
        return max(self.rtol, min(abs(self.target - p) / min(p, 1 - p) / 2, 1.0))


@dataclass(frozen=True, eq=False)
class Probability:
    """`population` covers the rarer of the event and its complement; `flipped` says that it is the latter."""

    query: Query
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
    def p_interval(self) -> Interval:
        """By convex order, widened for integration and for a region where the solver crashes."""
        return self.oriented(*self.allowance.integrals.interval)

    @property
    def trusted(self) -> bool:
        return all(self.event_model.surrogates[limit.output].trusted for limit in limits(self.query.event))

    def oriented(self, low: float, high: float) -> Interval:
        """An interval on the rarer outcome, as one on the event."""
        return (1 - high, 1 - low) if self.flipped else (low, high)


def probability(
    query: Query, event_model: EventModel, x: Array, crashes: int, rng: np.random.Generator
) -> Probability:
    """After runs at x, of which `crashes` mark a region where the solver gives no result."""
    event, rtol = query.resolved(event_model), query.rtol
    sample = rng.standard_normal((_PLAIN_POINTS[0], event_model.space.dimension))
    flipped = bool(chance(event, event_model.chances(event, sample)).mean() > 0.5)
    runs = runs_as_seeds(event_model, x)
    population = populate(event_model, negate(event) if flipped else event, runs, rtol, rng)
    allowance = Allowance(population.integrals, (event_model, population), (event_model, population))
    if crashes and not query.counts_crashes:
        allowance = allow_for_crashes(event_model, population, runs, crashes, rtol, rng)
    return Probability(query, event_model, population, allowance, flipped)


def runs_as_seeds(event_model: EventModel, x: Array) -> Array:
    """In standard normal space, where a run at the end of a bounded distribution would be infinitely far."""
    return np.clip(event_model.space.to_normal(x), -8, 8)


def shares_by_output(found: Probability, rng: np.random.Generator) -> dict[int, float]:
    """For each output, the share of the probability in which it is beyond a limit."""
    event_model, own = found.event_model, limits(found.query.event)
    shares = dict.fromkeys((limit.output for limit in own), 0.0)
    if len(shares) == 1 and not found.query.counts_crashes:
        return dict.fromkeys(shares, 1.0)
    sample = in_the_event(found, rng)
    event, chances, weights = sample.event, sample.chances, sample.weights
    total = float(weights @ chance(event, chances))
    for limit in own if total else ():
        if (part := event_model.resolve(limit)) != SERIES:
            shares[limit.output] += float(weights @ chance(all_of(event, part), chances)) / total
    if total and (series := event_model.series):
        kept, factors = thin(weights * chance(event, chances), _PLAIN_POINTS[1], rng)
        x, weights = event_model.space.from_normal_quickly(sample.points[kept]), weights[kept] * factors
        each = sum(weights[chunk] @ special.ndtr(rows) for chunk, rows in series.row_margins(x, 0.0))
        for output, share in zip(series.numbers.tolist(), np.ravel(each / total).tolist(), strict=True):
            shares[output] = min(shares[output] + share, 1.0)
    return shares


def in_the_event(found: Probability, rng: np.random.Generator) -> WeightedSample:
    """A sample that covers the event itself. If that is the common case, plain sampling sees it well."""
    if not found.flipped:
        return found.population
    event, u = (
        negate(found.population.event),
        rng.standard_normal((_PLAIN_POINTS[1], found.event_model.space.dimension)),
    )
    return WeightedSample(
        event=event, points=u, weights=np.ones(len(u)), margins=found.event_model.margins(event, u)
    )
