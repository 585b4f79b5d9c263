"""A run's outputs as one row of numbers: a place for each plain output, and one for each row of an array."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from surrogate.arrays import Array

from .axes import Axis, require_room

AT = "@"  # between an output's name and a row's label, in a column's title


@dataclass(frozen=True)
class Packing:
    """An array whose labels are still to come has one place."""

    outputs: tuple[str, ...]
    axes: Mapping[str, Axis] = field(default_factory=dict)  # of the arrays
    sides: Mapping[str, int] = field(default_factory=dict, compare=False)  # on which each fails; 0 is both

    def __post_init__(self) -> None:
        if self.axes:
            require_room(self.width, "The answer")

    @cached_property
    def places(self) -> dict[str, slice]:
        sizes = [len(self.axes[name].labels) or 1 if name in self.axes else 1 for name in self.outputs]
        ends = np.cumsum([0, *sizes]).tolist()
        return {name: slice(*ends[k : k + 2]) for k, name in enumerate(self.outputs)}

    @property
    def width(self) -> int:
        return self.places[self.outputs[-1]].stop

    @property
    def unlabelled(self) -> list[str]:
        return [name for name, axis in self.axes.items() if not axis.labels]

    def require_labels(self) -> None:
        for name in self.unlabelled:
            raise ValueError(
                f"The rows of {name!r} are not known until a study has made a run. Make one first and use "
                "study.problem, or state the labels in over."
            )

    def refuse(self, option: str, given: bool) -> None:
        for name in self.axes if given else ():
            raise ValueError(
                f"{option} cannot be used with the array output {name!r}. Leave it out, or make the "
                "simulator return the array's worst value in its place."
            )

    @cached_property
    def titles(self) -> list[tuple[str, str]]:
        """For each place, its output and its title, such as "sag@2.5"."""
        return [
            (name, title)
            for name in self.outputs
            for title in (
                [f"{name}{AT}{one}" for one in self.axes[name].labels or ["label"]]
                if name in self.axes
                else [name]
            )
        ]

    def labelled_as(self, axes: Mapping[str, Axis]) -> "Packing":
        """With the labels that it lacks taken from `axes`."""
        new = {
            name: replace(axes[name].distinct(f"output {name!r}"), name=self.axes[name].name)
            for name in self.unlabelled
            if name in axes
        }
        return replace(self, axes={**self.axes, **new}) if new else self

    def repacked(self, given: "Packing", y: Array) -> Array:
        """A run's y, which is packed as `given`. Raises ValueError if its rows are not these."""
        parts = []
        for name in self.outputs:
            values = y[given.places[name]]
            if name in self.axes:
                values = self.axes[name].aligned(
                    given.axes[name], values, self.sides[name], f"output {name!r}"
                )
            parts.append(values)
        return np.concatenate(parts)
