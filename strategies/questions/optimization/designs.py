"""The designs to choose from, with what each costs and whether it meets the cheap constraints."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from surrogate.arrays import Array
from surrogate.inputs.design_variables import DesignVariable

from ...samplers.quasi import draw_shifts, shifted_sobol

_CLOUD = 256
_OVERHANG = 0.1  # of a range. What falls there is put on the bound, where optima so often are
_DIGITS = 10  # few enough that a run has the design's own values
_ON_A_BOUND = 1e-7  # of a range


@dataclass(frozen=True, eq=False)
class Designs:
    """`figures` gives a design's cost, and then its constraints, each of which must be 0 or more."""

    variables: tuple[DesignVariable, ...]
    figures: Callable[[Array], Array]

    @cached_property
    def low(self) -> Array:
        return np.array([one.low for one in self.variables])

    @cached_property
    def high(self) -> Array:
        return np.array([one.high for one in self.variables])

    @cached_property
    def listed(self) -> NDArray[np.bool_]:
        return np.array([bool(one.values) for one in self.variables])

    @cached_property
    def scales(self) -> Array:
        """How much the cost and each constraint vary."""
        spreads = self.at(self.cloud(np.random.default_rng(0))).std(axis=0)
        return np.where(spreads > 0, spreads, 1.0)

    def at(self, designs: Array) -> Array:
        """The figures (m, 1 + c) of designs (m, k), which may lie between listed values."""
        return np.array([self._interpolated(one) for one in designs])

    def cost(self, design: Array) -> float:
        return float(self._interpolated(design)[0])

    def admits(self, figures: Array) -> NDArray[np.bool_]:
        return np.asarray((figures[..., 1:] >= -1e-12 * self.scales[1:]).all(axis=-1))

    def holds(self, design: Array) -> bool:
        """Whether it is one of the designs, and meets the constraints."""
        return bool(np.array_equal(self.nearest(design), design) and self.admits(self.figures(design)))

    def around(self, design: Array) -> tuple[Array, Array]:
        """The allowed values next below and next above it, which are equal where it has one of them."""
        below, above = design.copy(), design.copy()
        for j in np.flatnonzero(self.listed):
            values, slack = np.array(self.variables[j].values), _ON_A_BOUND * (self.high[j] - self.low[j])
            below[j] = values[values <= design[j] + slack].max(initial=values[0])
            above[j] = values[values >= design[j] - slack].min(initial=values[-1])
        return below, above

    def nearest(self, design: Array) -> Array:
        below, above = self.around(design)
        short = np.array([float(f"{value:.{_DIGITS}g}") for value in design])
        for bound, side in ((self.low, -1), (self.high, 1)):
            short = np.where(side * (short - bound) > -_ON_A_BOUND * (self.high - self.low), bound, short)
        return np.where(self.listed, np.where(design - below < above - design, below, above), short)

    def cloud(self, rng: np.random.Generator) -> Array:
        """Distinct designs from all over the ranges, (m, k)."""
        unit = shifted_sobol(draw_shifts(1, len(self.variables), rng), 0, _CLOUD)[0]
        designs = self.low + (self.high - self.low) * (unit * (1 + 2 * _OVERHANG) - _OVERHANG)
        for j, one in enumerate(self.variables):
            if one.values:
                designs[:, j] = np.take(one.values, (unit[:, j] * len(one.values)).astype(int))
        return np.unique(designs.clip(self.low, self.high), axis=0)

    def distances(self, designs: Array, others: Array) -> Array:
        """In units of the ranges, (m, n)."""
        return np.linalg.norm((designs[:, None] - others) / (self.high - self.low), axis=2)

    def _interpolated(self, design: Array) -> Array:
        """The user's functions see only listed values: those of the simplex that holds the design."""
        if not self.listed.any():
            return self.figures(design)
        corner, above = self.around(design)
        shares = np.divide(design - corner, above - corner, out=np.zeros(len(design)), where=above > corner)
        total = last = self.figures(corner)
        for j in np.argsort(-shares)[: np.count_nonzero(shares)]:
            corner[j] = above[j]
            here = self.figures(corner)
            total, last = total + shares[j] * (here - last), here
        return total
