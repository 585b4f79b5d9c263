"""An output's quantile, read off its model by splitting, at no cost in runs."""

from dataclasses import replace

import numpy as np

from surrogate.arrays import Array
from surrogate.inputs import InputSpace
from surrogate.posterior import Posterior

from ..events import Limit
from ..samplers import ladder
from ..samplers.estimates import SampledEstimate
from ..samplers.oracle import Oracle

# The mean of a standard normal beyond its 97.5% point. To first order, the convex-order bounds on
# P(output > t) are the probabilities that the prediction, moved by this many sd, is above t.
_REACH = 2.338
_PREDICTIONS = 300_000
_CHUNK = 2048


def model_quantile(model: Posterior, space: InputSpace, level: float, seed: int) -> SampledEstimate:
    """The quantile of the prediction. Its interval allows for the model's error and for that of splitting."""
    sign = 1 if level >= 0.5 else -1

    def with_moved(sds: float) -> SampledEstimate:
        def run(u: Array) -> tuple[Array, None]:
            parts = np.array_split(space.from_normal_quickly(u), len(u) // _CHUNK + 1)
            return np.concatenate([mean + sds * sd for mean, sd in map(model.predict, parts)])[:, None], None

        oracle = Oracle(run, Limit(0, 0.0, sign), space.dimension, _PREDICTIONS)
        sampled = ladder.quantile(oracle, np.random.default_rng(seed), min(level, 1 - level))
        return sampled if sign > 0 else sampled.mirrored()

    lower, middle, upper = map(with_moved, (-_REACH, 0.0, _REACH))
    ends = [min(lower.interval[0], middle.interval[0]), max(upper.interval[1], middle.interval[1])]
    # Warping is monotone, so it maps quantiles to quantiles.
    value, low, high, *own = model.warp.invert(np.array([middle.value, *ends, *middle.interval]))
    return replace(middle, value=value, interval=(low, high), standard_error=np.ptp(own) / 3.92, details={})
