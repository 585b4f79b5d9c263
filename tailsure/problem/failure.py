"""How users say what failure is."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from strategies.events import Event, Group, Limit
from surrogate.arrays import as_count, as_number

SOLE_OUTPUT = "y"


@dataclass(frozen=True)
class _OneSided:
    threshold: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "threshold", as_number(self.threshold, "threshold"))


class Above(_OneSided):
    """The part fails when the output is above `threshold`."""


class Below(_OneSided):
    """The part fails when the output is below `threshold`."""


@dataclass(frozen=True)
class Outside:
    """The part fails when the output is below `low` or above `high`."""

    low: float
    high: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "low", as_number(self.low, "low"))
        object.__setattr__(self, "high", as_number(self.high, "high"))
        if not self.low < self.high:
            raise ValueError(
                f"Outside({self.low}, {self.high}) has no safe range. Give the lower limit first."
            )


@dataclass(frozen=True)
class AllOf:
    """A parallel system: it fails only when every entry of `limits` does, as with redundant components.

    It is the whole `failure`, or one entry of it, or of another group, under a name of your choice:
    `{"leak": Above(1), "pumps": AllOf({"main": Below(5), "spare": Below(5)})}`.
    """

    limits: Mapping[str, "Rule"]


@dataclass(frozen=True)
class AnyOf:
    """A series system: it fails when any entry of `limits` does. It nests like `AllOf`."""

    limits: Mapping[str, "Rule"]


@dataclass(frozen=True)
class AtLeast:
    """A k-out-of-n system: it fails when `count` or more entries of `limits` do. It nests like `AllOf`."""

    count: int
    limits: Mapping[str, "Rule"]

    def __post_init__(self) -> None:
        most = len(_entries(self.limits))
        object.__setattr__(self, "count", as_count(self.count, "The number that must fail", most=most))


Rule = Above | Below | Outside | AllOf | AnyOf | AtLeast
Failure = Rule | Mapping[str, Rule]


def compile_failure(failure: Failure) -> tuple[tuple[str, ...], Event]:
    """The outputs' names in order of first mention, and the event on their numbers."""
    outputs: list[str] = []

    def entry(name: Any, rule: Any) -> Event:
        if not isinstance(name, str) or not name.strip():
            raise ValueError(f"An output is named {name!r}. Give each one a name as text.")
        if isinstance(rule, AllOf | AnyOf | AtLeast):
            parts = tuple(entry(*pair) for pair in _entries(rule.limits).items())
            needed = rule.count if isinstance(rule, AtLeast) else len(parts) if isinstance(rule, AllOf) else 1
            return parts[0] if len(parts) == 1 else Group(parts, needed)
        if not isinstance(rule, Above | Below | Outside):
            raise ValueError(
                f"The failure of {name!r} is {rule!r}. Give Above(t), Below(t), Outside(low, high), "
                "AllOf({...}), AnyOf({...}) or AtLeast(k, {...}). Only the whole failure may be a plain dict."
            )
        if name not in outputs:
            outputs.append(name)
        number = outputs.index(name)
        if isinstance(rule, Outside):
            return Group((Limit(number, rule.low, -1), Limit(number, rule.high, 1)))
        return Limit(number, rule.threshold, 1 if isinstance(rule, Above) else -1)

    event = entry(SOLE_OUTPUT, AnyOf(failure) if isinstance(failure, Mapping) else failure)
    return tuple(outputs), event


def _entries(rules: Any) -> Mapping[str, Rule]:
    if not isinstance(rules, Mapping) or not rules:
        raise ValueError(f"A group of limits is {rules!r}. Give a dict such as {{'gain': Below(17)}}.")
    return rules
