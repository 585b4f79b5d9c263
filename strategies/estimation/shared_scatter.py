"""p of a random simulator from how far each drawn run scattered, and not only from whether it failed.

A point's depth is how much scatter it takes to fail there. If the scatter's law changes little with depth, a
run that scattered by r stands for all the inputs whose depth is less than r, and the mean of their
probability is p. It is not so where the output bends or jumps near its limit, as a structure's does near
collapse, so the runs must bear it out.

Depths and scatters are normal scores under the model, and no run's comes from a model fitted to that run.
"""

from dataclasses import replace

import numpy as np
from numpy.polynomial import legendre
from scipy import special, stats

from surrogate.arrays import Array

from ..events import Limit
from ..models.scatter import Scattered
from ..state import Observations, Setup
from .drawn import FEWEST_DRAWS, Drawn, from_draws
from .stage import Stage

_EDGES = np.linspace(-8, 8, 321)  # of depth, and of scatter
_MIDDLES = (_EDGES[1:] + _EDGES[:-1]) / 2
_NORMAL = stats.norm.pdf(_EDGES) / stats.norm.pdf(_EDGES).sum()  # the model's chance of each scatter
# A trend with the depth is carried about 2 sd of the runs' depths from their mean, and no further.
_RIDGE = 0.3
_FALSE_ALARMS = 0.03  # of each test. One costs runs, but never the cover
_ORDERS = 2, 4  # of the depth, and of the scatter: its place, size, skew and tails
_BANDS = np.array([-1.5, -0.6, -0.2, 0, 0.2, 0.6, 1.5])  # of the output about its limit, in sd of the scatter


def best_from_draws(setup: Setup, stage: Stage, observations: Observations) -> Drawn | None:
    """With the scatter shared if it may be and that is more precise, or else from pass or fail alone."""
    plain = from_draws(setup, observations)
    runs = _depths_and_scatters(stage, observations) if plain and not setup.draws else None
    if plain is None or runs is None or not alike_at_all_depths(*runs):
        return plain
    population = stage.population
    (margins,) = population.margins.values()
    rarer, variance = shared(-margins, population.weights, *runs)
    p, error = 1 - rarer if stage.flipped else rarer, np.sqrt(variance + population.integrals.errors[0] ** 2)
    low, high = plain.interval(plain.expected)
    if not (rarer > 0 and low <= p <= high) or error * plain.rarer > plain.error * rarer > 0:
        return plain
    latest = next(one.draw for one in reversed(observations.purposes) if one.draw)
    count = len(runs[0])
    dispersion = variance * count / max(latest.variance, 1e-300)
    return replace(
        plain, p=p, error=float(error), count=count, expected=stage.p, dispersion=dispersion, shared=True
    )


def shared(depths: Array, weights: Array, run_depths: Array, scatters: Array) -> tuple[float, float]:
    """The probability that scatter passes the depth, and its variance, for inputs of these weighted depths.

    The share of the runs that scatter past a depth is regressed on their own depths. So an error in the slope
    or the size of the model's scatter drops out, to first order.
    """
    masses = np.histogram(depths.clip(_EDGES[0], _EDGES[-1]), _EDGES, weights=weights)[0]
    apart, offsets = run_depths - run_depths.mean(), _MIDDLES - run_depths.mean()
    levers = offsets / (apart.var() + _RIDGE * offsets**2)
    level, trend = (np.append(0.0, np.cumsum(part)) for part in (masses, masses * levers))
    trend -= _NORMAL @ trend
    each = np.interp(scatters, _EDGES, level) + apart * np.interp(scatters, _EDGES, trend)
    # Much of the variance is in scatters that may not have come yet, so the model's counts if it is more.
    predicted = _NORMAL @ ((level - _NORMAL @ level) ** 2 + apart.var() * trend**2)
    predicted *= max(1.0, each.mean() / (_NORMAL @ level))
    return float(each.mean()), float(max(predicted, each.var()) / len(each))


def alike_at_all_depths(depths: Array, scatters: Array) -> bool:
    """Whether the two seem independent: by polynomials of their ranks, and by the runs near the limit."""
    count = len(depths)
    by_depth, by_scatter = (
        legendre.legvander((2 * stats.rankdata(values) - 1) / count - 1, order)[:, 1:]
        * np.sqrt(2 * np.arange(order) + 3)
        for values, order in zip((depths, scatters), _ORDERS, strict=True)
    )
    trends = by_depth.T @ by_scatter
    # A gap or a heap in the output stays where it is as the depth changes, and so is lost in the ranks.
    within = np.searchsorted(np.sort(scatters), depths[:, None] + _BANDS).sum(axis=0) / count
    expected = np.diff(within, prepend=0, append=count)
    seen = np.bincount(np.searchsorted(_BANDS, scatters - depths), minlength=len(expected))
    chances = (
        special.chdtrc(trends.size, (trends**2).sum() / count),
        special.chdtrc(len(_BANDS) - 1, ((seen - expected) ** 2 / np.maximum(expected, 1)).sum()),
    )
    return bool(min(chances) > _FALSE_ALARMS)


def _depths_and_scatters(stage: Stage, observations: Observations) -> tuple[Array, Array] | None:
    """Of the drawn runs, if there are enough, and the event is one limit on an output that scatters."""
    limit = stage.population.event
    if not isinstance(limit, Limit) or stage.event_model.crash or not stage.population.cover.reached:
        return None
    model = stage.event_model.models[limit.output]
    if not isinstance(model, Scattered) or stage.outputs[limit.output].output.jumps:
        return None
    # Slow runs are often the failing ones, so no later run counts before them.
    end = min((one.place for one in observations.unfinished if not one.cancelled), default=np.inf)
    ran = np.flatnonzero(~observations.crashed)
    counts = np.array([row < end and observations.purposes[row].draw is not None for row in ran])
    if counts.sum() < FEWEST_DRAWS:
        return None
    later = model.predict(observations.x[ran[len(model.left_out[0]) :]])
    mean, sd = np.hstack([model.left_out, later])[:, counts]
    levels = np.full(len(mean), limit.threshold), observations.y[ran[counts], limit.output]
    # A run beyond a logarithm's pole is further out than any other.
    with np.errstate(all="ignore"):
        depths, scatters = (limit.sign * model.score((model.warp.apply(one) - mean) / sd) for one in levels)
    return (depths, scatters) if np.isfinite(scatters).all() else None
