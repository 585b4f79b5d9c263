"""What the designs share: their size limits, checked points of the unit cube, and thinning."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array, as_count, as_points

Levels = NDArray[np.intp]  # (n, d), whole numbers from 0

MAX_ENTRIES = 20_000_000  # n * d
MAX_SEARCHED = 2000  # points of a design that is found by a search
_LONGEST_THINNING = 200_000_000  # operations


def checked_size(n: Any, d: Any, most: int | None = None) -> tuple[int, int]:
    n, d = as_count(n, "n", most=most), as_count(d, "d")
    if n * d > MAX_ENTRIES:
        raise ValueError(f"The design has {n} points of {d} inputs. Keep the product within {MAX_ENTRIES:,}.")
    return n, d


def in_unit_cube(points: Any, *, least: int = 1) -> Array:
    points = as_points(points, "points")
    as_count(len(points), "The number of points", least=least)
    outside = np.argwhere((points < 0) | (points > 1))
    if len(outside):
        raise ValueError(
            f"points{outside[0].tolist()} is {points[tuple(outside[0])]}. Scale each input to [0, 1] first."
        )
    return points


def thinned(cells: Levels, n: int, rng: np.random.Generator) -> Levels:
    """n of the rows, in their order. Each one kept is the farthest from those kept before it."""
    if len(cells) == n:
        return cells
    order = rng.permutation(len(cells))
    if n * cells.size > _LONGEST_THINNING:
        return cells[np.sort(order[:n])]
    shuffled, gaps, kept = cells[order], np.full(len(cells), np.inf), []
    for _ in range(n):
        kept.append(gaps.argmax())
        gaps = np.minimum(gaps, np.square(shuffled - shuffled[kept[-1]]).sum(axis=1))
    return cells[np.sort(order[kept])]
