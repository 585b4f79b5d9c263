"""The expectation of an output, straight from the simulator."""

from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np

from strategies.samplers.estimates import GaveUp, SampledEstimate
from strategies.samplers.expectation import Watched, expectation
from strategies.samplers.oracle import Oracle
from surrogate.arrays import as_count

from ..problem import Problem
from ..result import ValueResult
from ..result.of_sampler import mean_result
from ..simulation.call import Simulator
from ..simulation.many_calls import ManyCalls
from .sampling import generator


def sample_mean(
    problem: Problem,
    simulator: Simulator,
    *,
    budget: int = 10_000,
    output: str | None = None,
    seed: int | None = 0,
    vectorized: bool = False,
    executor: Executor | None = None,
) -> ValueResult:
    """The expectation of an output that is rarely not 0, such as a loss, by adaptive importance sampling.

    While nearly every run gives 0, the importance density moves towards the failure region, or widens if no
    output leads there. `output` names the output if there are several. The other options are those of
    `sample`. `converged` needs an interval within a factor of 2 of the value, and no crashed run.
    """
    many = ManyCalls(problem, simulator, vectorized, executor)
    problem = many.problem
    responses, number = problem._responses.with_output(output)
    watched = Watched(partial(many.in_normal_space, responses=responses), number)
    oracle = Oracle(watched, problem.event, problem._varying.space.dimension, as_count(budget, "budget"))
    try:
        sampled = expectation(oracle, watched, generator(seed))
    except GaveUp as reason:
        sampled = SampledEstimate(np.nan, (-np.inf, np.inf), doubt=reason.doubt)
    many.require_a_success()
    if oracle.failed:
        warning = (
            f"{oracle.failed} of {oracle.calls} runs crashed. They count as 0, and the interval does not "
            f"allow for what they might have given. The first cause was: {many.cause}"
        )
        sampled = replace(sampled, warnings=(warning,), doubt=sampled.doubt or "unchecked")
    subject = f"mean of {responses.names[number]}"
    return mean_result(sampled, subject=subject, calls=oracle.calls, failed=oracle.failed, method="IS")
