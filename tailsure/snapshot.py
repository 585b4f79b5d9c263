"""A study at one moment, for the plots and pages that show it."""

from dataclasses import dataclass

from strategies.state import Setup
from strategies.views import View

from .options import Options
from .problem import Problem
from .result import Result
from .runs import Run


class NothingToShow(ValueError):
    """The study does not hold what a plot needs, or not yet."""


@dataclass(frozen=True, eq=False)
class Snapshot:
    problem: Problem
    options: Options
    setup: Setup
    runs: tuple[Run, ...]  # pending ones too
    result: Result
    view: View | None  # None until there are enough runs for a model

    def require_view(self) -> View:
        if self.view is None:
            raise NothingToShow("There are too few successful runs for a model. Run or tell more first.")
        return self.view
