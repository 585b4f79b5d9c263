"""Estimates straight from the simulator, with no model of it."""

import re
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from strategies.events import Limit
from strategies.samplers import methods
from strategies.samplers.estimates import GaveUp, SampledEstimate, binomial
from strategies.samplers.oracle import Oracle
from surrogate.arrays import as_count, as_number
from surrogate.choices import require_choice

from ..problem import Problem
from ..result import History, QuantileResult, Result, Step
from ..result.of_sampler import as_level, is_precise, probability_fields, quantile_result
from ..simulation.call import Simulator
from ..simulation.many_calls import ManyCalls
from .proposal import stated_proposal
from .rare_values import RareValues

_LONG_NAMES = {
    "Monte Carlo": "MC",
    "quasi-Monte Carlo": "QMC",
    "importance sampling": "IS",
    "adaptive splitting": "splitting",
    "subset simulation": "splitting",
    "cross-entropy": "CE",
}


def sample(
    problem: Problem,
    simulator: Simulator,
    *,
    method: str = "splitting",
    budget: int = 10_000,
    seed: int | None = 0,
    vectorized: bool = False,
    executor: Executor | None = None,
    rtol: float | None = None,
    gradients: bool = False,
    crash_is_failure: bool = False,
    shift: Any = None,
    scale: float | None = None,
    tilt: Any = None,
    proposal: Any = None,
) -> Result:
    """The failure probability by sampling, for a cheap simulator or many inputs.

    Args:
        method: "MC", "QMC", "FORM", "SORM", "splitting" (subset simulation), "NAIS", "IS" (importance
            sampling at the design points, unless its density is given below), "IS-shifted", "IS-scaled",
            "IS-tilted" (each tuned by cross-entropy), "CE", "iCE", "CEd", "iCEd", "CE-P", "iCE-P", "CE-m*",
            "iCE-m*" or "iCEred", in any letter case.
        budget: The most points to run, crashed runs included.
        seed: The same seed gives the same result, with or without `vectorized` or `executor`.
        vectorized: The simulator takes points in rows, (n, d), and returns (n,), (n, k) or a dict of (n,).
        executor: A `concurrent.futures` executor to spread the runs over.
        rtol: Stop once the interval's half-width is at most rtol * min(p, 1 - p). By default the budget is
            spent. Either way, `converged` also needs the interval to be within a factor of 2 of p.
        gradients: The simulator returns the pair (value, gradient). "iCEred" implies it; "FORM", "SORM" and
            "IS" use it in place of finite differences.
        crash_is_failure: Count a crashed run as a failure. By default its probability widens the interval.
        shift: For "IS", how far to move the inputs' medians, in their units: a number, a list or a dict.
        scale: For "IS", the factor on the inputs' spread, in standard normal space.
        tilt: For "IS", the rates that multiply the inputs' density by exp(tilt @ x).
        proposal: For "IS", a dict of distributions by input name, or a joint scipy distribution, to draw
            from.
    """
    method = _method(method, methods.METHODS)
    rtol = None if rtol is None or rtol == 0 else as_number(rtol, "rtol", positive=True)
    many = ManyCalls(problem, simulator, vectorized, executor, gradients or method == "iCEred")
    problem = many.problem
    law, warnings = stated_proposal(problem, method, shift=shift, scale=scale, tilt=tilt, proposal=proposal)
    budget, rng = as_count(budget, "budget"), generator(seed)
    space, rare = problem._varying.space, RareValues(many)
    oracle = Oracle(
        rare.in_normal_space, problem.event, space.dimension, budget, crash_is_failure=crash_is_failure
    )
    history = []
    try:
        for sampled in methods.probability(method, oracle, space, rng, law):
            sampled = oracle.allow_for_crashes(sampled)
            sampled = (
                sampled if method in ("MC", "QMC") else rare.allow_for(sampled)
            )  # plain sampling needs none
            history.append(Step(oracle.calls, float(sampled.value), *map(float, sampled.interval)))
            if rtol and not sampled.doubt and is_precise(sampled, rtol):
                break
    except GaveUp as reason:
        bound = binomial(oracle.plain.hits, oracle.plain.count).interval if oracle.plain.count else (0.0, 1.0)
        sampled = oracle.allow_for_crashes(SampledEstimate(np.nan, bound, doubt=reason.doubt))
    many.require_a_success()
    if "design_points" in sampled.details:
        points = problem._varying.restore(space.from_normal(sampled.details["design_points"]))
        sampled = replace(sampled, details={**sampled.details, "design_points": points})
    sampled = replace(sampled, warnings=sampled.warnings + warnings + crash_warning(oracle, many))
    fields = probability_fields(sampled, rtol)
    return Result(**fields, calls=oracle.calls, failed=oracle.failed, history=History(history), method=method)


def sample_quantile(
    problem: Problem,
    simulator: Simulator,
    level: float,
    *,
    method: str = "splitting",
    budget: int = 10_000,
    output: str | None = None,
    seed: int | None = 0,
    vectorized: bool = False,
    executor: Executor | None = None,
    gradients: bool = False,
    shift: Any = None,
    scale: float | None = None,
    tilt: Any = None,
    proposal: Any = None,
) -> QuantileResult:
    """The value that an output stays below with probability `level`, such as 1 - 1e-6 or 1e-6.

    The problem's threshold plays no part. `output` names the output if there are several. The other options
    are those of `sample`, and so are the methods, but for "QMC", "FORM" and "SORM". With no threshold there
    is no design point, so "IS" fits its importance density: by "NAIS" up to 8 inputs, and by "iCE-m*" beyond.
    """
    method, level = _method(method, methods.QUANTILE_METHODS), as_level(level)
    many = ManyCalls(problem, simulator, vectorized, executor, gradients or method == "iCEred")
    problem = many.problem
    law, warnings = stated_proposal(problem, method, shift=shift, scale=scale, tilt=tilt, proposal=proposal)
    responses, number = problem._responses.with_output(output)
    side, space = Limit(number, 0.0, 1 if level >= 0.5 else -1), problem._varying.space
    oracle = Oracle(
        partial(many.in_normal_space, responses=responses), side, space.dimension, as_count(budget, "budget")
    )
    try:
        sampled = methods.quantile(method, oracle, space, generator(seed), min(level, 1 - level), law)
    except GaveUp as reason:
        sampled = SampledEstimate(np.nan, (-np.inf, np.inf), doubt=reason.doubt)
    many.require_a_success()
    sampled = replace(
        sampled if side.sign > 0 else sampled.mirrored(), warnings=warnings + crash_warning(oracle, many)
    )
    return quantile_result(sampled, level, calls=oracle.calls, failed=oracle.failed, method=method)


def generator(seed: int | None) -> np.random.Generator:
    return np.random.default_rng(None if seed is None else as_count(seed, "seed", least=0))


def crash_warning(oracle: Oracle, many: ManyCalls) -> tuple[str, ...]:
    if not oracle.failed:
        return ()
    effect = (
        f"The interval allows for a probability of up to {oracle.unknown():.2g} where the outcome is unknown."
    )
    if oracle.crash_is_failure:
        effect = "They count as failures."
    return (f"{oracle.failed} of {oracle.calls} runs crashed. {effect} The first cause was: {many.cause}",)


def _method(name: Any, choices: tuple[str, ...]) -> str:
    def plain(text: Any) -> str:
        return re.sub(r"[-_* ]", "", str(text)).lower()

    known = {plain(long): short for long, short in _LONG_NAMES.items()} | {
        plain(each): each for each in choices
    }
    return require_choice(known.get(plain(name), name), choices, "method")
