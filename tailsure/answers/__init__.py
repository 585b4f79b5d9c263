"""The questions other than p, such as sensitivities and quantiles, answered from a `Snapshot`."""

from .causes import modes, sensitivities
from .partial_factors import partial_factors
from .questions import Question, by_name, exceedance, fragility, optimize, profile, quantile, solve
from .safe_set import safe_set

__all__ = [
    "Question",
    "by_name",
    "exceedance",
    "fragility",
    "modes",
    "optimize",
    "partial_factors",
    "profile",
    "quantile",
    "safe_set",
    "sensitivities",
    "solve",
]
