"""Fitting the kernel that an array's rows share, and judging that surrogate against one of their worst."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from surrogate.arrays import Array
from surrogate.form import form_of
from surrogate.likelihood import Data
from surrogate.parallel import ParallelData
from surrogate.posterior import Posterior

from ..events import Span
from .forms import best_form
from .output import Output, fewest_rows
from .plateaus import SMALLEST, values_to_model
from .rows import Indices, RowWise
from .surrogates import Surrogate

_ALWAYS_KEPT = 256  # rows: so few cost no more than the kernel that they share
_REMOTE = 4.0  # a row's own ranges between it and the limit
_REACH, _TAILS = 2.0, 4.0  # a band's sd, and the degrees of freedom that keep one miss from deciding a score
_NEAREST = 2 / 3  # of the runs: a surrogate is judged on those nearest the limit


@dataclass(frozen=True, eq=False)
class _Leaders(Output):
    """The rows that the kernel is fitted to: each run's nearest to the limit. Its `y` is (n, leaders)."""

    leaps = jumps = classified = random = False

    @cached_property
    def _leading(self) -> tuple[Indices, Array]:
        assert self.array
        values, side = self.array.values, self.array.side
        rows = np.flatnonzero(_varies(values)) if _varies(values).any() else np.arange(1)
        gaps = (
            side * (values[:, rows] - self.thresholds.mean()) / (np.ptp(values[:, rows], axis=0) + SMALLEST)
        )
        leaders, counts = np.unique(gaps.argmax(axis=1), return_counts=True)
        return rows[leaders], counts / counts.sum()

    @cached_property
    def y(self) -> Array:
        assert self.array
        return self.array.values[:, self._leading[0]]

    def data(self, scale: int = 0) -> Data:
        one = Data.of(self.scalings[scale], self.setup.trend or "constant", self.x, self.observed)
        return ParallelData(one.scaling, one.trend, one.sites, self.y, self.y, one.noise, self._leading[1])


def has_rows_to_model(output: Output) -> bool:
    """Whether the worst row is continuous and repeatable, with runs enough to judge two surrogates."""
    if output.array is None or output.setup.model or output.flat or output.jumps or output.random:
        return False
    enough = len(np.unique(output.x, axis=0)) >= fewest_rows(output.setup) + 2
    return enough and bool(_varies(output.array.values).any())


@dataclass(frozen=True, eq=False)
class SharedKernel:
    """What all the rows of an array share. It gives a surrogate of the worst of any of them."""

    output: Output

    @cached_property
    def _distinct(self) -> Output:
        """Without the runs that repeat a point, which a likelihood would take for a perfect prediction."""
        output = self.output
        first = np.unique(output.setup.scaling.apply(output.x).round(6), axis=0, return_index=True)[1]
        distinct = output if len(first) == len(output.x) else output.only(np.sort(first))
        assert distinct.array
        values = values_to_model(distinct.array.values.ravel(), output.limits, plateaus=False)
        array = replace(distinct.array, values=values.reshape(distinct.array.values.shape))
        return replace(distinct, array=array)

    @cached_property
    def _shared(self) -> Posterior:
        given = {name: getattr(self._distinct, name) for name in Output.__dataclass_fields__}
        leaders = _Leaders(**given | {"part": f"{self.output.part} rows"})
        chosen = best_form(leaders)
        data, found, zeros = leaders.data(chosen.form.scale), chosen.fit.parameters, np.zeros(len(leaders.x))
        shared = data.scaling, found.kernel, data.trend, found.warp, data.sites
        return Posterior(*shared, zeros, 1.0, found.nugget, zeros, nugget_is_signal=True)

    def surrogate(self, span: Span = ()) -> RowWise:
        """Of the rows in `span`, of which at least one varies."""
        output = self._distinct
        assert output.array
        values, side = output.array.within(span).values, output.array.side
        varies = _varies(values)
        rows = np.flatnonzero(varies)
        if len(rows) > _ALWAYS_KEPT:
            rows = rows[_in_reach(output, side * values[:, rows], side)]
        rows += span[0] if span else 0
        return self.of_rows(rows, rows, float((side * values[0, ~varies]).max(initial=-np.inf)))

    def of_rows(self, rows: Indices, numbers: Indices, constant: float = -np.inf) -> RowWise:
        array, shared = self._distinct.array, self._shared
        assert array
        text = f"one for each of {len(rows)} rows: {form_of(shared, self.output.setup.input_names)}"
        return RowWise(shared, array.values[:, rows], array.side, numbers, constant, text)


def _varies(values: Array) -> NDArray[np.bool_]:
    return np.ptp(values, axis=0) > 1e-13 * np.maximum(np.abs(values).max(axis=0), SMALLEST)


def _in_reach(output: Output, values: Array, side: int) -> Indices:
    """The rows that could come to a limit, and at least the nearest. They are oriented to fail upwards."""
    level = np.median(values.max(axis=1)) if output.every_level else (side * output.thresholds).min()
    low, middle, high = np.quantile(values, [0, 0.5, 1], axis=0)
    # A lopsided row may be growing exponentially.
    remoteness = (level - high) / (high - low) * np.minimum((middle - low) / (high - middle + SMALLEST), 1.0)
    return np.flatnonzero(remoteness <= max(_REMOTE, np.partition(remoteness, _ALWAYS_KEPT)[_ALWAYS_KEPT]))


def left_out_loss(surrogate: Surrogate, output: Output) -> float:
    """Minus the mean log density that the other runs give each run near the limit."""
    table = surrogate.left_out(_REACH)
    assert table is not None
    gaps, of_all = (np.abs(y[:, None] - output.thresholds).min(axis=1) for y in (table[0], output.y))
    value, low, middle, high = table[:, gaps <= max(np.quantile(of_all, _NEAREST) * (1 + 1e-9), gaps.min())]
    below, above = np.maximum([middle - low, high - middle], 1e-9 * np.ptp(output.y)) / _REACH
    errors = (value - middle) / np.where(value > middle, above, below)
    return float(np.mean(np.log(below + above) + (_TAILS + 1) / 2 * np.log1p(errors**2 / _TAILS)))
