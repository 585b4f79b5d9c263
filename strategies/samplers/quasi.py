"""Quasi-random points in independent replicates, so that their error can be measured."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.stats import qmc

from surrogate.arrays import Array

_BITS = 30


@lru_cache(maxsize=16)
def _digits(dimension: int, start: int, count: int) -> NDArray[np.uint32]:
    engine = qmc.Sobol(dimension, scramble=True, bits=_BITS, rng=0)
    if start:
        engine.fast_forward(start)
    return (engine.random(count) * 2**_BITS).astype(np.uint32)


def draw_shifts(replicates: int, dimension: int, rng: np.random.Generator) -> NDArray[np.uint32]:
    return rng.integers(2**_BITS, size=(replicates, dimension), dtype=np.uint32)


def shifted_sobol(shifts: NDArray[np.uint32], start: int, count: int) -> Array:
    """Sobol points `start` to `start + count` under each digital shift: (replicates, count, d).

    Each point is uniform, and the replicates are independent. `count` is a power of 2.
    """
    return ((_digits(shifts.shape[1], start, count) ^ shifts[:, None, :]) + 0.5) / 2**_BITS
