"""A discrete input's values as users give them back: by name, or rounded."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from surrogate.arrays import Array, as_array
from surrogate.choices import require_choice
from surrogate.inputs import Marginal

from ..text.grid import fold

_ROUNDING = 5e-4  # of a value, as when it is saved to four digits


def as_values(column: Any, name: str, law: Marginal | None) -> Array:
    """A column of numbers. A case may be named, in any letter case."""
    if law is None or not law.cases:
        return as_array(column, name)
    cases = law.cases

    def number(cell: Any) -> Any:
        if not isinstance(cell, str):
            return cell
        alike = [cell] if cell in cases else [case for case in cases if fold(case) == fold(cell)]
        return cases.index(require_choice(alike[0] if len(alike) == 1 else cell, cases, f"case of {name!r}"))

    return as_array([number(cell) for cell in np.ravel(np.array(column, dtype=object))], name).reshape(
        np.shape(column)
    )


def unrounded(laws: Mapping[str, Marginal], x: Array) -> Array:
    """Points with their discrete values exact. A run at a value in between still teaches the model."""
    for (name, law), values in zip(laws.items(), x.T, strict=True):
        if law.atoms and not law.constant:
            nearest = law.atoms.values[law.atoms.nearest(values)]
            values[:] = np.where(
                np.abs(values - nearest)
                <= _ROUNDING * np.minimum(np.abs(nearest), 100 * np.diff(law.atoms.values).min()),
                nearest,
                values,
            )
        if law.cases and (wrong := ~np.isin(values, range(len(law.cases)))).any():
            raise ValueError(
                f"{name!r} cannot be {values[wrong][0]:g}. Give the number, from 0, of one of {law.cases}."
            )
    return x
