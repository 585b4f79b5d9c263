"""The goals as a user states them, and their answers as a user reads them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from strategies.answers.goals import kinds
from strategies.answers.goals.crossings import Crossing
from strategies.answers.goals.pursuit import Standing
from strategies.answers.goals.targets import Evidence
from strategies.answers.spaces import moments
from strategies.estimation.cover import NEGLIGIBLE
from surrogate.arrays import Array, as_array, as_count, as_number, require_finite
from surrogate.choices import require_choice
from surrogate.threads import one_thread

from ..options import as_rtol
from ..problem import Problem
from ..result import QuantileResult, ValueResult, format_probability
from ..result.of_sampler import as_level, output_number
from ..simulation.runs import finished, observe_varying
from ..snapshot import Snapshot
from .trust import doubts_of_the_model, predictions_of

if TYPE_CHECKING:
    import pandas as pd

MAX_LEVELS = 200
Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Question(Generic[Answer]):
    """A goal whose arguments have been checked, and the way to put its answer."""

    goal: kinds.Goal
    worded: Callable[[Standing, dict[str, Any]], Answer]  # also takes the fields that all answers share
    # Raises ValueError if the study's models cannot answer it, and otherwise gives the warnings that are due.
    vetted: Callable[[Snapshot], tuple[str, ...]] = lambda _: ()

    def standing(self, snapshot: Snapshot, rtol: float | None = None) -> Standing:
        """`rtol` is the study's by default."""
        self.vetted(snapshot)
        return Standing.of(self.goal, evidence_of(snapshot, rtol))

    def answer(self, snapshot: Snapshot, rtol: float | None = None, *, ran: bool = False) -> Answer:
        """`ran` says that the study has just made all the runs for it that it could."""
        standing = self.standing(snapshot, rtol)
        with one_thread():
            return self.worded(standing, _verdict(standing, snapshot, ran, self.vetted(snapshot)))


def evidence_of(snapshot: Snapshot, rtol: float | None) -> Evidence:
    seen = observe_varying(snapshot.problem, finished(snapshot.runs), gradients=False)
    return Evidence(predictions_of(snapshot), seen, snapshot.setup.rtol if rtol is None else as_rtol(rtol))


def exceedance(problem: Problem, thresholds: Any, output: str | None = None) -> "Question[pd.DataFrame]":
    """As `Study.exceedance`, and likewise for the other three."""
    asked, number = _levels(thresholds, "thresholds"), output_number(problem, output)
    goal = partial(kinds.exceedance, output=number, thresholds=np.unique(asked).tolist())
    return Question(
        goal, partial(_curve, "threshold", asked, falling=True), partial(_has_values, number, asked)
    )


def fragility(problem: Problem, name: str, values: Any) -> "Question[pd.DataFrame]":
    axis = _axis(problem, name)
    law = problem._varying.space.marginals[axis]
    cases = law.cases
    given = [values] if isinstance(values, str) else values
    named = bool(cases) and np.ndim(given) == 1 and any(isinstance(one, str) for one in given)
    asked = _levels(
        [cases.index(require_choice(one, cases, "case")) for one in given] if named else given, "values"
    )
    low, high = law.support
    if (outside := (asked < low) | (asked > high)).any():
        raise ValueError(
            f"values holds {asked[outside][0]:g}, and {name!r} only goes from {low:g} to {high:g}. Leave "
            "that value out, or give the input a wider law with what_if."
        )
    if len(wrong := law.impossible(asked)):
        raise ValueError(f"{name!r} cannot be {wrong[0]:g}. Give only values that its law has.")
    goal = partial(kinds.fragility, axis=axis, values=np.unique(asked).tolist())
    return Question(goal, partial(_curve, "value", asked, falling=False, cases=cases))


def quantile(problem: Problem, level: float, output: str | None = None) -> Question[QuantileResult]:
    level, number = as_level(level), output_number(problem, output)

    def worded(standing: Standing, fields: dict[str, Any]) -> QuantileResult:
        fields = _value(standing, fields)
        # Read off a study that has passed its own checks, any bounded quantile counts as converged.
        estimate = standing.evidence.predictions.assessment.estimate
        checked = (estimate.stop, estimate.interval_kind) == ("converged", "convex_order")
        if fields["reason"] == "unfinished" and checked and np.isfinite(fields["interval"]).all():
            fields |= {"reason": "converged", "converged": True}
        return QuantileResult(level=level, **fields)

    return Question(
        partial(kinds.quantile, output=number, level=level), worded, partial(_has_values, number, None)
    )


def solve(problem: Problem, name: str, p: float) -> Question[ValueResult]:
    axis, wanted = _axis(problem, name), as_number(p, "p")
    if not 10 * NEGLIGIBLE <= wanted <= 1 - 10 * NEGLIGIBLE:
        raise ValueError(f"p is {p!r}. Give a probability from {10 * NEGLIGIBLE:g} to under 1, such as 1e-4.")
    mean = moments(problem._varying.space.marginals[axis])[0]
    if math.isnan(mean):
        raise ValueError(
            f"{name!r} is discrete, or has too heavy a tail for an sd, so its mean cannot be shifted. "
            "Try other laws with what_if."
        )

    def worded(standing: Standing, fields: dict[str, Any]) -> ValueResult:
        fields = _value(standing, fields)
        subject = f"mean of {name} at which p is {format_probability(wanted)}"
        return ValueResult(subject=subject, details={"shift": fields["value"] - mean}, **fields)

    return Question(partial(kinds.solve, axis=axis, p=wanted), worded)


def _has_values(number: int, thresholds: Array | None, snapshot: Snapshot) -> tuple[str, ...]:
    """A classifier knows its output at one threshold only."""
    predictions, name = predictions_of(snapshot), snapshot.problem.outputs[number]
    output = predictions.assessment.outputs[number].output
    if thresholds is not None and np.isin(thresholds, output.thresholds).all():
        return ()
    if output.pass_fail:
        low, high = np.unique(output.observed)
        raise ValueError(
            f"The runs of {name!r} gave only {low:g} and {high:g}, so they tell nothing of other values. "
            "Make the simulator return a continuous margin."
        )
    warning = (
        f"{name!r} jumps, and p rests only on which side of its limit it is. Its other values come from a "
        "smooth model that cannot follow a jump, so the interval may be too narrow."
    )
    return (warning,) if predictions.classified(number) else ()


def _axis(problem: Problem, name: str) -> int:
    """The input's place among those that vary."""
    if require_choice(name, problem.names, "input") not in problem._varying.names:
        raise ValueError(
            f"{name!r} is a constant, so no run shows what it does. Give it a law in a new study: a narrow "
            "one will do for solve, and one that spans the values for fragility."
        )
    return problem._varying.names.index(name)


def _levels(values: Any, what: str) -> Array:
    levels = require_finite(np.atleast_1d(as_array(values, what)), what)
    if levels.ndim != 1:
        raise ValueError(f"{what} has shape {levels.shape}. Give a list of numbers.")
    as_count(len(levels), f"The number of {what}", most=MAX_LEVELS)
    return levels


def _verdict(
    standing: Standing, snapshot: Snapshot, ran: bool, own_warnings: tuple[str, ...]
) -> dict[str, Any]:
    spent = snapshot.result.calls >= (snapshot.budget or 0)
    reason = standing.stop or ("unfinished" if not ran else "budget" if spent else "exhausted")
    rtol = standing.evidence.rtol
    warnings = (*doubts_of_the_model(snapshot), *own_warnings)
    if reason == "budget" and rtol:
        warnings += (
            f"The budget of {snapshot.budget} calls, which counts all of the study's runs, ran out before "
            f"this was confirmed to within {100 * rtol:g}%. Quote the interval, or give a larger budget.",
        )
    message = {
        "converged": f"Converged: the probabilities behind this are within the {100 * rtol:g}% asked for.",
        "negligible": "Stopped: the event seems out of reach. Quote the upper end as a bound.",
        "certain": "Stopped: the event seems certain. Quote the lower end as a bound.",
        "crashes": "Stopped: what is left of the width is due to the region where runs fail.",
        "unreachable": "Stopped: the model finds no value that gives this probability.",
        "budget": f"Stopped: the budget of {snapshot.budget} calls is spent.",
        "exhausted": "Stopped: every point that could help has been run.",
        "unfinished": "Read off the model, with no run made for it. To narrow and check it, give "
        "simulator= (--run on the command line).",
    }[reason]
    return {
        "calls": snapshot.result.calls,
        "failed": snapshot.result.failed,
        "converged": reason == "converged",
        "reason": reason,
        "message": message,
        "warnings": warnings,
    }


def _curve(
    title: str,
    asked: Array,
    standing: Standing,
    fields: dict[str, Any],
    *,
    falling: bool,
    cases: Sequence[str] = (),
) -> "pd.DataFrame":
    import pandas as pd

    rows: Sequence[Any] | Array = [(target.p, *target.p_interval) for target in standing.targets]
    if falling:  # each level has its own error of integration
        rows = np.minimum.accumulate(rows)
    in_order = np.array(rows)[np.unique(asked, return_inverse=True)[1]]
    table = pd.DataFrame(np.column_stack([asked, in_order]), columns=[title, "p", "lower", "upper"])
    if cases:
        table[title] = [cases[round(value)] for value in asked]
    table.attrs = fields
    return table


def _value(standing: Standing, fields: dict[str, Any]) -> dict[str, Any]:
    (crossing,) = standing.targets
    assert isinstance(crossing, Crossing)
    if fields["converged"] and not np.isfinite(crossing.interval).all():
        message = "Stopped: the probability hardly moves with the value, so the runs do not bound it."
        fields = {**fields, "converged": False, "reason": "unbounded", "message": message}
    return {
        **fields,
        "value": crossing.value,
        "interval": crossing.interval,
        "standard_error": crossing.standard_error,
    }
