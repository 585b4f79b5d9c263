"""The inputs' marginal and joint distributions, and the transformation to standard normal space."""

from .marginal import Marginal
from .space import InputSpace
from .wrappers import Law

__all__ = ["InputSpace", "Law", "Marginal"]
