"""The rows of an array output: their labels, and how another run's rows are put on them."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import numpy as np

from surrogate.arrays import Array

Label = int | float | str

MAX_VALUES = 100_000  # of one run, over all its outputs
# As shares of a history's length. A solver's first step may end late, or its last overshoot. But a history
# that stops early has not been shown to be safe.
_LATE, _EARLY = 0.02, 1e-4
_PRINTED = 1e-3  # of a step: times that differ by less were only printed with fewer digits


@dataclass(frozen=True)
class Axis:
    """Without `labels`, the first run that works gives them."""

    name: str = "row"
    labels: tuple[Label, ...] = ()

    @classmethod
    def of(cls, given: Any, where: str) -> "Axis":
        """From a pandas Index, a list of labels, or a name alone."""
        if isinstance(given, Axis | str):
            return given if isinstance(given, Axis) else cls(" ".join(given.split()) or cls.name)
        if isinstance(given, Mapping | set) or not hasattr(given, "__len__") or not len(given):
            raise ValueError(
                f"{where} is {given!r}. Give the rows' labels, as in pandas.Index(years, name='year'), or "
                "only their name if the simulator labels them."
            )
        require_room(len(given), where)
        names = [str(name) for name in getattr(given, "names", [getattr(given, "name", None)]) if name]
        axis = cls(" ".join(names) or cls.name, as_labels(given, where))
        if (twice := axis.repeated) is not None:
            raise ValueError(f"{where} has the label {twice!r} twice. Give each row its own.")
        return axis

    @property
    def repeated(self) -> Label | None:
        if len(self.places) == len(self.labels):
            return None
        return next(label for label, count in Counter(self.labels).items() if count > 1)

    @cached_property
    def places(self) -> dict[Label, int]:
        return {label: place for place, label in enumerate(self.labels)}

    @cached_property
    def times(self) -> Array | None:
        """The labels, if they are numbers that never fall."""
        if any(isinstance(label, str) for label in self.labels):
            return None
        times = np.array(self.labels, dtype=float)
        return times if (np.diff(times) >= 0).all() else None

    @property
    def continuous(self) -> bool:
        """Whether the rows sample a history or a line, where whole numbers would name nodes."""
        return self.times is not None and len(self.places) > 1 and isinstance(self.labels[0], float)

    def distinct(self, what: str) -> "Axis":
        """As the labels of a study. A solver may print an instant twice, but not a node."""
        if self.repeated is not None and not self.continuous:
            raise ValueError(_twice(what, self.repeated))
        return Axis(self.name, tuple(self.places))

    def aligned(self, given: "Axis", values: Array, side: int, what: str) -> Array:
        """The `values` of the rows `given`, on these rows. They fail on this `side`; 0 is on both."""
        if isinstance(self.labels[0], str) and not isinstance(given.labels[0], str):
            given = Axis(given.name, tuple(map(str, given.labels)))
        if given.labels == self.labels:
            return values
        if len(given.labels) == len(self.labels) and given.places.keys() == self.places.keys():
            return values[[given.places[label] for label in self.labels]]
        ours, theirs = self.times, given.times
        if ours is None or theirs is None or len(ours) < 2 or not (self.continuous or given.continuous):
            raise ValueError(self._difference(given, what))
        slack = np.array([-_LATE, _LATE, -_EARLY, _LATE]) * (ours[-1] - ours[0])
        if not (
            slack[0] <= theirs[0] - ours[0] <= slack[1] and slack[2] <= theirs[-1] - ours[-1] <= slack[3]
        ):
            raise ValueError(
                f"The labels of {what} differ from the study's: its {self.name} goes from {theirs[0]:.6g} to "
                f"{theirs[-1]:.6g}, and the study's from {ours[0]:.6g} to {ours[-1]:.6g}."
            )
        if len(ours) == len(theirs) and np.abs(ours - theirs).max() <= _PRINTED * np.diff(ours).min():
            return values
        return _resampled(ours, theirs, values, side)

    def _difference(self, given: "Axis", what: str) -> str:
        if given.repeated is not None:
            return _twice(what, given.repeated)
        lacking, new = (
            [one for one in a.labels if one not in b.places] for a, b in ((self, given), (given, self))
        )
        parts = [f"{verb} {_some(labels)}" for verb, labels in (("lacks", lacking), ("has", new)) if labels]
        return (
            f"The labels of {what} differ from the study's: it {' and '.join(parts)}. Every run must give "
            "the same rows. If they are times, state them in over with decimal points. If the mesh changes, "
            "take their maximum instead."
        )


def require_room(count: int, what: str) -> None:
    if count > MAX_VALUES:
        raise ValueError(
            f"{what} has more than the {MAX_VALUES:,} values that a run may give. Keep only the rows that "
            "can fail, or the worst of each region."
        )


def as_labels(given: Iterable[Any], what: str) -> tuple[Label, ...]:
    """Whole numbers, real numbers or text: all of one kind."""
    labels = given.tolist() if hasattr(given, "tolist") else list(given)
    kinds = set(map(type, labels))
    if bool not in kinds and all(issubclass(kind, Integral) for kind in kinds):
        return tuple(map(int, labels))
    if bool in kinds or not all(issubclass(kind, Real) for kind in kinds):
        return tuple(" ".join(map(str, one)) if isinstance(one, tuple | list) else str(one) for one in labels)
    if not all(map(math.isfinite, labels)):
        raise ValueError(f"{what} has a label that is NaN or infinite. Give each row a number or a name.")
    return tuple(map(float, labels))


def labels_from_text(cells: list[str], like: Axis | None = None) -> tuple[Label, ...]:
    """Numbers if all are, unless the labels of `like` are text."""
    try:
        numbers = [float(cell) for cell in cells]
    except ValueError:
        return tuple(cells)
    if (like and like.labels and isinstance(like.labels[0], str)) or not all(map(math.isfinite, numbers)):
        return tuple(cells)
    return tuple(map(int, numbers)) if all(map(float.is_integer, numbers)) else tuple(numbers)


def _resampled(grid: Array, times: Array, values: Array, side: int) -> Array:
    """Interpolated onto `grid`. Each peak is kept at full height, in the first row at or after it."""
    between = np.interp(grid, times, values)
    rows = np.searchsorted(grid, times - _PRINTED * np.diff(grid).min()).clip(max=len(grid) - 1)

    def with_peaks(sign: int) -> Array:
        own, raised = np.pad(sign * values, 1, constant_values=-np.inf), sign * between
        peaks = (own[1:-1] >= own[:-2]) & (own[1:-1] >= own[2:])
        np.maximum.at(raised, rows[peaks], sign * values[peaks])
        return sign * raised

    highs, lows, middle = with_peaks(1), with_peaks(-1), np.median(values)
    if side:
        own, other = (highs, lows)[::side]
        # The other extreme is kept too where there is room, in case a limit is later put on it.
        far = rows[(side * values).argmin()]
        if own[far] == between[far] and side * own[far] < (side * own).max():
            own[far] = other[far]
        return own
    both = np.where(highs - middle >= middle - lows, highs, lows)
    top, bottom = rows[values.argmax()], rows[values.argmin()]
    both[bottom if bottom != top else top - 1 if top else 1], both[top] = values.min(), values.max()
    return both


def _twice(what: str, label: Label) -> str:
    return f"The label {label!r} comes twice in {what}. Label its rows by more columns, as in over = [1, 2]."


def _some(labels: list[Label]) -> str:
    return ", ".join(map(repr, labels[:3])) + f" and {len(labels) - 3} more" * (len(labels) > 3)
