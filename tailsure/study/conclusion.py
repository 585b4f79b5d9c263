"""From an estimate to the Result that a user reads: why the study stopped, and what to beware of."""

import math
from collections.abc import Iterator, Sequence

from strategies import step
from strategies.state import Estimate, Setup

from ..problem import Problem
from ..result import History, Result, format_probability, provisional
from ..result.repeats import said_once
from ..simulation.runs import Run, having
from .magnitudes import absurd_outputs
from .table_shapes import unlike_tables

# This many crashed runs in a row point to the solver or its set-up rather than to the inputs.
CRASHES_IN_A_ROW = 5


def conclude(
    problem: Problem,
    estimate: Estimate,
    setup: Setup,
    runs: Sequence[Run],
    history: History,
    budget: int | None,
) -> Result:
    """The Result after the finished `runs`. `budget` is that of the latest `run`, if there was one."""
    spent = budget is not None and len(runs) >= budget
    reason = estimate.stop or ("budget" if spent else "unfinished")
    warnings = [*unlike_tables(runs), *absurd_outputs(problem, setup, runs), *estimate.warnings]
    if reason == "budget" and (setup.rtol > 0 or math.isnan(estimate.p)):
        warnings.append(_budget_warning(estimate, setup))
    if failed := having(runs, "failed"):
        warnings.append(_crash_warning(setup, runs))
    return Result(
        p=estimate.p,
        interval=estimate.interval,
        calls=len(runs),
        converged=reason == "converged",
        reason=reason,
        message=" ".join(_message(reason, estimate, setup, budget, len(runs))),
        warnings=said_once(warnings, {*problem.outputs, *setup.output_names}),
        failed=len(failed),
        history=history,
        convex_order_interval=estimate.convex_order_interval,
        standard_error=estimate.standard_error,
        details={"unknown": estimate.unknown},
        interval_kind=estimate.interval_kind,
        meets_target=estimate.meets_target,
        forecast=_forecast(estimate, setup),
        exploration=estimate.exploration,
        provisional=estimate.provisional,
    )


def _forecast(estimate: Estimate, setup: Setup) -> int | None:
    within_reach = estimate.forecast is not None and estimate.forecast <= step.max_runs(setup)
    return math.ceil(estimate.forecast or 0) if within_reach else None


def _message(reason: str, estimate: Estimate, setup: Setup, budget: int | None, calls: int) -> Iterator[str]:
    low, high = (format_probability(end) for end in estimate.interval)
    if reason == "unfinished" and math.isnan(estimate.p):
        yield "Unfinished: there are too few runs for an estimate."
        return
    yield {
        "converged": f"Converged: the interval is within the {100 * setup.rtol:g}% asked for.",
        "target": "Stopped: it is clear on which side of the target p lies.",
        "negligible": f"Stopped: failure seems out of reach. Quote {high} as an upper bound on p.",
        "certain": f"Stopped: failure seems certain. Quote {low} as a lower bound on p.",
        "crashes": "Stopped: most of the interval's width is now due to the region where runs crash.",
        "budget": f"Stopped: the budget of {budget} calls is spent.",
        "unfinished": "Unfinished: the exploration runs that confirm the interval remain."
        if estimate.precise
        else "Unfinished: more runs are needed.",
    }[reason]
    if setup.target and estimate.meets_target is not None:  # another question may have a target of its own
        side = "met: p is below" if estimate.meets_target else "not met: p is above"
        yield f"The target is {side} {setup.target:g}."
    elif setup.target and estimate.stop:
        yield f"p is too near the target of {setup.target:g} to tell on which side it lies."
        yield "A smaller rtol may tell." if reason == "converged" else "Quote the interval."
    if estimate.unexplored:
        yield (
            f"A failure mode under {estimate.unexplored:.2g} could not matter to the target and was not "
            "looked for, so the interval allows for one."
        )
    if estimate.provisional and not math.isnan(estimate.p):
        yield provisional(estimate.exploration, setup.exploration)
    if not estimate.stop:
        yield from _outlook(estimate, setup, calls)
    if setup.noise is not None:
        yield "p is for the output without its noise. If that noise is real, give random=True instead."


def _outlook(estimate: Estimate, setup: Setup, calls: int) -> Iterator[str]:
    """What more runs would bring."""
    if (forecast := _forecast(estimate, setup)) is not None:
        yield f"About {_calls(_rounded(forecast - calls))} should do, or {_rounded(forecast)} in all."
    elif estimate.attainable is not None:
        reach = f"about {estimate.attainable:.0%}" if estimate.attainable < 1 else "no useful precision"
        yield (
            f"More runs will not do it: the {step.max_runs(setup)} that a study holds should give {reach}. "
            "Ask for a larger rtol or only for a target, return each failure mode as its own smooth "
            "output, or use tailsure.sample if tens of thousands of runs are affordable."
        )


def _calls(count: int) -> str:
    return f"{count} more call{'s' * (count != 1)}"


def _rounded(count: int) -> int:
    return int(float(f"{count:.2g}"))


def _budget_warning(estimate: Estimate, setup: Setup) -> str:
    if math.isnan(estimate.p):
        return "The budget ran out before there were enough runs for an estimate. Run on with a larger one."
    in_vain = estimate.forecast is not None and _forecast(estimate, setup) is None
    advice = (
        "The interval is provisional, so do not quote it as a bound"
        if estimate.provisional
        else "Quote the interval rather than p"
    )
    return (
        f"The budget ran out before p was confirmed to within {100 * setup.rtol:g}%. "
        f"{advice}.{'' if in_vain else ' Run on with a larger budget.'}"
    )


def _crash_warning(setup: Setup, runs: Sequence[Run]) -> str:
    failed = having(runs, "failed")
    cause = str(failed[-1].cause).splitlines()[0]
    warning = f"{len(failed)} of {len(runs)} runs crashed. The latest: {cause.rstrip('.')}."
    if setup.crash_is_failure:
        warning += " Where the solver crashes, the system is counted as failing."
    if len(having(runs[-CRASHES_IN_A_ROW:], "failed")) == CRASHES_IN_A_ROW:
        warning += (
            f" The last {CRASHES_IN_A_ROW} all crashed: if the solver broke down, mend it and retry them."
        )
    return warning
