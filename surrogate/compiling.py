"""How our loops are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba import njit
from numba.core.caching import FunctionCache

# Everything that lets loops vectorise, short of reordering sums or assuming that nothing is infinite.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "nsz", "arcp"}}


class _Cache(FunctionCache):
    """A file that a power cut or a full disk has damaged is as good as none."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # pickle raises whatever the damage leads it to
            self.flush()
            return None


def compiled(function: Callable[..., Any]) -> Any:
    loop = njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # neither the install nor the home folder can be written: compile each time
        loop._cache = _Cache(function)  # as cache=True does with numba's own class
    return loop
