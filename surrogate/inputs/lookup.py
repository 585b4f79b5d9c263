"""Slow functions read off a table."""

import numpy as np

from ..arrays import Array


class Lookup:
    """A function for each of d columns, from its values (d, m) at even steps over [-reach, reach].

    Each is linear between the steps, and constant beyond them.
    """

    def __init__(self, reach: float, rows: Array) -> None:
        self._reach, self._last = reach, rows.shape[1] - 1
        self._starts = np.arange(len(rows)) * rows.shape[1]
        self._values = rows.ravel()
        self._steps = np.diff(self._values, append=0.0)

    def __call__(self, points: Array) -> Array:
        position = np.clip((points + self._reach) * (self._last / (2 * self._reach)), 0, self._last - 1e-9)
        cell = position.astype(np.intp)
        position -= cell
        cell += self._starts
        return self._values.take(cell) + position * self._steps.take(cell)
