"""The inputs' laws, one by one and jointly, and the map between them and standard normal space."""

from .marginal import Marginal
from .space import InputSpace
from .wrappers import Law

__all__ = ["InputSpace", "Law", "Marginal"]
