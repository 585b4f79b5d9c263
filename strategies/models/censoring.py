"""Values far past a limit, such as a sentinel, a cap or a cliff, which tell only their side of it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .output import Output, fewest_rows

_LEAST_GAP = 0.25  # of the other values' range. This only spares a fit: the likelihood decides
_PENALTY = 4.0  # nats, as for one more piece: where the values are parted is fitted too
_FEWEST_REPEATS = 3


@dataclass(frozen=True, eq=False)
class FarValues:
    runs: NDArray[np.bool_]
    side: int
    edge: float  # the nearest of them
    cost: float  # minus the log of their density, if nothing is known of them but their side


def far_values(output: Output) -> FarValues | None:
    """The failing values beyond the widest gap, or a most extreme one that recurs, if there are any."""
    found = [one for side in {limit.sign for limit in output.limits} if (one := _on_side(output, side))]
    return max(found, key=lambda one: (one.runs.sum(), one.side), default=None)


def _on_side(output: Output, side: int) -> FarValues | None:
    past = side * output.y - (side * output.thresholds).max()
    levels, counts = np.unique(past, return_counts=True)
    fewest = max(fewest_rows(output.setup), output.x.shape[1]) + 2  # for a model of the others
    possible = np.flatnonzero((levels > 0) & (np.arange(len(levels)) >= fewest))
    # The top steps of a count or a staircase are values like any other.
    if not len(possible) or 2 * (levels <= 0).sum() < (past <= 0).sum():
        return None
    gaps = (levels[possible] - levels[possible - 1]) / (levels[possible - 1] - levels[0])
    if gaps.max() < _LEAST_GAP and counts[-1] < 2:
        return None
    first = possible[gaps.argmax()] if gaps.max() >= _LEAST_GAP else -1
    # Each distinct value is taken as log-uniform over the decades that they span, and a repeat costs nothing.
    values = levels[first:]
    cost = np.log(values * (2 + np.log(values[-1] / values[0]))).sum() + _PENALTY
    runs = past >= values[0]
    return FarValues(runs, side, float(side * (side * output.y[runs]).min()), float(cost))


def sentinel(output: Output) -> float | None:
    """A highest or lowest value that recurs, apart from the others, in an otherwise continuous output."""
    values, counts = np.unique(output.observed, return_counts=True)
    if (counts == 1).sum() < max(_FEWEST_REPEATS, len(values) / 2):
        return None
    for end, others in ((-1, values[:-1]), (0, values[1:])):
        gap = np.abs(others / 2 - values[end] / 2).min()  # halved, since a sentinel may be the largest float
        if counts[end] >= _FEWEST_REPEATS and gap > _LEAST_GAP * np.ptp(others / 2):
            return float(values[end])
    return None
