"""A design optimisation's answer, in words."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from strategies.assessment import Assessment, assess
from strategies.models.event_model import CRASH
from strategies.questions.optimization.question import TO_KEEP, AtDesign
from strategies.questions.optimization.readings import Readings
from strategies.state import Estimate

from ..problem import Problem
from ..result import format_probability
from ..result.design import CostAtTarget, DesignResult, LimitAtDesign
from .objective import limits_by_name

_FACTORS = (0.1, 1.0, 10.0)
# A limit is active from this share of the target on: if each limit has its own target, and if they share one.
_ACTIVE_ALONE, _ACTIVE_IN_A_SYSTEM = 0.5, 0.03
_WORTH_INTEGRATING = 1e-4  # of the upper end of the limits together

Part = tuple[AtDesign, Estimate]


def design_result(
    problem: Problem, each_limit: bool, assessment: Assessment, fields: dict[str, Any]
) -> DesignResult:
    """`fields` are those that the answers of all questions share."""
    parts = _parts(assessment)
    role, step = parts[0][0].role, parts[0][0].step
    if role == "rival":  # a design that was only being explored, and is not the answer
        evidence = step.evidence
        parts = _parts(
            assess(evidence.setup, evidence.observations, replace(step.question, settle=True), evidence.rtol)
        )
    found, worst = max(parts, key=lambda part: (part[1].meets_target is False, part[1].interval[1]))
    readings, target = Readings(found.step, found.design), step.question.target
    design = dict(zip(problem.design_variables, found.design.tolist(), strict=True))
    reason, message = _outcome(assessment, parts, fields)
    sides = (
        (name, side)
        for name, one in problem._design_variables.items()
        for side, bound in (("low", one.low), ("high", one.high))
        if design[name] == bound
    )
    result = DesignResult(
        design=design,
        cost=step.question.designs.cost(found.design),
        p=worst.p,
        interval=worst.interval,
        converged=reason == "converged",
        target=target,
        each_limit=each_limit,
        reason=reason,
        message=message,
        limits=tuple(_limits(problem, parts, readings)),
        active_constraints=readings.active_constraints,
        at_bounds=dict(sides),
        trade_off=tuple(
            CostAtTarget(level, *readings.costs(level)) for f in _FACTORS if (level := f * target) <= 0.5
        ),
        warnings=(*_warnings(assessment, readings, fields),),
        provisional=not assessment.estimate.stop,
        exploration=min(estimate.exploration for _, estimate in parts),
        calls=fields["calls"],
        failed=fields["failed"],
    )
    vars(result).update(_units=problem.units, _readings=readings)
    return result


def _parts(assessment: Assessment) -> list[Part]:
    assert assessment.loosest
    return [
        (one.probability, one.estimate)
        for one in assessment.standings
        if isinstance(one.probability, AtDesign)
    ]


def _outcome(assessment: Assessment, parts: list[Part], fields: dict[str, Any]) -> tuple[str, str]:
    step, verdicts = parts[0][0].step, [estimate.meets_target for _, estimate in parts]
    target = format_probability(step.question.target)
    if not assessment.estimate.stop:
        why = {
            "budget": "Stopped: the budget is spent.",
            "exhausted": "Stopped: every point that could help has been run.",
            "unfinished": "Read off the surrogates. To go on, run the simulator for this question.",
        }[fields["reason"]]
        likely = all(estimate.p < step.question.target for _, estimate in parts)
        which = (
            "the best so far, and is not certified" if likely else f"not known to meet the target of {target}"
        )
        return fields["reason"], f"{why} This design is {which}."
    if all(verdicts):
        cheapest = f". No design that clearly meets it would cost {TO_KEEP.cost:.0%} less"
        return "converged", f"Converged: this design meets the target of {target}{cheapest * step.trusted}."
    remedy = "This is about the safest. Widen the ranges whose bounds are active, or reduce the variability."
    if False in verdicts:
        return "unreachable", f"Stopped: no design in the ranges meets the target of {target}. {remedy}"
    if assessment.estimate.stop == "crashes":
        return (
            "crashes",
            f"Stopped: runs crash too often to show that a design meets {target}.",
        )
    return (
        "unreachable",
        f"Stopped: no design in the ranges is clearly below the target of {target}. {remedy}",
    )


def _limits(problem: Problem, parts: list[Part], readings: Readings) -> Iterator[LimitAtDesign]:
    question, entries = readings.step.question, limits_by_name(problem)
    alone = len(question.events) == len(entries)
    least = question.target * (_ACTIVE_ALONE if alone else _ACTIVE_IN_A_SYSTEM)
    for place, (name, event) in enumerate(entries.items()):
        found, estimate = next(part for part in parts if place * alone in part[0].members)
        (lower, upper), p = estimate.interval, estimate.p
        if not alone or place != found.members[0]:
            lower, p = 0.0, min(p, readings.roughly(event))
            if p > _WORTH_INTEGRATING * upper:
                own = readings.probability(event, found)
                p = min(own.p, estimate.p)
                if readings.step.trusted:
                    lower, upper = min(own.p_interval[0], p), min(own.p_interval[1], upper)
        yield LimitAtDesign(name, p, lower, upper, readings.roughly(event, at_optimum=True) > least)


def _warnings(assessment: Assessment, readings: Readings, fields: dict[str, Any]) -> Iterator[str]:
    step = readings.step
    yield from assessment.estimate.warnings
    if fields["reason"] == "budget":
        yield "The budget, which counts all of the study's runs, ran out too soon. Give a larger one."
    if not step.trusted:
        yield (
            "The interval comes from importance sampling, as it must if the simulator is stochastic or its "
            "output jumps. That says nothing of other designs, so a cheaper or a safer one may exist."
        )
    unknown = step.search.event_model.crash and not step.evidence.setup.crash_is_failure
    if unknown and readings.roughly(CRASH, at_optimum=True) > _ACTIVE_IN_A_SYSTEM * step.question.target:
        yield "The design is held back by a region where the solver crashes. A cheaper one may lie in it."
