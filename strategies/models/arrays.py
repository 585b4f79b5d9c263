"""Choosing the surrogate of an array's worst row: one of that value, or one for each row."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.spatial import distance

from surrogate.arrays import Array

from ..events import Span
from .censoring import far_values
from .choice import OutputModel
from .output import Output
from .row_fit import SharedKernel, has_rows_to_model, left_out_loss
from .rows import Indices, RowWise
from .spans import Separate
from .surrogates import Censored, Constant, Surrogate

# So few rows are more likely unlike quantities than samples of one field, and each can afford its own form.
_FEW_ROWS = 6


@dataclass(frozen=True, eq=False)
class ArrayModel(OutputModel):
    """What it inherits is of the worst row's value, as if that were all that the runs gave."""

    _within: dict[Span, Surrogate] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def surrogate(self) -> Surrogate:
        output = self.output
        if self._separate:
            return self._each(())
        if has_rows_to_model(output) and output.at_milestone(_rows_predict_better):
            return self.shared.surrogate()
        return super().surrogate

    @cached_property
    def shared(self) -> SharedKernel:
        return SharedKernel(self.output)

    def within(self, span: Span) -> Surrogate:
        """Of the worst of these rows."""
        return self._each(span) if span and self._separate else self.owner(span)

    def owner(self, span: Span) -> Surrogate:
        assert self.output.array
        if span in ((), (0, self.output.array.size)):
            return self.surrogate
        if span not in self._within:
            self._within[span] = self._fit(self.output.within(span))
        return self._within[span]

    def worst_rows(self, x: Array) -> Indices:
        """At each point. Without a surrogate of the rows, it is that of the nearest run."""
        output, surrogate = self.output, self.surrogate
        assert output.array
        if isinstance(surrogate, RowWise):
            return surrogate.worst_rows(x, float(output.thresholds[0]))
        if isinstance(surrogate, Separate):
            rows = [self.owner((row, row + 1)).band(x, 0.0)[1] for row in surrogate.rows]
            return np.argmax(output.array.side * np.array(rows), axis=0)
        scaling = output.setup.scaling
        nearest = distance.cdist(scaling.apply(x), scaling.apply(output.x)).argmin(axis=1)
        return (output.array.side * output.array.values).argmax(axis=1)[nearest]

    def _fit(self, part: Output) -> Surrogate:
        if part.flat:
            return Constant(part.y)
        if isinstance(self.surrogate, RowWise) and has_rows_to_model(part):
            return self.shared.surrogate(part.span)
        return (OutputModel if part.span[1] - part.span[0] == 1 else ArrayModel)(part).surrogate

    @cached_property
    def _separate(self) -> bool:
        output = self.output
        assert output.array
        few = 1 < output.array.size <= _FEW_ROWS and not output.span
        return few and not (output.flat or output.random or output.setup.model)

    def _each(self, span: Span) -> Separate:
        assert self.output.array
        rows = range(*span or (self.output.array.size,))
        return Separate(self, span, tuple(rows), self.output.array.side)


def _rows_predict_better(output: Output) -> bool:
    """Than a smooth surrogate of their worst, at the runs near the limit.

    That one's parameters were fitted to the very values that it is judged on, which flatters it by about
    half a nat each. It also cannot see a row that is about to become the worst.
    """
    if not has_rows_to_model(output):
        return False
    worst = OutputModel(output)
    censored = far_values(output) is not None and isinstance(worst.surrogate, Censored)
    rival = worst.surrogate if censored else worst.smooth
    flattery = min((output.x.shape[1] + 2) / len(output.y), 1.0) / 2
    return left_out_loss(SharedKernel(output).surrogate(), output) < left_out_loss(rival, output) + flattery
