"""What the user states: the inputs, and what counts as failure."""

from surrogate.laws import Gumbel, LogNormal, Normal, TruncatedNormal, Uniform, Weibull

from .problem import Problem

__all__ = ["Gumbel", "LogNormal", "Normal", "Problem", "TruncatedNormal", "Uniform", "Weibull"]
