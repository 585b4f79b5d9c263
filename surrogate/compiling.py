"""How our loops are compiled."""

from collections.abc import Callable
from typing import Any

from numba import njit

# Everything that lets loops vectorise, short of reordering sums or assuming that nothing is infinite.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "nsz", "arcp"}}


def compiled(function: Callable[..., Any]) -> Any:
    try:
        return njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the install nor the home folder can be written, so compile each time
        return njit(**_OPTIONS)(function)
