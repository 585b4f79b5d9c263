"""An external program as the simulator."""

from .external import Solver
from .study_runs import SolverRuns

__all__ = ["Solver", "SolverRuns"]
