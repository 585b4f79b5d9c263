"""Outputs that sit exactly on a limit, as a count, a flag or max(0, x) does.

Such a run does not fail, yet a model through it would give failure even odds all around. So the model is
given values that keep clear of the limit on its safe side. Which runs fail, and hence p, is the same.
"""

from collections.abc import Sequence

import numpy as np

from surrogate.arrays import Array

from .events import Limit


def on_plateau(y: Array, limit: Limit) -> bool:
    return int((y == limit.threshold).sum()) > 1


def values_to_model(y: Array, limits: Sequence[Limit]) -> Array:
    """The values (n,) of one output, moved off those of its `limits` that they rest on."""
    for limit in limits:
        if on_plateau(y, limit):
            margins = limit.sign * (limit.threshold - y)
            others = [abs(other.threshold - limit.threshold) / 4 for other in limits]
            gap = min([_gap(margins) or abs(limit.threshold) or 1.0, *filter(None, others)])
            y = np.where((margins >= 0) & (margins < gap), limit.threshold - limit.sign * gap, y)
    return y


def _gap(margins: Array) -> float:
    """How far to move: a typical margin if the output is clipped, and one last digit if it is rounded."""
    sizes = np.abs(margins[margins != 0])
    if not margins.min() < 0 < margins.max():
        return float(np.median(sizes)) if len(sizes) else 0.0
    for digit in 10.0 ** (np.floor(np.log10(sizes.min()) + 1e-6) - np.arange(4)):
        if np.abs(margins / digit - np.round(margins / digit)).max() < 1e-3:
            return float(digit)
    return float(min(margins[margins > 0].min(), np.median(sizes)))
