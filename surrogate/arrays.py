"""Turning what users pass into checked float64 arrays and numbers."""

import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def as_array(value: Any, name: str) -> Array:
    """A float64 copy of a list, array, DataFrame or tensor."""
    value = _without_tensors(value)
    try:
        if np.iscomplexobj(value):
            raise TypeError("it is complex: take its real part or its modulus")
        return np.array(value, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a rectangular array of real numbers, but {error}.") from None


def _without_tensors(value: Any) -> Any:
    """numpy cannot read a tensor that has a gradient, is on a GPU or is bfloat16, even inside a list."""
    if hasattr(value, "detach"):
        tensor = value.detach().cpu()
        return (tensor if tensor.is_complex() else tensor.double()).numpy()
    if isinstance(value, list | tuple) and not all(isinstance(part, float) for part in value):
        return [_without_tensors(part) for part in value]
    return value


def require_finite(values: Array, name: str) -> Array:
    bad = np.argwhere(~np.isfinite(np.atleast_1d(values)))
    if len(bad):
        value = np.atleast_1d(values)[tuple(bad[0])]
        raise ValueError(f"{name}{bad[0].tolist()} is {value}. Remove it or give a finite number.")
    return values


def as_points(value: Any, name: str, dimension: int | None = None) -> Array:
    """Finite points in rows, (n, d). A flat array is one point, or n points when there is one input."""
    points = np.atleast_1d(as_array(value, name))
    if points.ndim == 1:
        points = points[:, None] if dimension in (None, 1) else points[None, :]
    if points.ndim != 2 or points.shape[1] != (dimension or points.shape[1]) or points.shape[1] == 0:
        raise ValueError(
            f"{name} has shape {np.shape(value)}. Give one point a row, in shape (n, {dimension or 'd'})."
        )
    return require_finite(points, name)


def as_number(value: Any, name: str, *, positive: bool = False) -> float:
    """A finite float. Text and booleans are refused, since they are slips."""
    try:
        number = math.nan if isinstance(value, str | bytes | bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number) or (positive and number <= 0):
        raise ValueError(f"{name} is {value!r}. Give a finite number{' above 0' if positive else ''}.")
    return number


def as_count(value: Any, name: str, *, least: int = 1, most: int | None = None) -> int:
    """A whole number within limits. 1e6 counts as one."""
    whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or value < least or (most is not None and value > most):
        limits = f"of at least {least}" if most is None else f"from {least} to {most}"
        raise ValueError(f"{name} is {value!r}. Give a whole number {limits}.")
    return int(value)


def normal_density(z: Array) -> Array:
    return np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
