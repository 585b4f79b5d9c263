"""The methods of a `Study` that answer the questions after p."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypedDict, TypeVar, Unpack, cast

import numpy as np
from numpy.typing import NDArray

from surrogate.choices import require_choice

from .. import answers
from ..answers.objective import OfDesign
from ..journal import Journal
from ..result import QuantileResult, ValueResult
from ..result.design import DesignResult
from ..simulation.call import Simulator
from . import loop
from .state import State
from .what_if import carry_over, changed_problem, same_options

if TYPE_CHECKING:
    import pandas as pd

Answer = TypeVar("Answer")
Own = TypeVar("Own", bound="Questions")


class Running(TypedDict, total=False):
    """The options of `Study.run` that say how calls are made."""

    batch: int
    executor: Any
    workers: int | None
    progress: bool
    retry: bool
    same_solver: bool


class Questions:
    """The methods of `Study` that compute answers other than p from its surrogate."""

    _state: State

    def modes(self) -> "pd.DataFrame":
        """A row for each failure mode, the largest first: its `share` of p, `beta`, and its design point.

        The design point is the most probable failure point of that mode, by input name, and `beta` is its
        distance in standard normal space. `attrs["errors"]` bounds the errors of `share` and `beta`, and
        `attrs["outputs"]` names the outputs that fail.
        """
        return _warned(answers.modes(self._state.snapshot()))

    def sensitivities(self) -> "pd.DataFrame":
        """A row for each input, saying how much it matters to failure.

        The columns are `importance`, which sums to 1; `sobol_first` and `sobol_total`, the indices of the
        failure indicator; `by_mean`, which is sd * dlog(p)/dmean; and `by_sd`, which is sd * dlog(p)/dsd.
        `pandas.DataFrame(table.attrs["errors"])` bounds the error of each figure.
        """
        return _warned(answers.sensitivities(self._state.snapshot()))

    def partial_factors(self, fractiles: Mapping[str, float | str], *, mode: int = 0) -> "pd.DataFrame":
        """A row for each random input: `alpha`, `design_value`, `characteristic_value` and `factor`.

        As in EN 1990, `alpha` is positive for a resistance and negative for an action, and the design value
        is the fractile Φ(-alpha β). The factor is the characteristic value over the design value for a
        resistance, and the inverse for an action. `attrs` hold the mode's `beta` and its `share` of p.

        Args:
            fractiles: The fractile that is each input's characteristic value, such as 0.05, or "mean". An
                input that is left out has no factor.
            mode: The failure mode, by its row in `modes()`.
        """
        return _warned(answers.partial_factors(self._state.snapshot(), fractiles, mode))

    def safe_set(self, confidence: float = 0.95) -> Callable[[Any], NDArray[np.bool_]]:
        """A function from points, (n, d) or by name, to whether each is surely safe, (n,).

        With probability `confidence`, none of all the points that it accepts fails. It rejects those where
        the surrogate is uncertain, where runs may crash, or that are too far in the tails to affect p. Later
        runs do not change it.
        """
        found = answers.safe_set(self._state.snapshot(), confidence)
        for warning in found.warnings:
            warnings.warn(warning, stacklevel=2)
        return found

    def what_if(
        self: Own,
        inputs: Mapping[str, Any] | None = None,
        *,
        failure: Any = None,
        path: str | os.PathLike[str] | None = None,
    ) -> Own:
        """A new study with other distributions or limits, which reuses this one's finished runs.

        Its `estimate()` costs nothing, and is wide where no run went. Its `run` adds what is missing.

        Args:
            inputs: The distributions that change, by name. A number for a design variable is its value or
                its mean, so the `design` that `optimize` finds may be given as it is.
            failure: The new limit, or with several outputs a dict of those that change.
            path: The new study's journal. If it exists, it gains the runs that it lacks.
        """
        problem = changed_problem(self._state.problem, inputs, failure)
        if path is not None and Journal(path).path == self._state.path:
            raise ValueError(f"path is {str(path)!r}, which is this study's own journal. Give another.")
        other = cast(Any, type(self))(problem, path=path, **same_options(self._state))
        carry_over(self._state, other._state)
        return other

    def exceedance(
        self,
        thresholds: Any,
        *,
        output: str | None = None,
        below: bool = False,
        simulator: Simulator | None = None,
        budget: int | None = None,
        rtol: float | None = None,
        **running: Unpack[Running],
    ) -> "pd.DataFrame":
        """The probability that the output is above each threshold: `threshold`, `p`, `lower` and `upper`.

        The table's `attrs` hold `converged`, `reason`, `message`, `warnings`, `calls`, `failed`,
        `exploration` and `provisional`, as a `Result` does.

        Args:
            thresholds: Up to 200 values of the output.
            output: Its name, if there are several.
            below: Give the lower tail instead: the probability that the output is below each threshold.
            simulator: If given, the runs that the answer needs are made first, and kept in the study.
                Otherwise the answer is computed from the surrogate at no cost.
            budget: As in `run`: the most calls for the whole study, earlier ones included.
            rtol: The precision wanted on each probability. By default the study's, which it does not replace.
            running: `batch`, `executor`, `workers`, `progress`, `retry` and `same_solver`, as in `run`.
        """
        question = answers.exceedance(self._state.problem, thresholds, output, below=below, rtol=rtol)
        return _warned(self._answer(question, simulator, budget, running))

    def fragility(
        self,
        name: str,
        values: Any,
        *,
        simulator: Simulator | None = None,
        budget: int | None = None,
        rtol: float | None = None,
        **running: Unpack[Running],
    ) -> "pd.DataFrame":
        """p given that the input `name` has each of `values`: `value`, `p`, `lower` and `upper`.

        Inputs that depend on it follow their distribution given that value. The rest is as in `exceedance`.
        """
        question = answers.fragility(self._state.problem, name, values, rtol=rtol)
        return _warned(self._answer(question, simulator, budget, running))

    def profile(
        self,
        output: str | None = None,
        at: Any = None,
        cumulative: bool = False,
        *,
        simulator: Simulator | None = None,
        budget: int | None = None,
        rtol: float | None = None,
        **running: Unpack[Running],
    ) -> "pd.DataFrame":
        """The probability that an array output fails at each row: `at`, `p`, `lower` and `upper`.

        Args:
            output: Its name, if there are several arrays. The limits on other outputs do not count.
            at: Up to 200 labels. A time between two rows gives the later one. By default every row, or 21
                evenly spaced ones if there are over 60.
            cumulative: Give the probability that it has failed at any row up to that one.
            simulator: As in `exceedance`, like the table's `attrs`.
            budget: Likewise.
            rtol: Likewise.
            running: Likewise.
        """
        question = answers.profile(self._state.problem, output, at, cumulative, rtol=rtol)
        return _warned(self._answer(question, simulator, budget, running))

    def quantile(
        self,
        level: float,
        *,
        output: str | None = None,
        simulator: Simulator | None = None,
        budget: int | None = None,
        rtol: float | None = None,
        **running: Unpack[Running],
    ) -> QuantileResult:
        """The value that the output stays below with probability `level`.

        The options are as in `exceedance`. `rtol` applies to the probability of the tail beyond the value.
        """
        question = answers.quantile(self._state.problem, level, output, rtol=rtol)
        return self._answer(question, simulator, budget, running)

    def solve(
        self,
        name: str,
        *,
        p: float,
        simulator: Simulator | None = None,
        budget: int | None = None,
        rtol: float | None = None,
        **running: Unpack[Running],
    ) -> ValueResult:
        """The mean of the input `name` at which the failure probability is `p`.

        An input stated by `cov` keeps its cov, and any other its sd: `details["held"]` says which. The value
        is NaN if no mean within 64 sd gives `p`. `details["shift"]` is the change of the mean.
        The options are as in `exceedance`. `rtol` applies to p at the value.
        """
        question = answers.solve(self._state.problem, name, p, rtol=rtol)
        return self._answer(question, simulator, budget, running)

    def optimize(
        self,
        cost: OfDesign,
        *,
        p: float | None = None,
        beta: float | None = None,
        each_limit: bool = False,
        constraints: Sequence[OfDesign] = (),
        simulator: Simulator | None = None,
        budget: int | None = None,
        **running: Unpack[Running],
    ) -> DesignResult:
        """The cheapest values of the problem's `design_variables` for which the target is met.

        Args:
            cost: A cheap function of a dict of the design variables, or an expression such as "b * h".
            p: The greatest acceptable failure probability.
            beta: The same as a reliability index. Give one of the two.
            each_limit: The target is for each entry of `failure` alone, and not for the system.
            constraints: Functions or expressions like `cost`, each of which must be 0 or more. An expression
                may also be an inequality, such as "h <= 2 * b".

        The other options are as in `exceedance`.
        """
        question = answers.optimize(
            self._state.problem, cost, p=p, beta=beta, each_limit=each_limit, constraints=constraints
        )
        best = self._answer(question, simulator, budget, running)
        self._state.optimization = question
        return best

    def _answer(
        self,
        question: answers.Question[Answer],
        simulator: Simulator | None,
        budget: int | None,
        running: Running,
    ) -> Answer:
        for name in running:
            require_choice(name, list(Running.__annotations__), "option")
        if simulator is not None:
            plan = loop.Plan.of(self._state, simulator, budget, **running)
            with self._state.records.driving():
                loop.drive(self._state, simulator, plan, question)
        elif budget is not None:
            raise ValueError(f"budget is {budget!r}, but there is nothing to run. Give simulator= too.")
        return question.answer(self._state.snapshot(), ran=simulator is not None)


def _warned(table: "pd.DataFrame") -> "pd.DataFrame":
    """A table does not show its `attrs`."""
    for warning in table.attrs["warnings"]:
        warnings.warn(warning, stacklevel=3)
    return table
