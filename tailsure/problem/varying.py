"""The inputs that vary. `strategies` sees only these: constants are taken out of x here, and put back.

A constant that is a design variable counts as varying, since it does from run to run.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from surrogate.arrays import Array
from surrogate.inputs import InputSpace
from surrogate.inputs.design_variables import DesignVariable


@dataclass(frozen=True, eq=False)
class Varying:
    names: tuple[str, ...]
    space: InputSpace
    columns: list[int]  # their places in a full point
    constants: dict[int, tuple[str, float]]  # the others' names and values, by place
    design_variables: tuple[DesignVariable, ...] = ()  # by their places in `space`

    @classmethod
    def of(cls, names: Sequence[str], space: InputSpace, chosen: Sequence[DesignVariable] = ()) -> "Varying":
        laws = space.marginals
        columns = [
            j for j, law in enumerate(laws) if not law.constant or any(one.axis == j for one in chosen)
        ]
        if not columns:
            raise ValueError(
                "Every input is a constant, so there is no probability. Give one a distribution."
            )
        constants = {j: (names[j], law.support[0]) for j, law in enumerate(laws) if j not in columns}
        varying = space.subset(columns) if constants else space
        chosen = tuple(replace(one, axis=columns.index(one.axis)) for one in chosen)
        return cls(tuple(names[j] for j in columns), varying, columns, constants, chosen)

    def take(self, x: Array) -> Array:
        """Full points (n, d) without their constants."""
        return self.checked(x).take(self.columns, axis=1) if self.constants else x

    def restore(self, x: Array) -> Array:
        """The inverse of `take`, for points in rows or for one."""
        if not self.constants:
            return x
        full = np.empty((*x.shape[:-1], len(self.columns) + len(self.constants)))
        full[..., self.columns] = x
        full[..., list(self.constants)] = [value for _, value in self.constants.values()]
        return full

    def checked(self, x: Array) -> Array:
        """Full points with their constants exact. A run at another value answers another question."""
        for j, (name, value) in self.constants.items():
            rounded = [float(f"{value:.{digits}g}") for digits in range(3, 8)]  # as a table may hold it
            wrong = (np.abs(x[:, j] - value) > 2.0**-23 * abs(value)) & ~np.isin(x[:, j], rounded)
            if wrong.any():
                raise ValueError(
                    f"A point has {name} = {x[wrong, j][0]:.12g}, but {name!r} is the constant {value:.12g}. "
                    "Leave that point out, or give the input a distribution."
                )
        return self.restore(x[:, self.columns]) if self.constants else x
