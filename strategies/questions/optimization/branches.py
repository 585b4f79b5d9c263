"""An event as a series system of branches, each as smooth in the design as the surrogates allow."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...events import Event, Group, Limit
from ...models.event_model import CRASH, EventModel
from ...models.rows import RowWise

# An optimum tends to lie on a kink of an array's worst row, where a search that follows slopes would stall.
# So the rows are taken in stretches, within which they are likely to be alike. The more design variables,
# the more rows can be active at once.
_FEWEST_STRETCHES, _MOST_STRETCHES = 3, 12


@dataclass(frozen=True, eq=False)
class Series:
    whole: EventModel
    variables: int

    @cached_property
    def event_model(self) -> EventModel:
        """It has each stretch of rows as one more output."""
        stretches = {number: rows for own in self._stretches.values() for number, rows in own.items()}
        return replace(self.whole, surrogates={**self.whole.surrogates, **stretches})

    def branches(self, event: Event) -> list[Event]:
        """Of an event on the outputs, for `event_model`."""
        return list(dict.fromkeys(self._split(event if event == CRASH else self.whole.resolve(event))))

    def _split(self, event: Event) -> list[Event]:
        if isinstance(event, Group):
            return (
                [one for part in event.parts for one in self._split(part)] if event.needed == 1 else [event]
            )
        own = self._stretches.get(event.output, {})
        return [
            Limit(k, event.threshold, event.sign) for k, rows in own.items() if rows.side == event.sign
        ] or [event]

    @cached_property
    def _stretches(self) -> dict[int, dict[int, RowWise]]:
        found, first = {}, max(self.whole.surrogates) + 1
        count = min(max(2 * self.variables - 1, _FEWEST_STRETCHES), _MOST_STRETCHES)
        for output, rows in self.whole.surrogates.items():
            if isinstance(rows, RowWise):
                parts = np.array_split(np.arange(len(rows.numbers)), min(len(rows.numbers), count))
                found[output] = {
                    number: replace(rows, values=rows.values[:, own], numbers=rows.numbers[own])
                    for number, own in enumerate(parts, first + output * count)
                }
        return found
