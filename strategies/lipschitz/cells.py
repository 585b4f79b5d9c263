"""Boxes of the inputs' range, their halves, and their probabilities."""

import itertools
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from surrogate.arrays import Array
from surrogate.inputs import InputSpace

_MOST_CUTS = 6  # at one split, which makes 2^cuts cells
_RESOLUTION = 2.0**-42  # of an input's size: a narrower cell would be lost in rounding


@dataclass(frozen=True, eq=False)
class Cell:
    edges: Array  # (2, d): the low and high corners, in the user's units
    scores: Array  # (2, d): the same as normal scores
    probability: float  # exact for independent inputs; otherwise only good enough to rank cells

    @property
    def centre(self) -> Array:
        return (self.edges[0] + self.edges[1]) / 2

    @property
    def half_widths(self) -> Array:
        return np.abs(self.edges - self.centre).max(axis=0)


class Partition:
    """Halves cells. `rates` (d,) says how much a unit of each input counts in a cell's size."""

    def __init__(self, space: InputSpace, rates: Array) -> None:
        edges = np.array([law.support for law in space.marginals]).T
        self.whole = Cell(edges, np.array([[-np.inf], [np.inf]]) * np.ones(space.dimension), 1.0)
        self._rates, self._finest = rates, _RESOLUTION * np.abs(edges).max(axis=0)
        self._factor = None if space.correlation is None else np.linalg.cholesky(space.correlation)
        # Many cells share each cut, and scipy's distributions are slow to call.
        self._score = cache(lambda axis, x: float(space.marginals[axis].to_score(np.array(x))))

    def split(self, cell: Cell) -> list[Cell]:
        """The cell halved along its long sides, which for a cube is all of them; none if it is too small."""
        sizes = np.where(cell.half_widths > self._finest, cell.half_widths * self._rates, 0.0)
        axes = [j for j in np.argsort(-sizes, kind="stable")[:_MOST_CUTS] if sizes[j] > 0.7 * sizes.max()]
        if not axes:
            return []
        sides = np.array(list(itertools.product([1, 0], repeat=len(axes))))  # which edge moves to the centre
        edges, scores = (
            np.repeat(corners[None], len(sides), axis=0) for corners in (cell.edges, cell.scores)
        )
        moved, cuts = (np.arange(len(sides))[:, None], sides, axes), cell.centre[axes]
        edges[moved], scores[moved] = cuts, [self._score(*cut) for cut in zip(axes, cuts, strict=True)]
        return list(map(Cell, edges, scores, self._probabilities(scores).tolist()))

    def _probabilities(self, scores: Array) -> Array:
        if self._factor is None:
            return _between(scores[:, 0], scores[:, 1]).prod(axis=1)
        # Input by input, given the earlier ones at their means in the cell (Mendell and Elston 1974).
        probabilities, means = np.ones(len(scores)), np.zeros(scores[:, 0].shape)
        for j, row in enumerate(self._factor):
            low, high = (scores[:, :, j].T - means @ row) / row[j]
            mass = np.maximum(_between(low, high), 1e-300)
            fall = (np.exp(-(low**2) / 2) - np.exp(-(high**2) / 2)) / np.sqrt(2 * np.pi)
            probabilities, means[:, j] = probabilities * mass, np.clip(fall / mass, low, high)
        return probabilities


def _between(low: Array, high: Array) -> Array:
    """The standard normal probability of [low, high], from the nearer tail."""
    side = np.where(low > 0, -1.0, 1.0)
    return np.abs(special.ndtr(side * high) - special.ndtr(side * low))
