"""Where a process is observed: its value at a point, or one of its derivatives there."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .arrays import Array

VALUE = -1


@dataclass(frozen=True, eq=False)
class Sites:
    """Row r is the derivative along `axes[r]` (or the VALUE) at `points[owners[r]]`."""

    points: Array  # (n, d), in scaled coordinates
    owners: NDArray[np.intp]  # (rows,)
    axes: NDArray[np.intp]  # (rows,)

    @classmethod
    def values(cls, points: Array) -> "Sites":
        return cls(points, np.arange(len(points)), np.full(len(points), VALUE))

    @classmethod
    def with_derivatives(cls, points: Array, known: NDArray[np.bool_] | None = None) -> "Sites":
        """Point by point: the value, then the derivatives marked in `known` (n, d), by default all."""
        present = np.ones((len(points), 1 + points.shape[1]), dtype=bool)
        if known is not None:
            present[:, 1:] = known
        owners, columns = np.nonzero(present)
        return cls(points, np.ascontiguousarray(owners), columns - 1)

    @property
    def only_values(self) -> bool:
        return len(self.owners) == len(self.points)

    def __len__(self) -> int:
        return len(self.owners)

    def pick(self, values: Array, derivatives: Array) -> Array:
        """One number a row, from values (n,) and derivatives (n, d)."""
        return np.column_stack([values, derivatives])[self.owners, self.axes + 1]
