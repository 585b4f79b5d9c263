"""The cells of a Lipschitz refinement, put into words as a Result."""

from typing import Any

import numpy as np

from strategies.lipschitz import union
from strategies.lipschitz.refinement import Refinement
from strategies.samplers.findings import Finding

from .findings import is_precise
from .problem import Problem
from .result import History, Result, Step


def conclude(
    problem: Problem,
    cells: Refinement,
    history: History,
    particles: int,
    rng: np.random.Generator,
    rtol: float | None,
    cause: str | None,
) -> Result:
    x, y = cells.runs
    failed = int(np.isnan(y[:, 0]).sum())
    notes = (f"{failed} of {len(y)} runs failed. The first one said: {cause}",) if failed else ()
    runs = {"x": x, "y": y if y.shape[1] > 1 else y[:, 0]}
    if cells.contradiction:
        finding, history = Finding(np.nan, (0.0, 1.0)), History()
        reason, message = "contradicted", _contradiction(problem, cells)
        notes = ("The runs contradict the Lipschitz constant.", *notes)
    else:
        finding, level = Finding(sum(cells.bounds) / 2, cells.bounds), "are certain"
        if problem.correlation is not None:
            finding, level = _by_splitting(problem, cells, particles, rng), "hold at 95%"
            history = History([Step(cells.calls, finding.value, *finding.interval)])
        reason = "converged" if is_precise(finding, rtol) else "imprecise"
        advice = "" if reason == "converged" else " More calls or a tighter constant would narrow them."
        message = f"These bounds {level} if the Lipschitz constant is right.{advice}"
    return Result(
        p=finding.value,
        interval=finding.interval,
        calls=cells.calls,
        converged=reason == "converged",
        reason=reason,
        message=message,
        warnings=notes,
        failed=failed,
        history=history,
        method="lipschitz",
        details={**runs, **finding.details},
    )


def _by_splitting(problem: Problem, cells: Refinement, particles: int, rng: np.random.Generator) -> Finding:
    """From the lower bound's lowest value to the upper bound's highest. Each end errs 2.5% of the time."""
    lower = union.probability(problem.space, cells.failing, particles, rng)
    upper = union.probability(problem.space, [*cells.failing, *cells.undecided], particles, rng)
    low, high = sorted([lower.interval[0], upper.interval[1]])
    details: dict[str, Any] = {"lower": (lower.value, lower.interval), "upper": (upper.value, upper.interval)}
    return Finding(
        float(np.clip(np.nansum([lower.value, upper.value]) / 2, low, high)), (low, high), details=details
    )


def _contradiction(problem: Problem, cells: Refinement) -> str:
    assert cells.contradiction is not None
    output, runs, excess = cells.contradiction
    x, y = cells.runs
    first, second = (f"{y[run, output]:.10g} at {x[run].tolist()}" for run in runs)
    return (
        f"The runs contradict the Lipschitz constant, so there are no bounds: {problem.outputs[output]!r} is "
        f"{first} and {second}, which is {excess:.4g} times the change that it allows. Raise the constant. "
        "If the output is only rounded or noisy, set rtol to stop before the cells get this small."
    )
