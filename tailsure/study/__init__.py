"""A study: its state, its loop, the results that it is told, and its answers."""

from .study import DEFAULT_BUDGET, Study, state_of

__all__ = ["DEFAULT_BUDGET", "Study", "state_of"]
