"""The cells of a Lipschitz refinement, put into words as a Result."""

from typing import Any

import numpy as np

from strategies.lipschitz import union
from strategies.lipschitz.refinement import Refinement
from strategies.samplers.estimates import SampledEstimate

from ..problem import Problem
from ..result import History, Result, Step
from ..result.of_sampler import is_precise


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
    notes = (f"{failed} of {len(y)} runs crashed. The first cause was: {cause}",) if failed else ()
    runs = {"x": problem._varying.restore(x), "y": y if y.shape[1] > 1 else y[:, 0]}
    if cells.contradiction:
        sampled, history = SampledEstimate(np.nan, (0.0, 1.0)), History()
        reason, message = "contradicted", _contradiction(problem, cells)
        notes = ("The runs contradict the Lipschitz constant.", *notes)
    else:
        sampled, level = SampledEstimate(sum(cells.bounds) / 2, cells.bounds), "are certain"
        if not problem.space.independent:
            sampled, level = _by_subset_simulation(problem, cells, particles, rng), "hold at 95%"
            history = History([Step(cells.calls, sampled.value, *sampled.interval)])
        reason = "converged" if is_precise(sampled, rtol) else "imprecise"
        advice = "" if reason == "converged" else " More calls or a tighter constant would narrow them."
        message = f"These bounds {level} if the Lipschitz constant is right.{advice}"
    return Result(
        p=sampled.value,
        interval=sampled.interval,
        calls=cells.calls,
        converged=reason == "converged",
        reason=reason,
        message=message,
        warnings=notes,
        failed=failed,
        history=history,
        method="lipschitz",
        details={**runs, **sampled.details},
    )


def _by_subset_simulation(
    problem: Problem, cells: Refinement, particles: int, rng: np.random.Generator
) -> SampledEstimate:
    """From the lower bound's lowest value to the upper bound's highest. Each end errs 2.5% of the time."""
    lower = union.probability(problem._varying.space, cells.failing, particles, rng)
    upper = union.probability(problem._varying.space, [*cells.failing, *cells.undecided], particles, rng)
    low, high = sorted([lower.interval[0], upper.interval[1]])
    details: dict[str, Any] = {"lower": (lower.value, lower.interval), "upper": (upper.value, upper.interval)}
    return SampledEstimate(
        float(np.clip(np.nansum([lower.value, upper.value]) / 2, low, high)), (low, high), details=details
    )


def _contradiction(problem: Problem, cells: Refinement) -> str:
    assert cells.contradiction is not None
    output, runs, excess = cells.contradiction
    x, y = cells.runs
    first, second = (f"{y[run, output]:.10g} at {problem._varying.restore(x[run]).tolist()}" for run in runs)
    return (
        f"The runs contradict the Lipschitz constant, so there are no bounds: {problem.outputs[output]!r} is "
        f"{first} and {second}, which is {excess:.4g} times the change that it allows. Raise the constant. "
        "If the output is only rounded or noisy, set rtol to stop before the cells get this small."
    )
