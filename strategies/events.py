"""The failure event: limits on outputs, joined by k-out-of-n gates."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from surrogate.arrays import Array

# A margin this large is as good as certain, and keeps squares and products finite.
CERTAIN = 1e6

Span = tuple[int, ...]  # the start and the stop of some rows of an array; empty for all of them


@dataclass(frozen=True)
class Limit:
    """Output number `output` is above `threshold` (sign +1) or below it (sign -1).

    A surrogate may resolve a limit into limits on its components, such as its pieces. 0 is the output itself.
    If the output is the worst row of an array, the limit may be on the worst of some `rows` alone.
    """

    output: int
    threshold: float
    sign: int = 1
    component: int = 0
    rows: Span = ()

    @property
    def variable(self) -> tuple[int, ...]:
        """What the limit is on."""
        return self.output, self.component, *self.rows


@dataclass(frozen=True)
class Group:
    """At least `needed` of `parts` happen: one for a series system, and all for a parallel one."""

    parts: tuple["Event", ...]
    needed: int = 1


Event = Limit | Group


def any_of(*parts: Event) -> Group:
    return Group(parts)


def all_of(*parts: Event) -> Group:
    return Group(parts, len(parts))


def limits(event: Event) -> tuple[Limit, ...]:
    """The event's distinct limits, in order."""
    if isinstance(event, Limit):
        return (event,)
    return tuple(dict.fromkeys(limit for part in event.parts for limit in limits(part)))


def negate(event: Event) -> Event:
    if isinstance(event, Limit):
        return replace(event, sign=-event.sign)
    return Group(tuple(negate(part) for part in event.parts), len(event.parts) - event.needed + 1)


def combine(event: Event, value: Callable[[Limit], Array]) -> Array:
    """One value that is positive where the event happens, from one such value for each limit."""
    if isinstance(event, Limit):
        return value(event)
    values = [combine(part, value) for part in event.parts]
    if event.needed in (1, len(values)):
        return np.max(values, axis=0) if event.needed == 1 else np.min(values, axis=0)
    rising = np.sort(values, axis=0)
    return np.where(np.isnan(rising[-1]), np.nan, rising[-event.needed])


def excess(event: Event, y: Array, scales: Array | None = None) -> Array:
    """How far outputs y (n, k) are into the event, (n,). `scales` (k,) puts the outputs in like units."""
    unit = np.ones(y.shape[1]) if scales is None else scales
    return combine(
        event, lambda limit: limit.sign * (y[:, limit.output] - limit.threshold) / unit[limit.output]
    )
