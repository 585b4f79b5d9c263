"""What the user states: the inputs, and what counts as failure."""

from surrogate.inputs.conditional import Conditional
from surrogate.inputs.copulas import Copula
from surrogate.inputs.discrete import Discrete
from surrogate.inputs.fields import RandomField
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
from surrogate.inputs.measured import FittedLaw, fit_distribution, fit_law

from .problem import Problem

__all__ = [
    "Beta",
    "Conditional",
    "Copula",
    "Discrete",
    "Exponential",
    "FittedLaw",
    "Gamma",
    "Gumbel",
    "LogNormal",
    "Normal",
    "Problem",
    "RandomField",
    "Triangular",
    "TruncatedNormal",
    "Uniform",
    "Weibull",
    "fit_distribution",
    "fit_law",
]
