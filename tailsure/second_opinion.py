"""What else a study's model is good for: guiding a check of its own answer, and quantiles."""

from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from strategies import verification
from strategies.assessment import Assessment
from strategies.events import limits
from strategies.quantiles import model_quantile
from strategies.samplers.findings import Finding, GaveUp
from strategies.samplers.oracle import Oracle
from strategies.state import Setup
from surrogate.arrays import Array, as_count
from surrogate.threads import one_thread

from .bulk import Bulk
from .findings import as_level, output_number, probability_fields, quantile_result
from .problem import Problem
from .result import QuantileResult, Result, Verification, format_probability
from .sampling import crash_warning, generator
from .simulator import Simulator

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
    bulk = Bulk(problem, simulator, vectorized, executor, setup.gradients)
    assessment.require_model()
    runs = []

    def run(u: Array) -> tuple[Array, None]:
        x = problem.space.from_normal(u)
        runs.append((x, *bulk.run(x)))
        return runs[0][1], None

    oracle = Oracle(run, problem.event, problem.dimension, budget, crash_is_failure=setup.crash_is_failure)
    finding, agrees = verification.verify(assessment, oracle, rng)
    bulk.require_a_success()
    warnings = crash_warning(oracle, bulk)
    if setup.noise is not None:
        warnings += ("These runs count the simulator's noise as part of the output, and the study does not.",)
    fields = probability_fields(replace(finding, warnings=warnings))
    fields["message"] = _verdict(assessment, agrees, fields["converged"])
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
            finding = model_quantile(assessment.outputs[number].model, problem.space, level, setup.seed)
    except GaveUp as reason:
        finding = Finding(np.nan, (-np.inf, np.inf), doubt=reason.doubt)
    warnings = assessment.estimate.warnings
    thresholds = [limit.threshold for limit in limits(problem.event) if limit.output == number]
    if not any(finding.interval[0] <= threshold <= finding.interval[1] for threshold in thresholds):
        warnings += (
            f"The runs were chosen for a limit of {thresholds[0]:.6g}, so the model is best there. For a "
            f"sharper quantile, tell them to a study whose limit is {finding.value:.6g}, and run it.",
        )
    return quantile_result(
        replace(finding, warnings=warnings), level, calls=result.calls, failed=result.failed
    )


def _verdict(assessment: Assessment, agrees: bool, precise: bool) -> str:
    study = f"the study's p = {format_probability(assessment.estimate.p)}"
    if not agrees:
        return f"These runs disagree with {study}. Tell them to the study, and run it further."
    return f"These runs agree with {study}" + ("." if precise else ", but are too few to say much.")
