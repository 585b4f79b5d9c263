"""The questions that follow p, and their answers from a `Snapshot`."""

from .causes import modes, sensitivities
from .questions import Question, by_name, exceedance, fragility, quantile, solve
from .safe_set import safe_set

__all__ = [
    "Question",
    "by_name",
    "exceedance",
    "fragility",
    "modes",
    "quantile",
    "safe_set",
    "sensitivities",
    "solve",
]
