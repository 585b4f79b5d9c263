"""What else a study's model is good for: guiding a check of its own answer, and quantiles."""

from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from strategies.answers import verification
from strategies.answers.quantiles import model_quantile
from strategies.assessment import Assessment
from strategies.events import limits
from strategies.samplers.estimates import GaveUp, SampledEstimate
from strategies.samplers.oracle import Oracle
from strategies.state import Setup
from surrogate.arrays import Array, as_count
from surrogate.threads import one_thread

from ..direct.sampling import crash_warning, generator
from ..problem import Problem
from ..result import QuantileResult, Result, Verification, format_probability
from ..result.of_sampler import as_level, output_number, probability_fields, quantile_result
from ..simulation.call import Simulator
from ..simulation.many_calls import ManyCalls

MAX_VERIFYING_RUNS = 100_000


def verify(
    problem: Problem,
    setup: Setup,
    assessment: Assessment,
    simulator: Simulator,
    *,
    budget: int,
    seed: int,
    vectorized: bool,
    executor: Executor | None,
) -> Verification:
    budget, rng = as_count(budget, "budget", most=MAX_VERIFYING_RUNS), generator(seed)
    many = ManyCalls(problem, simulator, vectorized, executor, setup.gradients)
    assessment.require_model()
    runs = []

    def run(u: Array) -> tuple[Array, None]:
        x = problem.space.from_normal(u)
        runs.append((x, *many.run(x)))
        return runs[0][1], None

    oracle = Oracle(run, problem.event, problem.dimension, budget, crash_is_failure=setup.crash_is_failure)
    sampled, agrees = verification.verify(assessment, oracle, rng)
    many.require_a_success()
    warnings = crash_warning(oracle, many)
    if setup.noise is not None:
        warnings += ("These runs count the simulator's noise as part of the output, and the study does not.",)
    fields = probability_fields(replace(sampled, warnings=warnings))
    fields["message"] = _message(assessment, agrees, fields["converged"])
    x, y, gradients = runs[0]
    return Verification(
        **fields,
        calls=oracle.calls,
        failed=oracle.failed,
        method="IS",
        agrees=agrees,
        x=x,
        y=y[:, 0] if y.shape[1] == 1 else y,
        gradients=gradients,
    )


def quantile(
    problem: Problem, setup: Setup, assessment: Assessment, result: Result, level: float, output: str | None
) -> QuantileResult:
    level, number = as_level(level), output_number(problem, output)
    assessment.require_model()
    try:
        with one_thread():
            sampled = model_quantile(assessment.outputs[number].model, problem.space, level, setup.seed)
    except GaveUp as reason:
        sampled = SampledEstimate(np.nan, (-np.inf, np.inf), doubt=reason.doubt)
    warnings = assessment.estimate.warnings
    thresholds = [limit.threshold for limit in limits(problem.event) if limit.output == number]
    if not any(sampled.interval[0] <= threshold <= sampled.interval[1] for threshold in thresholds):
        warnings += (
            f"The runs were chosen for a limit of {thresholds[0]:.6g}, so the model is best there. For a "
            f"sharper quantile, tell them to a study whose limit is {sampled.value:.6g}, and run it.",
        )
    return quantile_result(
        replace(sampled, warnings=warnings), level, calls=result.calls, failed=result.failed
    )


def _message(assessment: Assessment, agrees: bool, precise: bool) -> str:
    study = f"the study's p = {format_probability(assessment.estimate.p)}"
    if not agrees:
        return f"These runs disagree with {study}. Tell them to the study, and run it further."
    return f"These runs agree with {study}" + ("." if precise else ", but are too few to say much.")
