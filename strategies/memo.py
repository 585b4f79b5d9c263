"""Remembering what a step would work out again. A study that has forgotten it all picks the same points."""

import hashlib
import math
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

from surrogate.arrays import Array

T = TypeVar("T")


class Memo:
    """For each slot, the latest value and a digest of the arrays that it is a pure function of."""

    def __init__(self) -> None:
        self._slots: dict[Hashable, tuple[bytes, Any]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Memo, ()

    def get(self, slot: Hashable, arrays: tuple[Array | None, ...], compute: Callable[[], T]) -> T:
        digest = hashlib.blake2b()
        for array in arrays:
            digest.update(b"none" if array is None else np.ascontiguousarray(array).tobytes())
        held = self._slots.get(slot)
        if held is None or held[0] != digest.digest():
            held = None
            self._slots.pop(slot, None)  # so that the old value and the new are never in memory together
            held = self._slots[slot] = digest.digest(), compute()
        return held[1]


def milestone(count: int, first: int, growth: float, least: int = 1) -> int:
    """The last of first, first * growth, ... that `count` has reached; `count` itself before the first.

    Each is at least `least` more than the one before.
    """
    reached = min(count, first)
    while (following := max(reached + least, math.ceil(reached * growth))) <= count:
        reached = following
    return reached
