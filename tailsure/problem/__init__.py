"""What the user states: the inputs, and what counts as failure."""

from surrogate.inputs.copulas import Copula
from surrogate.inputs.discrete import Discrete
from surrogate.inputs.laws import (
    Beta,
    Exponential,
    Gamma,
    Gumbel,
    LogNormal,
    Normal,
    Triangular,
    TruncatedNormal,
    Uniform,
    Weibull,
)

from .problem import Problem

__all__ = [
    "Beta",
    "Copula",
    "Discrete",
    "Exponential",
    "Gamma",
    "Gumbel",
    "LogNormal",
    "Normal",
    "Problem",
    "Triangular",
    "TruncatedNormal",
    "Uniform",
    "Weibull",
]
