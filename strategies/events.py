"""The failure event: limits on outputs, joined by "any of" and "all of"."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from surrogate.arrays import Array

# A margin this large is as good as certain, and keeps squares and products finite.
CERTAIN = 1e6


@dataclass(frozen=True)
class Limit:
    """Output number `output` is above `threshold` (sign +1) or below it (sign -1)."""

    output: int
    threshold: float
    sign: int = 1


@dataclass(frozen=True)
class Group:
    """Any of `parts` happens, or all of them if `needs_all`."""

    parts: tuple["Event", ...]
    needs_all: bool = False


Event = Limit | Group


def limits(event: Event) -> tuple[Limit, ...]:
    """The event's distinct limits, in order."""
    if isinstance(event, Limit):
        return (event,)
    return tuple(dict.fromkeys(limit for part in event.parts for limit in limits(part)))


def negate(event: Event) -> Event:
    if isinstance(event, Limit):
        return Limit(event.output, event.threshold, -event.sign)
    return Group(tuple(negate(part) for part in event.parts), not event.needs_all)


def combine(event: Event, value: Callable[[Limit], Array]) -> Array:
    """One value that is positive where the event happens, from one such value for each limit."""
    if isinstance(event, Limit):
        return value(event)
    values = [combine(part, value) for part in event.parts]
    return np.min(values, axis=0) if event.needs_all else np.max(values, axis=0)


def excess(event: Event, y: Array, scales: Array | None = None) -> Array:
    """How far outputs y (n, k) are into the event, (n,). `scales` (k,) puts the outputs in like units."""
    unit = np.ones(y.shape[1]) if scales is None else scales
    return combine(
        event, lambda limit: limit.sign * (y[:, limit.output] - limit.threshold) / unit[limit.output]
    )
