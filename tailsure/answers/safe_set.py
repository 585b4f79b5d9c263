"""The set of points that are all safe, at a stated confidence."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from strategies.answers.safe_set import MOST_CONFIDENCE, SafeSet
from surrogate.arrays import as_number

from ..problem import Problem
from ..snapshot import Snapshot
from .trust import inherited_warnings, predictions_of


@dataclass(frozen=True, eq=False)
class IsSafe:
    """Call it with points, (n, d) or by name, for whether each is in the set, (n,)."""

    confidence: float
    warnings: tuple[str, ...]
    _problem: Problem
    _set: SafeSet

    def __call__(self, x: Any) -> NDArray[np.bool_]:
        return self._set.holds(self._problem._varying.take(self._problem.points(x)))

    def __repr__(self) -> str:
        return f"<a safe set at {100 * self.confidence:g}% confidence: call it with points>"


def safe_set(snapshot: Snapshot, confidence: float) -> IsSafe:
    """As `Study.safe_set`."""
    level = as_number(confidence, "confidence")
    if not 0.5 <= level <= MOST_CONFIDENCE:
        raise ValueError(
            f"confidence is {confidence!r}. Give a probability from 0.5 to {MOST_CONFIDENCE}, such as 0.95."
        )
    if predictions_of(snapshot).random:
        raise ValueError(
            "The simulator is stochastic, so a run may fail at any point, and there is no safe set. Make "
            "its random part an input, or use fragility for p at given values of one."
        )
    return IsSafe(
        level, inherited_warnings(snapshot), snapshot.problem, predictions_of(snapshot).safe_set(level)
    )
