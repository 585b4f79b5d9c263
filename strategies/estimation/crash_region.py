"""The interval when the solver crashes somewhere, so that nobody can say whether the event happens."""

from dataclasses import dataclass, replace

import numpy as np

from surrogate.arrays import Array

from ..events import all_of, any_of, negate
from ..models.event_model import CRASH, EventModel
from ..models.surrogates import CrashRegion
from .population import Integrals, Population, populate

Search = tuple[EventModel, Population]


@dataclass(frozen=True, eq=False)
class Allowance:
    integrals: Integrals  # the models' estimate, in an interval that allows for the unknown region
    runnable: Search  # the event where the solver surely runs
    to_refine: Search  # what the next run should refine
    unknown: float | None = None  # the region's probability; None if there is no such region
    settled: bool = False  # no run would narrow the interval by much


def allow_for_crashes(
    event_model: EventModel,
    population: Population,
    runs: Array,
    crashes: int,
    rtol: float,
    rng: np.random.Generator,
) -> Allowance:
    """The lower end counts the event only where the solver surely runs. The upper adds where it may not."""
    event, crash, known = population.event, CRASH, event_model.surrogates[CRASH.output]
    assert isinstance(known, CrashRegion)
    wary = {crash.output: replace(known, cautious=True)}
    cautious = replace(event_model, surrogates={**event_model.surrogates, **wary})
    inner = populate(cautious, all_of(event, negate(crash)), runs, rtol, rng)
    outer = populate(event_model, any_of(event, crash), runs, rtol, rng)
    own, low, high = population.integrals, inner.integrals, outer.integrals
    errors = own.errors[0], low.errors[1], high.errors[2]
    whole = Integrals(own.mean, min(low.lower, own.lower), max(high.upper, own.upper), errors)
    allowance = Allowance(whole, (cautious, inner), (cautious, inner), max(0.0, high.mean - low.mean))

    # If the region leaves room to meet rtol, aim at that. Otherwise meet it where the solver runs.
    tolerance = rtol * own.mean
    room = tolerance - (whole.half_width - low.half_width)
    if inner.cover.reached and low.half_width > (room if room > tolerance / 3 else tolerance):
        return allowance
    # The region's edge is worth a few crashes, as long as finding it could halve the interval.
    # It matters inside the event too, where the lower end gains all that the region loses.
    if crashes < 6 + 2 * event_model.space.dimension:
        region = populate(event_model, crash, runs, 1.0, rng)
        if region.integrals.lower < whole.half_width:
            return replace(allowance, to_refine=(event_model, region))
    return replace(allowance, settled=True)
