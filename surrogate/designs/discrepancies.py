"""L2 discrepancies: the root mean square of (share of the points in a box - its volume), over boxes.

Hickernell 1998; Tabouche and Mouas 2020, 2.1.2. The kinds differ in their family of boxes.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import qmc

from ..arrays import Array
from ..choices import require_choice
from .cube import in_unit_cube


class _Kernel(NamedTuple):
    """One input's factor k(x, y) of a discrepancy's kernel, its integral over y, and that over x too."""

    pair: Callable[[Array, Array], Array]
    once: Callable[[Array], Array]
    twice: float


_KERNELS = {
    "extreme": _Kernel(lambda x, y: np.minimum(x, y) - x * y, lambda x: x * (1 - x) / 2, 1 / 12),
    "modified": _Kernel(lambda x, y: 2 - np.maximum(x, y), lambda x: (3 - x**2) / 2, 4 / 3),
    "symmetric": _Kernel(lambda x, y: 2 - 2 * np.abs(x - y), lambda x: 1 + 2 * x * (1 - x), 4 / 3),
}
# scipy's "MD" is the mixture discrepancy, not the modified one.
_IN_SCIPY = {"star": "L2-star", "centred": "CD", "wrap_around": "WD", "mixture": "MD"}
DISCREPANCIES = (*_IN_SCIPY, *_KERNELS)
"""The kinds that `discrepancy` takes."""


def discrepancy(points: Any, kind: str = "centred") -> float:
    """How far points (n, d) are from uniform; smaller is better. `kind` is one of `DISCREPANCIES`.

    This is the discrepancy itself for every kind. scipy gives the square for all but "star".
    """
    points, kind = in_unit_cube(points), require_choice(kind, DISCREPANCIES, "discrepancy")
    if kind == "star":
        return float(qmc.discrepancy(points, method="L2-star"))
    if kind in _IN_SCIPY:
        square = qmc.discrepancy(points, method=_IN_SCIPY[kind])
    else:
        kernel = _KERNELS[kind]
        pairs = np.mean([kernel.pair(point, points).prod(axis=1).mean() for point in points])
        square = kernel.twice ** points.shape[1] - 2 * kernel.once(points).prod(axis=1).mean() + pairs
    return float(np.sqrt(max(square, 0.0)))
