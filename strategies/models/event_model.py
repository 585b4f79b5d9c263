"""What the surrogates say about an event at any point, when the event joins several limits."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from scipy import special

from surrogate.arrays import Array
from surrogate.inputs import InputSpace

from ..events import Event, Group, Limit, combine, limits
from .rows import RowWise
from .series import SERIES
from .surrogates import Excesses, Surrogate

CRASH = Limit(-1, 0.0)  # the event that the solver crashes, as if that were one more output


@dataclass(frozen=True, eq=False)
class EventModel:
    """A distribution of the inputs, and a surrogate for each output, by its number."""

    space: InputSpace
    surrogates: Mapping[int, Surrogate]

    @property
    def crash(self) -> Limit | None:
        """The event that the solver crashes, if it does so in a region."""
        return CRASH if CRASH.output in self.surrogates else None

    @property
    def series(self) -> RowWise | None:
        """The surrogate that many outputs of a series system share, if they do."""
        shared = self.surrogates.get(SERIES.output)
        return shared if isinstance(shared, RowWise) else None

    def output_at(self, limit: Limit, u: Array) -> int:
        """The output that a resolved limit stands for at a point (d,) of standard normal space."""
        if limit.output == SERIES.output and self.series:
            return int(self.series.worst_rows(self.space.from_normal_quickly(u[None]), SERIES.threshold)[0])
        return limit.output

    def resolve(self, event: Event) -> Event:
        """An event on the outputs, as one on the surrogates' components. The methods below take that."""
        if isinstance(event, Group):
            parts = tuple(map(self.resolve, event.parts))
            return Group(tuple(dict.fromkeys(parts)) if event.needed == 1 else parts, event.needed)
        return self.surrogates[event.output].resolve(event)

    def excesses_at(self, event: Event, x: Array) -> Excesses:
        by_output, found = defaultdict(list), dict.fromkeys(limits(event), (x, x))
        for limit in found:
            by_output[limit.output].append(limit)
        for output, own in by_output.items():
            found |= self.surrogates[output].excesses(own, x)
        return found

    def margins(self, event: Event, u: Array) -> dict[Limit, Array]:
        """Each limit's standardised margin (n,) at points u (n, d) of standard normal space."""
        excesses = self.excesses_at(event, self.space.from_normal_quickly(u))
        return {limit: mean / sd for limit, (mean, sd) in excesses.items()}

    def chances(self, event: Event, u: Array) -> dict[Limit, Array]:
        """The probability that each limit is passed, (n,)."""
        return {limit: special.ndtr(margin) for limit, margin in self.margins(event, u).items()}

    def excess(self, event: Event, u: Array, boldness: Array | float = 0.0) -> Array:
        """Positive where the event happens if each output is `boldness` sd worse than predicted, (n,)."""
        excesses = self.excesses_at(event, self.space.from_normal_quickly(u))
        return combine(event, lambda limit: excesses[limit][0] + boldness * excesses[limit][1])
