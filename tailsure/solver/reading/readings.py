"""The number that a rule takes from what it found, and the evidence for it."""

import math
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...text.blocks import Line, shown
from ...text.numbers import Unreadable, read_number

REDUCTIONS = ("max", "min", "absmax", "mean", "sum")
_RANKS: dict[str, Callable[[float], float]] = {"max": float, "min": lambda value: -value, "absmax": abs}


class Found(NamedTuple):
    """A match, a row or an entry of a list. It is read only if it is needed."""

    line: Line | None
    read: Callable[[], float]

    def value(self) -> float:
        try:
            return self.read()
        except Unreadable as error:
            raise Unreadable(f"{shown(self.line)}: {error}" if self.line else str(error)) from None


@dataclass(frozen=True)
class Reading:
    value: float
    count: int  # of the matches, rows or entries that were found
    line: Line | None  # that gave the value; for a sum or a mean, the first
    table: Line | None = None  # its heading
    shape: dict[str, Any] = field(default_factory=dict)  # of the table, for a study to compare between runs
    count_all: Callable[[], int] = int  # the lines of that shape in the whole file
    rows: Any = None  # all the values, for an array: a Series if they have labels


def number_in(text: str, marks: set[str]) -> float:
    """A spreadsheet may group thousands by spaces. In what a solver prints, a space parts two numbers."""
    if " " in text.strip():
        raise Unreadable(f"{text!r} is not a number, or is more than one")
    return read_number(text, marks)


def pick(found: Iterable[Found], index: int, what: str) -> Reading:
    """The one at `index`, as in a list."""
    kept: deque[Found] = deque(maxlen=max(1, -index))
    count = 0
    for count, one in enumerate(found, 1):
        if index < 0 or count == index + 1:
            kept.append(one)
    if not -count <= index < count:
        raise Unreadable(f"there are {f'only {count}' if count else 'no'} {what}")
    return Reading(kept[0].value(), count, kept[0].line)


def reduce(found: Iterable[Found], reduction: str, what: str) -> Reading:
    """One number from all. A NaN or an infinity among them is the answer, where max would pass over it."""
    rank = _RANKS.get(reduction)
    best, total, count, chosen = 0.0, 0.0, 0, None
    for count, one in enumerate(found, 1):
        value = one.value()
        if not math.isfinite(value):
            return Reading(value, count, one.line)
        total += value
        if chosen is None or (rank and rank(value) > rank(best)):
            best, chosen = value, one
    if chosen is None:
        raise Unreadable(f"there are no {what}")
    value = {"sum": total, "mean": total / count, "absmax": abs(best)}.get(reduction, best)
    return Reading(value, count, chosen.line)
