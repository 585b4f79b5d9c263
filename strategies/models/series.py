"""Many named outputs of one series system, modelled as the rows of one array."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from surrogate.arrays import Array
from surrogate.process import Process

from ..events import Event, Limit, limits
from ..state import Rows
from .censoring import sentinel
from .output import Output, fewest_rows
from .row_fit import SharedKernel
from .rows import RowWise
from .surrogates import Excesses, Surrogate

SERIES = Limit(-2, 0.0)  # the event that any of them fails, as if their worst margin were one more output

# Up to so many outputs, or so many within reach of their limits, each can afford a surrogate of its own,
# which suits unlike quantities better.
_MANY, _MANY_IN_REACH = 16, 4


@dataclass(frozen=True, eq=False)
class Member:
    """One of those outputs. Its margin to `limit`, in `unit`, is column `row` of `series`."""

    series: RowWise
    row: int
    limit: Limit
    unit: float
    trusted = gives_values = True

    @property
    def description(self) -> str:
        return f"shared with the other outputs, as {self.series.description}"

    def resolve(self, limit: Limit) -> Event:
        return SERIES

    def excesses(self, limits: Sequence[Limit], x: Array) -> Excesses:
        return self.series.excesses(limits, x)

    def process(self, limit: Limit) -> Process | None:
        return self.series.process(limit)

    def revealed(self, limit: Limit, x: Array) -> Array | float:
        return 1.0

    def band(self, x: Array, reach: float) -> Array:
        margins = self.series.only(self.row).band(x, reach)[:: self.limit.sign]
        return self.limit.threshold + self.limit.sign * self.unit * margins

    def left_out(self, reach: float) -> Array | None:
        return None


def in_series(event: Event, outputs: Mapping[int, Output], in_reach: int) -> dict[int, Surrogate]:
    """Surrogates, by output, that serve this `event` alone. There are none unless the outputs are many.

    The series' own is among them, and its rows' `numbers` are the outputs'.
    """
    first = next(iter(outputs.values()))
    setup = first.setup
    special = setup.model or setup.gradients or setup.noise or setup.random or setup.refine != "system"
    if special or len(outputs) <= _MANY or in_reach <= _MANY_IN_REACH:
        return {}
    parts = list(_in_series(event))
    gated = {limit.output for part in parts if not isinstance(part, Limit) for limit in limits(part)}
    plain = {number for number, output in outputs.items() if number not in gated and _is_plain(output)}
    members = [part for part in dict.fromkeys(parts) if isinstance(part, Limit) and part.output in plain]
    if len(plain) <= _MANY or len(np.unique(first.x, axis=0)) < fewest_rows(setup) + 2:
        return {}
    # As shares of their limits, like quantities have one natural zero, which a logarithm may use.
    units = [abs(limit.threshold) or 1.0 for limit in members]
    margins = [limit.sign * (outputs[limit.output].y - limit.threshold) for limit in members]
    rows = Rows(np.column_stack(margins) / units, 1)
    worst = Output(setup, SERIES.output, (SERIES,), first.x, rows.worst, None, array=rows)
    series = SharedKernel(worst).of_rows(np.arange(len(members)), np.array([one.output for one in members]))
    found: dict[int, Surrogate] = {SERIES.output: series}
    return found | {one.output: Member(series, row, one, units[row]) for row, one in enumerate(members)}


def _in_series(event: Event) -> Iterator[Event]:
    if isinstance(event, Limit) or event.needed > 1:
        yield event
    else:
        for part in event.parts:
            yield from _in_series(part)


def _is_plain(output: Output) -> bool:
    return not (output.array or output.flat or output.jumps or output.random) and sentinel(output) is None
