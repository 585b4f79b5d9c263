"""Checking the runs that a model is given."""

from typing import Any

import numpy as np

from .arrays import Array, as_array, as_count, as_points, require_finite

MAX_ROWS = 10_000


def in_order(table: Any, columns: list[Any]) -> Any:
    """A DataFrame reduced to these columns, in any letter case. One that has none goes by position."""
    labels = list(getattr(table, "columns", []))
    if 0 < len(set(columns) & set(labels)) == len(columns):
        return table[columns]
    loose = {label.strip().casefold(): label for label in labels if isinstance(label, str)}
    found = [loose.get(str(name).strip().casefold()) for name in columns]
    if any(found) and (None in found or len(set(found)) < len(found) or len(loose) < len(labels)):
        raise ValueError(f"The table has the columns {labels}. Give {columns}, or an array in that order.")
    return table[found] if any(found) else table


def checked_runs(x: Any, y: Any, gradients: Any, noise: Any) -> tuple[Array, Array, Array | None, Array]:
    x, y = as_points(x, "x"), require_finite(as_array(y, "y"), "y")
    if y.shape not in ((len(x),), (len(x), 1)) or not len(x):
        raise ValueError(
            f"x has {len(x)} points and y has shape {y.shape}. Give one value for each of 1 or more."
        )
    rows = len(x)
    if gradients is not None:
        gradients = as_array(gradients, "gradients")
        gradients = gradients[:, None] if gradients.ndim == 1 else gradients
        if gradients.shape != x.shape:
            raise ValueError(
                f"gradients has shape {gradients.shape}. Give {x.shape}, with NaN where unknown."
            )
        require_finite(np.where(np.isnan(gradients), 0, gradients), "gradients")
        rows += int(np.isfinite(gradients).sum())
    as_count(rows, "The number of values and derivatives", most=MAX_ROWS)
    noise = require_finite(as_array(0.0 if noise is None else noise, "noise"), "noise").ravel()
    if len(noise) not in (1, len(x)) or (noise < 0).any():
        raise ValueError(
            f"noise is {noise}. Give one standard deviation, or {len(x)}, none of them negative."
        )
    return x, y.ravel(), gradients, noise
