"""A study: its state, its loop, the results that it is told, and its answers."""

from .loop import DEFAULT_BUDGET
from .study import Study, state_of

__all__ = ["DEFAULT_BUDGET", "Study", "state_of"]
