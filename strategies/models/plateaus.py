"""Values that would mislead a model, and those it is given instead. The same runs fail, so p is the same.

A count, a flag or max(0, x) can sit exactly on a limit. Such a run does not fail, yet a model through it
would give failure even odds all around. And a solver's 1e30 for "infinite" would drown every other value.
"""

from collections.abc import Sequence

import numpy as np

from surrogate.arrays import Array

from ..events import Limit

# A model squares its values and their differences, so these must be neither too large nor too small.
SMALLEST, LARGEST = 1e-100, 1e100
_STAND_IN, _DETACHED = 1e15, 1e10  # a stand-in for infinity is this large, and this many times the rest


def on_plateau(y: Array, limit: Limit) -> bool:
    return int((y == limit.threshold).sum()) > 1


def values_to_model(y: Array, limits: Sequence[Limit], *, plateaus: bool = True) -> Array:
    """The values (n,) of one output, drawn in from infinity and moved off any of its `limits`."""
    y = _without_stand_ins(y.clip(-2 * LARGEST, 2 * LARGEST), [limit.threshold for limit in limits])
    for limit in limits if plateaus else ():
        if on_plateau(y, limit):
            margins = limit.sign * (limit.threshold - y)
            others = [abs(other.threshold - limit.threshold) / 4 for other in limits]
            gap = min([_gap(margins) or abs(limit.threshold) or 1.0, *filter(None, others)])
            y = np.where((margins >= 0) & (margins < gap), limit.threshold - limit.sign * gap, y)
    return y


def _without_stand_ins(y: Array, thresholds: list[float]) -> Array:
    """Values far larger than the other runs and the thresholds, brought to just beyond them all."""
    levels = np.concatenate([y, thresholds])
    sizes = np.unique(np.abs(levels[levels != 0]))
    steps = np.flatnonzero((sizes[1:] >= _STAND_IN) & (sizes[1:] > _DETACHED * sizes[:-1]))
    if not len(steps) or sizes[steps[0]] < np.abs(thresholds).max():
        return y
    usual = levels[np.abs(levels) <= sizes[steps[0]]]
    room = np.ptp(usual) / 4 or sizes[steps[0]]
    return y.clip(usual.min() - room, usual.max() + room)


def _gap(margins: Array) -> float:
    """How far to move: a typical margin if the output is clipped, and one last digit if it is rounded."""
    sizes = np.abs(margins[margins != 0])
    if not margins.min() < 0 < margins.max():
        return float(np.median(sizes)) if len(sizes) else 0.0
    for digit in 10.0 ** (np.floor(np.log10(sizes.min()) + 1e-6) - np.arange(4)):
        if np.abs(margins / digit - np.round(margins / digit)).max() < 1e-3:
            return float(digit)
    return float(min(margins[margins > 0].min(), np.median(sizes)))
