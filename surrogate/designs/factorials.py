"""Grids and full factorials: every combination of a few levels of each input."""

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Array, as_count
from .cube import Levels, checked_size, thinned

_SPARE_CELLS = 1000


def full_factorial(levels: Sequence[int]) -> Array:
    """Every combination of `levels[j]` evenly spaced values of input j, 0 and 1 included."""
    if np.ndim(levels) != 1:
        raise ValueError(f"levels is {levels!r}. Give a count for each input, such as [4, 3].")
    counts = [as_count(count, "A number of levels", least=2) for count in levels]
    checked_size(math.prod(counts), len(counts))
    return all_cells(counts) / (np.array(counts) - 1)


def all_cells(counts: Sequence[int]) -> Levels:
    return np.column_stack(np.unravel_index(np.arange(math.prod(counts)), counts))


def factorial(n: int, d: int, rng: np.random.Generator) -> Array:
    cells, counts = _cells(n, d, rng)
    return cells / (counts - 1)


def grid(n: int, d: int, rng: np.random.Generator, *, jitter: bool = False) -> Array:
    """The centre of each cell, or with `jitter` a uniform point in it."""
    cells, counts = _cells(n, d, rng)
    return (cells + (rng.random((n, d)) if jitter else 0.5)) / counts


def _cells(n: int, d: int, rng: np.random.Generator) -> tuple[Levels, Levels]:
    """n cells of the smallest nearly square grid that has as many, and its number of levels on each axis."""
    counts = [max(2, int(n ** (1 / d)))] * d
    while math.prod(counts) < n:
        counts[counts.index(min(counts))] += 1
    enough = 4 * n + _SPARE_CELLS
    if math.prod(counts) <= enough:
        cells = all_cells(counts)
    else:
        cells = np.unique(rng.integers(counts, size=(enough, d)), axis=0)
    return thinned(cells, n, rng), np.array(counts)
