"""The questions other than p as a user states them, and their answers as a user reads them."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from strategies.assessment import Assessment, assess
from strategies.estimation.cover import NEGLIGIBLE
from strategies.events import limits
from strategies.models.fitting import Models
from strategies.questions import kinds
from strategies.questions import question as engine
from strategies.questions.crossings import Crossing
from strategies.questions.profile import Profile
from strategies.questions.spaces import require_unconditional
from strategies.state import Observations, Setup
from surrogate.arrays import Array, as_array, as_count, as_number, require_finite
from surrogate.choices import require_choice
from surrogate.inputs.moving import held, moments
from surrogate.threads import one_thread

from ..options import as_flag, as_rtol
from ..problem import Problem
from ..result import QuantileResult, ValueResult, format_probability, provisional
from ..result.design import DesignResult
from ..result.of_sampler import as_level
from ..result.repeats import said_once
from ..snapshot import Snapshot
from .objective import OfDesign, optimization
from .optimum import design_result
from .rows import array_named, columns_of, rows_at

if TYPE_CHECKING:
    import pandas as pd

MAX_LEVELS = 200
_RTOL_OF_A_DESIGN = 0.1  # it only sets the error of integration, since a design's runs end on a verdict
Answer = TypeVar("Answer")


@dataclass(frozen=True, eq=False)
class Question(Generic[Answer]):
    """A question for `strategies`, with its arguments checked, and the function that formats its answer."""

    asked: engine.Question
    worded: Callable[[Assessment, dict[str, Any]], Answer]  # also takes the fields that all answers share
    rtol: float | None = None  # the study's by default
    vet: Callable[[Models], None] = lambda _: None  # raises ValueError if the runs show that it has no answer

    def __post_init__(self) -> None:
        object.__setattr__(self, "rtol", None if self.rtol is None else as_rtol(self.rtol))

    def assess(self, setup: Setup, observations: Observations) -> Assessment:
        if (models := Models(setup, observations, designed=True)).possible:
            self.vet(models)
        return assess(setup, observations, self.asked, self.rtol)

    def answer(self, snapshot: Snapshot, *, ran: bool = False) -> Answer:
        """`ran` says that the study has just made all the runs for it that it could."""
        assessment = self.assess(snapshot.setup, snapshot.observations)
        with one_thread():
            return self.worded(assessment, _shared_fields(assessment, snapshot, ran))


def exceedance(
    problem: Problem,
    thresholds: Any,
    output: str | None = None,
    *,
    below: bool = False,
    rtol: float | None = None,
) -> "Question[pd.DataFrame]":
    """As `Study.exceedance`, and likewise for the others."""
    asked, number = _levels(thresholds, "thresholds"), problem._responses.number(output)
    sign = -1 if as_flag(below, "below") else 1
    curve = kinds.Exceedance(number, tuple(np.unique(asked).tolist()), sign)
    return Question(
        curve, partial(_curve, "threshold", asked, falls=sign), rtol, partial(_has_values, number, asked)
    )


def fragility(
    problem: Problem, name: str, values: Any, *, rtol: float | None = None
) -> "Question[pd.DataFrame]":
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
            "that value out, or give the input a wider distribution with what_if."
        )
    if len(wrong := law.impossible(asked)):
        raise ValueError(f"{name!r} cannot be {wrong[0]:g}. Give only values that its distribution has.")
    curve = kinds.Fragility(axis, tuple(np.unique(asked).tolist()))
    return Question(curve, partial(_curve, "value", asked, cases=cases), rtol)


def quantile(
    problem: Problem, level: float, output: str | None = None, *, rtol: float | None = None
) -> Question[QuantileResult]:
    level, number = as_level(level), problem._responses.number(output)

    def worded(assessment: Assessment, fields: dict[str, Any]) -> QuantileResult:
        return QuantileResult(level=level, **_value(assessment, fields))

    return Question(kinds.Quantile(number, level), worded, rtol, partial(_has_values, number, None))


def solve(problem: Problem, name: str, p: float, *, rtol: float | None = None) -> Question[ValueResult]:
    axis, wanted = _axis(problem, name), as_number(p, "p")
    if not 10 * NEGLIGIBLE <= wanted <= 1 - 10 * NEGLIGIBLE:
        raise ValueError(f"p is {p!r}. Give a probability from {10 * NEGLIGIBLE:g} to under 1, such as 1e-4.")
    law = problem._varying.space.marginals[axis]
    mean = moments(law)[0]
    if math.isnan(mean):
        raise ValueError(
            f"{name!r} is discrete, or has too heavy a tail for an sd, so its mean cannot be shifted. Try "
            "other distributions with what_if."
        )

    def worded(assessment: Assessment, fields: dict[str, Any]) -> ValueResult:
        fields = _value(assessment, fields)
        subject = f"mean of {name}, with its {held(law)} held, at which p is {format_probability(wanted)}"
        details = {"shift": fields["value"] - mean, "held": held(law)}
        return ValueResult(subject=subject, details=details, **fields)

    return Question(kinds.Solve(axis, wanted), worded, rtol)


def optimize(
    problem: Problem,
    cost: OfDesign,
    *,
    p: float | None = None,
    beta: float | None = None,
    each_limit: bool = False,
    constraints: Sequence[OfDesign] = (),
) -> Question[DesignResult]:
    asked = optimization(problem, cost, p, beta, each_limit, constraints)
    return Question(asked, partial(design_result, problem, bool(each_limit)), _RTOL_OF_A_DESIGN)


def profile(
    problem: Problem,
    output: str | None = None,
    at: Any = None,
    cumulative: bool = False,
    *,
    rtol: float | None = None,
) -> "Question[pd.DataFrame]":
    (name, axis), cumulative = array_named(problem, output), as_flag(cumulative, "cumulative")
    rows = rows_at(axis, at, MAX_LEVELS)
    spans = tuple((0 if cumulative else row, row + 1) for row in sorted(set(rows)))

    def worded(assessment: Assessment, fields: dict[str, Any]) -> "pd.DataFrame":
        if at is None and not cumulative and len(rows) < len(axis.labels):
            fields["warnings"] += (
                f"These are {len(rows)} of the {len(axis.labels)} rows, evenly spaced, and p may be higher "
                "at others. Choose the rows with at.",
            )
        fields |= {"output": name, "over": axis.name, "cumulative": cumulative}
        table = _curve("at", np.array(rows), assessment, fields, falls=-cumulative)
        table["at"] = [axis.labels[row] for row in rows]
        return table

    return Question(Profile(columns_of(problem, name), spans), worded, rtol)


_BY_NAME: dict[str, Callable[..., Question[Any]]] = {
    one.__name__: one for one in (exceedance, fragility, profile, quantile, solve, optimize)
}


def by_name(problem: Problem, name: str | None, arguments: Mapping[str, Any]) -> Question[Any] | None:
    """The question of the method `name` with these arguments. None is p."""
    if name is None and arguments:
        raise TypeError(f"{next(iter(arguments))} is given, but no question. Give one of {list(_BY_NAME)}.")
    if name is None:
        return None
    make = _BY_NAME[require_choice(name, list(_BY_NAME), "question")]
    try:
        inspect.signature(make).bind(problem, **arguments)
    except TypeError as error:
        known = list(inspect.signature(make).parameters)[1:]
        raise TypeError(f"The question {name!r} takes {known}: {error}.") from None
    return make(problem, **arguments)


def _has_values(number: int, thresholds: Array | None, models: Models) -> None:
    """Refuse other thresholds for a pass/fail output, whose runs say nothing about them."""
    output = models.output(number).output
    if output.pass_fail and not (thresholds is not None and np.isin(thresholds, output.thresholds).all()):
        low, high = np.unique(output.observed)
        raise ValueError(
            f"The runs of {models.setup.output_names[number]!r} gave only {low:g} and {high:g}, so they tell "
            "nothing of other values. Make the simulator return a continuous margin."
        )


def _axis(problem: Problem, name: str) -> int:
    """The input's place among those that vary."""
    if require_choice(name, problem.names, "input") not in problem._varying.names:
        raise ValueError(
            f"{name!r} is a constant, so no run shows what it does. Give it a distribution in a new study: "
            "a narrow one will do for solve, and one that spans the values for fragility."
        )
    axis = problem._varying.names.index(name)
    require_unconditional(problem._varying.space, axis)
    return axis


def _levels(values: Any, what: str) -> Array:
    levels = require_finite(np.atleast_1d(as_array(values, what)), what)
    if levels.ndim != 1:
        raise ValueError(f"{what} has shape {levels.shape}. Give a list of numbers.")
    as_count(len(levels), f"The number of {what}", most=MAX_LEVELS)
    return levels


def _shared_fields(assessment: Assessment, snapshot: Snapshot, ran: bool) -> dict[str, Any]:
    estimate, rtol = assessment.estimate, assessment.loosest.probability.query.rtol
    spent = snapshot.result.calls >= (snapshot.budget or 0)
    stop = "converged" if estimate.stop == "target" else estimate.stop
    reason = stop or ("unfinished" if not ran else "budget" if spent else "exhausted")
    warnings = said_once(estimate.warnings, snapshot.setup.output_names)
    if reason == "budget" and rtol:
        warnings += (
            f"The budget of {snapshot.budget} calls, which counts all of the study's runs, ran out before "
            f"this was confirmed to within {100 * rtol:g}%. Give a larger budget.",
        )
    if not all(
        one.plan.trusted or one.estimate.interval_kind == "sampling" or not one.needs
        for one in assessment.standings
    ):
        warnings += (
            "The simulator is stochastic, or its output jumps, so the surrogate alone cannot be trusted "
            "for an interval. That takes importance sampling for this question: make those runs with "
            "simulator=.",
        )
    message = {
        "converged": f"Converged: the probabilities behind this are within the {100 * rtol:g}% asked for.",
        "negligible": "Stopped: the event seems out of reach. Quote the upper end as a bound.",
        "certain": "Stopped: the event seems certain. Quote the lower end as a bound.",
        "crashes": "Stopped: the interval's remaining width is due to the region where runs crash.",
        "budget": f"Stopped: the budget of {snapshot.budget} calls is spent.",
        "exhausted": "Stopped: every point that could help has been run.",
        "unfinished": "This is computed from the surrogate as it stands. To narrow and check it, give "
        "simulator= (--run on the command line), or ask for its runs.",
    }[reason]
    if estimate.provisional:
        message += f" {provisional(estimate.exploration, snapshot.setup.exploration)}"
    return {
        "calls": snapshot.result.calls,
        "failed": snapshot.result.failed,
        "converged": reason == "converged",
        "reason": reason,
        "message": message,
        "warnings": warnings,
        "exploration": estimate.exploration,
        "provisional": estimate.provisional,
    }


def _curve(
    title: str,
    asked: Array,
    assessment: Assessment,
    fields: dict[str, Any],
    *,
    falls: int = 0,
    cases: Sequence[str] = (),
) -> "pd.DataFrame":
    """`falls` is 1 for a curve that cannot rise, and -1 for one that cannot fall."""
    import pandas as pd

    rows = np.array([(one.estimate.p, *one.estimate.interval) for one in assessment.standings])
    if falls:  # each level has its own error, and an interval only ever widens to hold its estimate
        rows[::falls, 0] = np.minimum.accumulate(rows[::falls, 0])
        rows[:, 1] = rows[:, :2].min(axis=1)
    in_order = rows[np.unique(asked, return_inverse=True)[1]]
    table = pd.DataFrame(np.column_stack([asked, in_order]), columns=[title, "p", "lower", "upper"])
    if cases:
        table[title] = [cases[round(value)] for value in asked]
    table.attrs = fields
    return table


def _value(assessment: Assessment, fields: dict[str, Any]) -> dict[str, Any]:
    first, *others = assessment.standings
    if isinstance(first.probability, Crossing):
        value, interval, error = first.probability.reading(first.estimate)
    else:  # a value that the output often takes exactly, and the tails above and below it
        value, error = limits(first.probability.query.event)[0].threshold, 0.0
        sure = [one.estimate.interval[1] <= (one.probability.query.target or 0) for one in (*others, first)]
        interval = value if sure[0] else -np.inf, value if sure[1] else np.inf
    if math.isnan(value) and assessment.estimate.stop:
        message = "Stopped: the surrogate finds no value that gives this probability."
        fields = {**fields, "converged": False, "reason": "unreachable", "message": message}
    elif fields["converged"] and not np.isfinite(interval).all():
        message = "Stopped: the probability hardly moves with the value, so the runs do not bound it."
        fields = {**fields, "converged": False, "reason": "unbounded", "message": message}
    return {**fields, "value": value, "interval": interval, "standard_error": error}
