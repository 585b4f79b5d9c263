"""The questions that follow p, answered from a `Snapshot` with no new run."""

from .causes import modes, sensitivities
from .goals import Question, exceedance, fragility, quantile, solve
from .safe_set import safe_set

__all__ = ["Question", "exceedance", "fragility", "modes", "quantile", "safe_set", "sensitivities", "solve"]
