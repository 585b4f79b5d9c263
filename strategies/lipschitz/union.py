"""The probability of a union of cells under dependent inputs, by splitting (after Bernard 2019, 4.4)."""

from collections.abc import Iterable

import numpy as np
from numba import njit

from strategies.samplers.findings import Finding
from strategies.samplers.ladder import exceedance
from strategies.samplers.splitting import climb
from surrogate.arrays import Array
from surrogate.inputs import InputSpace

from .cells import Cell

_ENOUGH_INSIDE = 0.2
_SMALLEST = 1e-25


def probability(
    space: InputSpace, cells: Iterable[Cell], particles: int, rng: np.random.Generator
) -> Finding:
    """With its 95% interval. The particles climb towards the cells; the simulator is not called."""
    boxes = np.array([cell.scores for cell in sorted(cells, key=lambda cell: -cell.probability)])
    if not len(boxes):
        return Finding(0.0, (0.0, 0.0), 0.0)
    start, levels = rng.standard_normal((particles, space.dimension)), []
    for level in climb(lambda u: _nearness(space.scores(u), boxes), start, rng):
        levels.append(level)
        if np.mean(level.scores > 0) >= _ENOUGH_INSIDE or level.probability < _SMALLEST:
            break
    return exceedance(levels, levels[-1].scores > 0)


@njit(cache=True)
def _nearness(points: Array, boxes: Array) -> Array:
    """For each point: positive if it is in one of the boxes (m, 2, d), else minus its distance to them."""
    out = np.empty(len(points))
    for i in range(len(points)):
        nearest = np.inf
        for box in range(len(boxes)):
            gap = -np.inf
            for j in range(points.shape[1]):
                gap = max(gap, boxes[box, 0, j] - points[i, j], points[i, j] - boxes[box, 1, j])
            nearest = min(nearest, gap)
            if nearest < 0:
                break
        out[i] = 1.0 if nearest < 0 else -nearest
    return out
