"""A check of a study's answer, by new runs that its model only guides."""

from concurrent.futures import Executor
from dataclasses import replace

from strategies.answers import verification
from strategies.assessment import Assessment
from strategies.samplers.oracle import Oracle
from strategies.state import Setup
from surrogate.arrays import Array, as_count

from ..direct.sampling import crash_warning, generator
from ..problem import Problem
from ..result import Verification, format_probability
from ..result.of_sampler import probability_fields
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
        x = problem._varying.restore(setup.space.from_normal(u))
        runs.append((x, *many.run(x)))
        return runs[0][1], None

    oracle = Oracle(
        run, problem.event, setup.space.dimension, budget, crash_is_failure=setup.crash_is_failure
    )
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


def _message(assessment: Assessment, agrees: bool, precise: bool) -> str:
    study = f"the study's p = {format_probability(assessment.estimate.p)}"
    if not agrees:
        return f"These runs disagree with {study}. Tell them to the study, and run it further."
    return f"These runs agree with {study}" + ("." if precise else ", but are too few to say much.")
