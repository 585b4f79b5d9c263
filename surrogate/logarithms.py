"""The inputs on a logarithmic scale, where a product of powers is a plane."""

from dataclasses import replace

import numpy as np

from .inputs import InputSpace
from .scaling import Scaling, Stretch

_POSITIVE_TO = -4.5  # standard deviations
# The logarithm is an asinh, so that no point is out of range. Its knee is this share of the least value.
_KNEE = 0.25


def logarithmic(space: InputSpace, plain: Scaling) -> Scaling | None:
    """`plain`, with the logarithm of each input that stays positive. None if there is no such input."""
    table = space._quantiles([_POSITIVE_TO, -4.0, -1.0, 0.0, 1.0, 4.0])
    stretches = {stretch.axis: stretch for stretch in plain.stretches}
    centre, scale, low, high = (part.copy() for part in (plain.centre, plain.scale, plain.low, plain.high))
    for axis, law in enumerate(space.marginals):
        least, (start, end) = table[0, axis], law.support
        # A range such as [0, 1] is seldom a factor, and its logarithm would have a very long tail.
        if least <= 0 or law.discrete or (start == 0 and np.isfinite(end)):
            continue
        _, lowest, below, median, above, highest = np.arcsinh(table[:, axis] / (_KNEE * least))
        # Over a narrower range the logarithm is as straight as the input, and would only cost digits.
        if above - below > 1e-4:
            stretches[axis] = Stretch(axis, 0.0, _KNEE * least)
            centre[axis], scale[axis] = median, (above - below) / 2
            low[axis], high[axis] = (lowest - median) / scale[axis], (highest - median) / scale[axis]
    if tuple(stretches.values()) == plain.stretches:
        return None
    return replace(
        plain,
        centre=centre,
        scale=scale,
        low=low,
        high=high,
        stretches=tuple(stretches[axis] for axis in sorted(stretches)),
    )
