"""How p moves with each input's mean and sd: central differences of log p, on the same weighted points.

Weighting by the derivative of the density would need no new predictions, but misses the moving ends of a
bounded distribution.
"""

import numpy as np

from surrogate.arrays import Array
from surrogate.inputs.moving import moments

from ..estimation.population import Population, plausible
from ..models.event_model import EventModel
from ..questions.spaces import Altered, positive_family, seen_through, with_moments
from .averages import Figures, error_from
from .sensitivity import masses

# Longer steps have less noise. One that moves log p by 0.25 is 2% off at worst, at an input's bound.
_LOG_CHANGE, _LONGEST_STEP = 0.25, 0.2
_PILOT = 2048
_PREDICTIONS = 2**21  # in all: beyond 8 inputs, fewer points are used


def derivatives(
    event_model: EventModel, dense: Population, *, flipped: bool
) -> tuple[Figures, Figures] | None:
    """sd * dlog(p)/dmean and sd * dlog(p)/dsd. `flipped` says that the population's event is survival."""
    weights, space = masses(dense), event_model.space
    if not weights.any():
        return None
    size = min(len(weights), 2 ** int(np.log2(_PREDICTIONS / (4 * space.dimension))))
    pilot, sample = (dense.subset(slice(count), len(weights) / count) for count in (_PILOT, size))
    factor = -weights.sum() / (1 - weights.sum()) if flipped else 1.0
    scores, found = space.scores(dense.points), []
    for way, proxies in (((1, 0), scores), ((0, 1), scores**2)):
        slopes = [_slope(event_model, pilot, sample, axis, way) for axis in range(space.dimension)]
        values, errors = np.transpose(slopes)
        # The ends of the interval move the boundary in and out. This allows for a tilt, as for normal inputs.
        errors += error_from(dense, proxies - np.average(proxies, axis=0, weights=weights))
        found.append(Figures(factor * values, abs(factor) * errors))
    return found[0], found[1]


def _slope(
    event_model: EventModel, pilot: Population, sample: Population, axis: int, way: tuple[int, int]
) -> tuple[float, float]:
    """The slope of log p as the mean and sd go `way`, in sds, and its error."""
    law, event = event_model.space.marginals[axis], sample.event
    mean, sd = moments(law)
    if np.isnan(sd):
        return np.nan, np.nan

    def terms(points: Population, step: float) -> Array:
        change = with_moments(law, (mean, sd), (mean + way[0] * step * sd, sd + way[1] * step * sd))
        moved = seen_through(event_model, Altered(event_model.space, axis, change))
        return points.weights * plausible(event, moved.chances(event, points.points))

    step = _LONGEST_STEP * (min(1.0, mean / sd) if positive_family(law) else 1.0)
    for _ in range(4):
        ratios = np.array([terms(pilot, side * step)[0].sum() for side in (1, -1)]) / masses(pilot).sum()
        change = np.abs(np.log(np.maximum(ratios, 0.01))).max()
        if not change > 1.2 * _LOG_CHANGE:
            break
        step *= _LOG_CHANGE / change
    up, down = terms(sample, step), terms(sample, -step)
    with np.errstate(all="ignore"):  # the lower end may be 0
        slopes = np.log(up.sum(axis=1) / down.sum(axis=1)) / (2 * step)
        noise = np.linalg.norm(up[0] / up[0].sum() - down[0] / down[0].sum()) / (2 * step)
    return slopes[0], np.abs(slopes - slopes[0])[np.isfinite(slopes)].max(initial=0.0) + 2 * noise
