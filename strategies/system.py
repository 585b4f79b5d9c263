"""A system's probability of failure at each point, from the probabilities of its limits.

Parts that share no output go through a k-out-of-n gate. Parts that share one are conditioned on the range
that it falls in (Shannon's decomposition), so that a limit in several branches counts once, and several
limits on one output are exact. The bounds of a gate are those of Rueger (1978), Metrika 25, which are
Frechet's for a series or parallel system.
"""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby
from typing import Literal

import numpy as np

from surrogate.arrays import Array

from .events import Event, Group, Limit, limits

Coupling = Literal["least", "independent", "most"]
_Rest = Event | bool  # what is left of an event once some of its limits are known
_Range = tuple[Limit | None, Limit | None]  # of an output, between two limits; None is no end


def chance(event: Event, chances: Mapping[Limit, Array], coupling: Coupling = "independent") -> Array:
    """The event's probability at each point, from its limits'.

    "least" and "most" are bounds that hold whatever the dependence between the outputs' errors. They are
    sharp unless an output occurs in several branches.
    """
    return chances[event] if isinstance(event, Limit) else _Evaluation(chances, coupling).of(event)


def pivotal(event: Event, chances: Mapping[Limit, Array], limit: Limit) -> Array:
    """The probability at each point that `limit` alone decides the event: its Birnbaum importance."""
    evaluation = _Evaluation(chances, "independent")
    passed, kept = _either_side(event, limit)
    return np.maximum(evaluation.of(passed) - evaluation.of(kept), 0.0)


def rest_if_passed(event: Event, limit: Limit) -> tuple[Event, ...]:
    """What else must happen for the event once `limit` is passed, if anything."""
    rest = _either_side(event, limit)[0]
    return () if isinstance(rest, bool) else (rest,)


class _Evaluation:
    """Works each event out once, since the branches of a decomposition meet again."""

    def __init__(self, chances: Mapping[Limit, Array], coupling: Coupling) -> None:
        self.chances, self.coupling = chances, coupling
        self.known: dict[Group, Array] = {}

    def of(self, event: _Rest) -> Array:
        if isinstance(event, Limit):
            return self.chances[event]
        if isinstance(event, bool):
            return np.full(np.shape(next(iter(self.chances.values()))), float(event))
        if (found := self.known.get(event)) is None:
            split = _split(event)
            found = self.known[event] = self._conditioned(event, split) if split else self._gate(event)
        return found

    def _gate(self, event: Group) -> Array:
        return _GATES[self.coupling](np.array([self.of(part) for part in event.parts]), event.needed)

    def _conditioned(self, event: Group, split: "_Split") -> Array:
        weights = {rest: sum(map(self._within, ranges)) for rest, ranges in split.ranges.items()}
        if all(isinstance(rest, bool) for rest in weights):
            return np.minimum(weights.get(True, self.of(False)), 1.0)
        if self.coupling == "independent":
            return np.minimum(sum(weight * self.of(rest) for rest, weight in weights.items()), 1.0)
        # The gate's bounds hold for any parts, and are sometimes the closer ones.
        if self.coupling == "least":
            overlaps = (_least(np.array([weight, self.of(rest)]), 2) for rest, weight in weights.items())
            return np.max([self._gate(event), self.of(split.safest), np.minimum(sum(overlaps), 1.0)], axis=0)
        added = (np.minimum(weights[rest], self.of(rest)) for rest in weights if rest != split.safest)
        return np.min([self._gate(event), self.of(split.worst), self.of(split.safest) + sum(added)], axis=0)

    def _within(self, ends: _Range) -> Array:
        """The probability that an output is in a range, by the form that keeps a small one's digits."""
        low, high = ends
        if low is None or high is None:
            end, inward = (low, 1) if low else (high, -1)
            if end is None:
                return self.of(True)
            return self.chances[end] if end.sign == inward else 1 - self.chances[end]
        first, second = self.chances[low], self.chances[high]
        if low.sign == high.sign:
            return np.maximum(low.sign * (first - second), 0.0)
        smaller, larger = np.minimum(first, second), np.maximum(first, second)
        return np.maximum(low.sign * (smaller - (1 - larger)), 0.0)


def _independent(parts: Array, needed: int) -> Array:
    """The probability that `needed` or more of the independent parts (n, ...) happen."""
    if needed == len(parts):
        return parts.prod(axis=0)
    if needed == 1:
        return -np.expm1(np.log1p(-np.minimum(parts, 1 - 1e-16)).sum(axis=0))
    at_least = np.zeros((needed + 1, *parts.shape[1:]))
    at_least[0] = 1.0
    for part in parts:
        at_least[1:] = part * at_least[:-1] + (1 - part) * at_least[1:]
    return at_least[needed]


def _least(parts: Array, needed: int) -> Array:
    if needed == 1:
        return parts.max(axis=0)
    falling = np.sort(parts, axis=0)[::-1]
    sums = falling[needed - 1 :].cumsum(axis=0) - (1 - falling[: needed - 1]).sum(axis=0)
    return np.maximum(_over_counts(sums).max(axis=0), 0.0)


def _most(parts: Array, needed: int) -> Array:
    if needed == 1:
        return np.minimum(parts.sum(axis=0), 1.0)
    sums = np.sort(parts, axis=0).cumsum(axis=0)[-needed:]
    return np.minimum(_over_counts(sums).min(axis=0), 1.0)


def _over_counts(sums: Array) -> Array:
    """The first row over 1, the second over 2, and so on."""
    return (sums.T / np.arange(1, len(sums) + 1)).T


_GATES: dict[Coupling, Callable[[Array, int], Array]] = {
    "least": _least,
    "independent": _independent,
    "most": _most,
}


@dataclass(frozen=True)
class _Split:
    """An event, given the range that one output falls in."""

    ranges: dict[_Rest, list[_Range]]  # by what is then left of the event
    safest: _Rest  # what is left if the output passes none of its limits
    worst: _Rest  # and if it could pass them all


@lru_cache(maxsize=4096)
def _split(event: Group) -> _Split | None:
    """By the first output that several of the event's parts have, if there is one."""
    counts = Counter(output for part in event.parts for output in {one.variable for one in limits(part)})
    if not (shared := [output for output, count in counts.items() if count > 1]):
        return None
    cuts = _cuts(event, min(shared))
    ends: list[Limit | None] = [None, *cuts, None]
    ranges: dict[_Rest, list[_Range]] = {}
    for rest, run in groupby(range(len(cuts) + 1), lambda place: _given(event, _states(cuts, place))):
        places = list(run)
        ranges.setdefault(rest, []).append((ends[places[0]], ends[places[-1] + 1]))
    return _Split(ranges, *(_given(event, dict.fromkeys(cuts, passed)) for passed in (False, True)))


@lru_cache(maxsize=4096)
def _either_side(event: Event, limit: Limit) -> tuple[_Rest, _Rest]:
    """What is left of the event when the output is just past `limit`, and when it is just short of it."""
    if limit not in (cuts := _cuts(event, limit.variable)):
        return False, False
    states = _states(cuts, cuts.index(limit))
    return _given(event, {**states, limit: True}), _given(event, {**states, limit: False})


def _cuts(event: Event, variable: tuple[int, ...]) -> list[Limit]:
    """An output's limits, from the lowest up."""
    own = (limit for limit in limits(event) if limit.variable == variable)
    return sorted(own, key=lambda limit: (limit.threshold, limit.sign))


def _states(cuts: list[Limit], place: int) -> dict[Limit, bool]:
    """Whether each limit is passed when the output is above the first `place` of them."""
    return {limit: (number < place) == (limit.sign > 0) for number, limit in enumerate(cuts)}


def _given(event: Event, states: Mapping[Limit, bool]) -> _Rest:
    if isinstance(event, Limit):
        return states.get(event, event)
    rests = [_given(part, states) for part in event.parts]
    parts = [rest for rest in rests if not isinstance(rest, bool)]
    needed = event.needed - rests.count(True)
    if not 0 < needed <= len(parts):
        return needed <= 0
    if needed in (1, len(parts)):  # where a repeated part changes nothing
        parts = list(set(parts))
        needed = min(needed, len(parts))
    # In one order, so that equal branches are seen to be equal.
    return parts[0] if len(parts) == 1 else Group(tuple(sorted(parts, key=repr)), needed)
