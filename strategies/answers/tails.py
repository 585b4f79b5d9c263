"""How much of the answer rests on the tails of the inputs' distributions. It costs no simulator call."""

from dataclasses import dataclass, replace

import numpy as np

from surrogate.arrays import Array
from surrogate.inputs import InputSpace, Marginal
from surrogate.inputs.measured import FittedLaw, doubt_about
from surrogate.threads import one_thread

from ..estimation.population import populate
from ..estimation.probability import runs_as_seeds
from ..state import stream
from .predictions import Predictions

_PARTS = 2000
_RTOL = 0.2  # other distributions move p by factors, so a few percent of integration error is no loss
# A bound holds the failures back if half of them are this many spreads from it, and this far into the tail.
# Out of reach, several inputs may share the 7 sd that the search went, so less will do.
_PRESSED, _PRESSED_IF_OUT_OF_REACH = (0.25, 2.0), (0.5, 1.0)


def rare_values(predictions: Predictions) -> Array:
    """Points (n, d) that have the rarer outcome, or if it is out of reach, that came nearest to it."""
    parts = predictions.rare_parts(_PARTS)
    return parts if len(parts) else predictions.setup.space.from_normal_quickly(predictions.population.points)


@dataclass(frozen=True)
class PastTheData:
    """Where a fitted input's failing values lie, beside its measurements."""

    side: int  # 1 if they are high, -1 if low
    last: float  # the most extreme measurement on that side
    typical: float  # their median on that side
    share: float  # of them that are beyond `last`
    factors: tuple[
        float, float
    ]  # the least and most that a plausible fit multiplies the tail at `typical` by


def past_the_data(law: FittedLaw, values: Array) -> PastTheData:
    low, high, middle = law.measurements[0], law.measurements[-1], law.median()
    above, below = ((values > high).mean(), (values > middle).mean()), ((values < low).mean(), 0.5)
    # An input that hardly matters is past either end as often as one more measurement would be.
    telling = max(above[0], below[0]) > 2 / len(law.measurements)
    side = 1 if above[not telling] >= below[not telling] else -1
    typical = float(np.median(values[side * (values - middle) >= 0]))
    own = max(float(law.sf(typical) if side > 0 else law.cdf(typical)), np.finfo(float).tiny)
    least, most = (float(end[0]) / own for end in doubt_about(law).band(np.array([typical]), side))
    last, share = (high, above[0]) if side > 0 else (low, below[0])
    return PastTheData(side, float(last), typical, float(share), (least, most))


def has_a_chosen_bound(law: Marginal) -> bool:
    """A positive quantity's 0 is nobody's choice, and nor are the ends of a count."""
    return not law.discrete and bool(np.isfinite(law.support).any()) and law.support != (0, np.inf)


def pressed_bound(law: Marginal, values: Array, *, reached: bool) -> float | None:
    """The end of the distribution's range that these failing values crowd against, if they do."""
    near, far = _PRESSED if reached else _PRESSED_IF_OUT_OF_REACH
    for side, bound in zip((-1, 1), law.support, strict=True):
        tail = law.from_score(np.array([side * far]))[0]
        if np.mean((np.abs(values - bound) <= near * law.spread) & (side * (values - tail) >= 0)) >= 0.5:
            return bound
    return None


@one_thread()
def under(predictions: Predictions, space: InputSpace, runs: Array) -> tuple[float, float, float]:
    """p and its interval under the distribution `space`, by the same surrogates of the same `runs` (n, d)."""
    event_model, event = replace(predictions.event_model, space=space), predictions.population.event
    seeds = runs_as_seeds(event_model, runs)
    found = populate(event_model, event, seeds, _RTOL, stream(predictions.setup)).integrals
    low, high = found.interval
    return (1 - found.mean, 1 - high, 1 - low) if predictions.assessment.flipped else (found.mean, low, high)
