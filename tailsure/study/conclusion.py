"""From an estimate to the Result that a user reads: why the study stopped, and what to beware of."""

import math
from collections.abc import Sequence

from strategies.state import Estimate, Setup

from ..result import History, Result, format_probability
from ..simulation.runs import Run, having
from .magnitudes import absurd_outputs

# This many failed runs in a row point to the solver or its set-up rather than to the inputs.
FAILED_IN_A_ROW = 5


def conclude(
    estimate: Estimate, setup: Setup, runs: Sequence[Run], history: History, budget: int | None
) -> Result:
    """The Result after the finished `runs`. `budget` is that of the latest `run`, if there was one."""
    spent = budget is not None and len(runs) >= budget
    reason = estimate.stop or ("budget" if spent else "unfinished")
    warnings = [*absurd_outputs(setup, runs), *estimate.warnings]
    if reason == "budget" and (setup.rtol > 0 or math.isnan(estimate.p)):
        warnings.append(_budget_warning(estimate, setup))
    if failed := having(runs, "failed"):
        warnings.append(_failure_warning(setup, runs))
    return Result(
        p=estimate.p,
        interval=estimate.interval,
        calls=len(runs),
        converged=reason == "converged",
        reason=reason,
        message=_message(reason, estimate, setup, budget),
        warnings=tuple(warnings),
        failed=len(failed),
        history=history,
        convex_order_interval=estimate.convex_order_interval,
        standard_error=estimate.standard_error,
        shares=dict(estimate.shares),
        details={"unknown": estimate.unknown},
    )


def _message(reason: str, estimate: Estimate, setup: Setup, budget: int | None) -> str:
    low, high = (format_probability(end) for end in estimate.interval)
    if reason == "unfinished" and math.isnan(estimate.p):
        return "Unfinished: there are too few runs for an estimate."
    return {
        "converged": f"Converged: the interval is within the {100 * setup.rtol:g}% asked for.",
        "negligible": f"Stopped: failure seems out of reach. Quote {high} as an upper bound on p.",
        "certain": f"Stopped: failure seems certain. Quote {low} as a lower bound on p.",
        "crashes": "Stopped: most of the interval's width is now due to the region where runs fail.",
        "budget": f"Stopped: the budget of {budget} calls is spent.",
        "unfinished": "Unfinished: more runs are needed.",
    }[reason]


def _budget_warning(estimate: Estimate, setup: Setup) -> str:
    if math.isnan(estimate.p):
        return "The budget ran out before there were enough runs for an estimate. Run on with a larger one."
    return (
        f"The budget ran out before p was confirmed to within {100 * setup.rtol:g}%. "
        "Quote the interval rather than p, or run on with a larger budget."
    )


def _failure_warning(setup: Setup, runs: Sequence[Run]) -> str:
    failed = having(runs, "failed")
    cause = str(failed[-1].cause).splitlines()[0]
    warning = f"{len(failed)} of {len(runs)} runs failed to give a number. The latest: {cause.rstrip('.')}."
    if setup.crash_is_failure:
        warning += " Where the solver crashes, the part is counted as failing."
    if len(having(runs[-FAILED_IN_A_ROW:], "failed")) == FAILED_IN_A_ROW:
        warning += (
            f" The last {FAILED_IN_A_ROW} all failed: if the solver broke down, mend it and retry them."
        )
    return warning
