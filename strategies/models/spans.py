"""A surrogate that is made of others, each of the worst of some of an array's rows."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from surrogate.arrays import Array
from surrogate.process import Process

from ..events import Event, Limit, Span, all_of, any_of
from .surrogates import Excesses, Surrogate


class Spanned(Protocol):
    @property
    def surrogate(self) -> Surrogate:
        """Of the whole array."""

    def within(self, span: Span) -> Surrogate:
        """Of the worst of these rows. It may resolve a limit into limits on single rows."""

    def owner(self, span: Span) -> Surrogate:
        """The one that takes a resolved limit on these rows."""


@dataclass(frozen=True)
class SomeRows:
    """For a limit on some of the rows. Those of one array are equal, so one run may serve several."""

    fit: Spanned
    span: Span = field(compare=False)

    @property
    def description(self) -> str:
        return self.fit.within(self.span).description

    @property
    def trusted(self) -> bool:
        return self.fit.within(self.span).trusted

    @property
    def gives_values(self) -> bool:
        return self.fit.within(self.span).gives_values

    def resolve(self, limit: Limit) -> Event:
        return self.fit.within(limit.rows).resolve(limit)

    def excesses(self, limits: Sequence[Limit], x: Array) -> Excesses:
        by_span, found = defaultdict(list), Excesses()
        for limit in limits:
            by_span[limit.rows].append(limit)
        for span, own in by_span.items():
            found |= self.fit.owner(span).excesses(own, x)
        return found

    def process(self, limit: Limit) -> Process | None:
        return self.fit.owner(limit.rows).process(limit)

    def revealed(self, limit: Limit, x: Array) -> Array | float:
        return self.fit.owner(limit.rows).revealed(limit, x)

    def band(self, x: Array, reach: float) -> Array:
        """Of the whole array, which is what a run's value is compared with."""
        return self.fit.surrogate.band(x, reach)

    def left_out(self, reach: float) -> Array | None:
        return self.fit.surrogate.left_out(reach)


@dataclass(frozen=True)
class Separate(SomeRows):
    """Each of a few `rows` has a surrogate of its own, as if it were a named output."""

    rows: tuple[int, ...] = field(compare=False)
    side: int

    @property
    def _parts(self) -> list[Surrogate]:
        return [self.fit.owner((row, row + 1)) for row in self.rows]

    @property
    def description(self) -> str:
        return f"one of its own for each of {len(self.rows)} rows"

    @property
    def trusted(self) -> bool:
        return all(part.trusted for part in self._parts)

    @property
    def gives_values(self) -> bool:
        return all(part.gives_values for part in self._parts)

    def resolve(self, limit: Limit) -> Event:
        each = zip(self.rows, self._parts, strict=True)
        parts = (part.resolve(replace(limit, rows=(row, row + 1))) for row, part in each)
        return any_of(*parts) if self.side * limit.sign > 0 else all_of(*parts)

    def band(self, x: Array, reach: float) -> Array:
        return self.side * np.max([self.side * part.band(x, reach) for part in self._parts], axis=0)

    def left_out(self, reach: float) -> Array | None:
        tables = [table for part in self._parts if (table := part.left_out(reach)) is not None]
        return np.hstack(tables) if tables else None
