"""How users say what failure is."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from strategies.events import Event, Group, Limit
from surrogate.arrays import as_array, as_count, as_number, require_finite

from .axes import Label, as_labels, require_room

SOLE_OUTPUT = "y"


@dataclass(frozen=True)
class RowLimits:
    """A limit for each row of an array output: in the rows' order, or else by these labels."""

    levels: tuple[float, ...]
    labels: tuple[Label, ...] = ()

    def __repr__(self) -> str:
        return f"<{len(self.levels)} limits from {min(self.levels):.6g} to {max(self.levels):.6g}>"


Threshold = float | str | RowLimits


def _as_limit(value: Any, what: str) -> Threshold:
    """Text and arrays are checked by the Problem, which knows the inputs and the rows."""
    if isinstance(value, str | RowLimits):
        return value.strip() if isinstance(value, str) else value
    if not isinstance(value, Mapping) and (not hasattr(value, "__len__") or np.size(value) < 2):
        return as_number(value, what)
    require_room(len(value), what)
    levels = require_finite(
        as_array(list(value.values()) if isinstance(value, Mapping) else value, what), what
    )
    if not levels.size:
        raise ValueError(f"{what} is empty. Give a number, or one for each row.")
    labelled = hasattr(value, "keys") and type(value.keys()).__name__ != "RangeIndex"
    return RowLimits(tuple(levels.ravel().tolist()), as_labels(value.keys(), what) if labelled else ())


@dataclass(frozen=True)
class _OneSided:
    threshold: Any

    def __post_init__(self) -> None:
        object.__setattr__(self, "threshold", _as_limit(self.threshold, "threshold"))


class Above(_OneSided):
    """Failure is an output above `threshold`: a number, or an input or expression, as in "0.9 * fy".

    For an array output it may be a number for each row: a list, or a dict or Series by label.
    """


class Below(_OneSided):
    """Failure is an output below `threshold`: a number, or an input or expression, as in "0.9 * fy".

    For an array output it may be a number for each row: a list, or a dict or Series by label.
    """


@dataclass(frozen=True)
class Outside:
    """Failure is an output below `low` or above `high`. Each is a limit as in `Above`."""

    low: Any
    high: Any

    def __post_init__(self) -> None:
        object.__setattr__(self, "low", _as_limit(self.low, "low"))
        object.__setattr__(self, "high", _as_limit(self.high, "high"))
        if isinstance(self.low, float) and isinstance(self.high, float):
            self._require_a_range(self.low, self.high)

    def _require_a_range(self, low: Any, high: Any) -> None:
        if not np.all(low < high):
            raise ValueError(
                f"Outside({self.low!r}, {self.high!r}) has no safe range. Give the lower limit first."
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


def compile_failure(failure: Failure, limit: Callable[[str, Threshold, int], tuple[Limit, Any]]) -> Event:
    """`limit` takes an output's name, a threshold and a sign, and gives a `Limit` and its typical level."""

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
        if isinstance(rule, Outside):
            (below, low), (above, high) = limit(name, rule.low, -1), limit(name, rule.high, 1)
            rule._require_a_range(low, high)
            return Group((below, above))
        return limit(name, rule.threshold, 1 if isinstance(rule, Above) else -1)[0]

    return entry(SOLE_OUTPUT, AnyOf(failure) if isinstance(failure, Mapping) else failure)


def outputs_in(failure: Failure) -> list[str]:
    names: list[str] = []

    def note(name: str, threshold: Threshold, sign: int) -> tuple[Limit, int]:
        names.append(name)
        return Limit(0, 0.0), sign

    compile_failure(failure, note)
    return list(dict.fromkeys(names))


def _entries(rules: Any) -> Mapping[str, Rule]:
    if not isinstance(rules, Mapping) or not rules:
        raise ValueError(f"A group of limits is {rules!r}. Give a dict such as {{'gain': Below(17)}}.")
    return rules
