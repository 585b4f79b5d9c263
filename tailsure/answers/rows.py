"""Which of an array's rows a profile is asked for, and where an array fails."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from surrogate.arrays import Array, as_count, as_number
from surrogate.choices import require_choice

from ..problem import Problem
from ..problem.axes import Axis, Label
from ..snapshot import Snapshot

# Each row of a profile costs about as much time as p does. So by default a long array gives only a few.
EVERY_ROW_UP_TO, _EVENLY_SPACED = 60, 21


def array_named(problem: Problem, output: str | None) -> tuple[str, Axis]:
    packing = problem._packing
    if not packing.axes:
        raise ValueError("No output is an array. Give the Problem over=, or the solver's rule over.")
    if output is None and len(packing.axes) > 1:
        raise ValueError(f"The problem has the arrays {list(packing.axes)}. Name one, with output=.")
    name = next(iter(packing.axes)) if output is None else output
    require_choice(name, list(packing.axes), "array output")
    packing.require_labels()
    return name, packing.axes[name]


def columns_of(problem: Problem, name: str) -> tuple[int, ...]:
    """The responses that stand for this array's worst row: one for each of its limits."""
    responses = problem._responses
    return tuple(k for k, one in enumerate(responses.columns) if responses.outputs[one.output] == name)


def rows_at(axis: Axis, at: Any, most: int) -> list[int]:
    if at is None:
        count = len(axis.labels) if len(axis.labels) <= EVERY_ROW_UP_TO else _EVENLY_SPACED
        return np.linspace(0, len(axis.labels) - 1, count).round().astype(int).tolist()
    asked = [at] if isinstance(at, str | tuple) or not np.iterable(at) else list(at)
    asked = list(at) if isinstance(at, tuple) and _text(at) not in axis.places else asked
    as_count(len(asked), "The number of labels in at", most=most)
    return [_row(axis, label) for label in asked]


def _text(label: Any) -> str:
    return " ".join(map(str, label)) if isinstance(label, tuple) else str(label)


def _row(axis: Axis, label: Any) -> int:
    """Between two times it is the later one, by which the system is at least as likely to have failed."""
    label = _text(label) if isinstance(axis.labels[0], str) else as_number(label, "A label in at")
    if label in axis.places:
        return axis.places[label]
    if axis.continuous and (times := axis.times) is not None:
        slack = 1e-3 * np.diff(times).min()
        if times[0] - slack <= label <= times[-1] + slack:
            return int(np.searchsorted(times, label - slack).clip(max=len(times) - 1))
    raise ValueError(
        f"at holds {label!r}, and there is no such {axis.name}. The {len(axis.labels)} labels go from "
        f"{axis.labels[0]!r} to {axis.labels[-1]!r}, and are in problem.over."
    )


@dataclass(frozen=True)
class Place:
    """The rows from `first` to `last`, and the share of p in which one of them is its array's worst."""

    output: str
    axis: str
    first: Label
    last: Label
    share: float


def places(snapshot: Snapshot, stretches: int) -> list[Place]:
    """The largest share first. A history with many rows is cut into so many `stretches`."""
    problem, predictions, found = snapshot.problem, snapshot.require_predictions(), []
    for name, axis in problem._packing.axes.items():
        shares: Array = sum(
            map(predictions.shares_by_row, columns_of(problem, name)), np.zeros(len(axis.labels))
        )
        count = stretches if axis.continuous and len(shares) > 2 * stretches else len(shares)
        starts = np.linspace(0, len(shares), count + 1).astype(int)
        for k, share in enumerate(np.add.reduceat(shares, starts[:-1]).tolist()):
            ends = axis.labels[starts[k]], axis.labels[starts[k + 1] - 1]
            found += [Place(name, axis.name, *ends, min(share, 1.0))] if share else []
    return sorted(found, key=lambda place: -place.share)
