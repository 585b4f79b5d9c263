"""The probability of a union of cells under dependent inputs, by subset simulation (Bernard 2019, 4.4)."""

from collections.abc import Iterable

import numpy as np
from numba import njit
from scipy.spatial import KDTree

from surrogate.arrays import Array
from surrogate.inputs import InputSpace

from ..samplers.estimates import SampledEstimate
from ..samplers.ladder import exceedance
from ..samplers.splitting import climb
from .cells import Cell

_ENOUGH_INSIDE = 0.2
_SMALLEST = 1e-25
_GROUP = 32


def probability(
    space: InputSpace, cells: Iterable[Cell], particles: int, rng: np.random.Generator
) -> SampledEstimate:
    """With its 95% interval. The particles climb towards the cells; the simulator is not called."""
    boxes = np.array([cell.scores for cell in cells])
    if not len(boxes):
        return SampledEstimate(0.0, (0.0, 0.0), 0.0)
    groups = _grouped(boxes, rng)
    hulls = np.stack([groups[:, :, 0].min(axis=1), groups[:, :, 1].max(axis=1)], axis=1)
    start, levels = rng.standard_normal((particles, space.dimension)), []
    for level in climb(lambda u: _nearness(space.scores(u), groups, hulls), start, rng):
        levels.append(level)
        if np.mean(level.scores > 0) >= _ENOUGH_INSIDE or level.probability < _SMALLEST:
            break
    return exceedance(levels, levels[-1].scores > 0)


def _grouped(boxes: Array, rng: np.random.Generator) -> Array:
    """Boxes (m, 2, d) in groups of neighbours, (groups, size, 2, d), shuffled so a near one comes early."""
    order = KDTree(np.clip(boxes, -10, 10).mean(axis=1)).indices
    padded = np.pad(order, (0, -len(order) % _GROUP), mode="edge")
    return boxes[rng.permutation(padded.reshape(-1, _GROUP))]


@njit(cache=True)
def _nearness(points: Array, groups: Array, hulls: Array) -> Array:
    """1 for a point in one of the boxes; for any other, minus its distance to them."""
    out = np.empty(len(points))
    for i in range(len(points)):
        nearest = np.inf
        for group in range(len(groups)):
            if nearest >= 0 and _gap(points[i], hulls[group]) < nearest:
                for box in groups[group]:
                    nearest = min(nearest, _gap(points[i], box))
        out[i] = 1.0 if nearest < 0 else -nearest
    return out


@njit(inline="always")
def _gap(point: Array, box: Array) -> float:
    gap = -np.inf
    for j in range(len(point)):
        gap = max(gap, box[0, j] - point[j], point[j] - box[1, j])
    return gap
