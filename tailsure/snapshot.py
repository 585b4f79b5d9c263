"""A study at one moment, for the plots and pages that show it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

from strategies.answers.predictions import Predictions
from strategies.state import Observations, Setup

from .options import Options
from .problem import Problem
from .result import Result
from .result.design import DesignResult
from .simulation.runs import Run


class NothingToShow(ValueError):
    """The study does not hold what a plot needs, or not yet."""


@dataclass(frozen=True, kw_only=True)
class Verified:
    """What a verification found, `after` so many of the study's runs. The rest is as in `Verification`."""

    after: int
    p: float
    interval: tuple[float, float]
    calls: int
    failed: int
    agrees: bool
    converged: bool


@dataclass(frozen=True, eq=False)
class Snapshot:
    problem: Problem
    options: Options
    setup: Setup
    runs: tuple[Run, ...]  # pending ones too
    observations: Observations  # the same, as the engine sees them
    result: Result
    predictions: Predictions | None  # None until there are enough runs for a model
    path: Path | None  # of the journal
    budget: int | None
    solver: Mapping[str, Mapping[str, Any]] | None  # the fingerprint of the one that made the runs
    verifications: tuple[Verified, ...]  # of this failure event
    verifying: tuple[Run, ...]
    optimum: Callable[["Snapshot"], DesignResult] | None = None  # answers the latest optimisation, if any
    notices: tuple[str, ...] = ()  # on how a study file differs from the study that was run

    def _snapshot(self) -> "Snapshot":
        return self

    def estimate(self) -> Result:
        return self.result

    def require_predictions(self) -> Predictions:
        if self.predictions is None:
            raise NothingToShow(
                "There are too few successful runs to fit a surrogate. Run or tell more first."
            )
        return self.predictions


@runtime_checkable
class Showable(Protocol):
    """All that plots and pages ask of a `Study`."""

    def estimate(self) -> Result: ...

    def _snapshot(self) -> Snapshot: ...
