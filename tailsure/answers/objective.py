"""A design optimisation as a user states it: a cost, cheap constraints and a target."""

import math
import numbers
import re
from collections.abc import Callable, Mapping, Sequence
from statistics import NormalDist
from typing import Any

import numpy as np

from strategies.estimation.cover import NEGLIGIBLE
from strategies.events import Event, Group
from strategies.questions.optimization.designs import Designs
from strategies.questions.optimization.programming import cheapest_admissible
from strategies.questions.optimization.question import Optimize
from surrogate.arrays import Array, as_count, as_number
from surrogate.expressions import Expression

from ..options import as_flag
from ..problem import Problem
from ..problem.failure import AnyOf

MAX_CONSTRAINTS = 200
_LEAST_TARGET, _GREATEST_TARGET = 100 * NEGLIGIBLE, 0.4

OfDesign = Callable[[dict[str, float]], float] | str


def optimization(
    problem: Problem, cost: Any, p: Any, beta: Any, each_limit: Any, constraints: Any
) -> Optimize:
    """Raises ValueError on a bad argument, and if no design meets the constraints."""
    if not problem.design_variables:
        raise ValueError(
            "The problem has no design variables. Give them to Problem, as in design_variables={'width': "
            "(150, 350)}, or in the study file under [design_variables]."
        )
    target, entries = _target(p, beta), limits_by_name(problem)
    if (
        as_flag(each_limit, "each_limit")
        and isinstance(event := problem.event, Group)
        and len(entries) == 1 < event.needed
    ):
        raise ValueError(
            "each_limit is true, but failure is one parallel or k-out-of-n system, whose limits do not each "
            "mean failure. Leave each_limit out."
        )
    constraints = [constraints] if callable(constraints) or isinstance(constraints, str) else constraints
    if not isinstance(constraints, Sequence):
        raise ValueError(f"constraints is {constraints!r}. Give a list of functions or expressions.")
    as_count(len(constraints), "The number of constraints", least=0, most=MAX_CONSTRAINTS)
    functions = [_checked(problem, cost, "cost")]
    functions += [
        _checked(problem, _as_margin(one), f"constraint {k}") for k, one in enumerate(constraints, 1)
    ]
    names = list(problem.design_variables)

    def figures(design: Array) -> Array:
        return np.array([one(dict(zip(names, design.tolist(), strict=True))) for one in functions])

    designs = Designs(problem._varying.design_variables, figures)
    if not (start := cheapest_admissible(designs)).feasible:
        raise ValueError(
            "No design in the ranges was found that meets the constraints. Each must be 0 or more where a "
            "design is allowed, and leave some room: put an equality into the simulator instead."
        )
    events = tuple(entries.items()) if each_limit else (("the system", problem.event),)
    return Optimize(designs, events, target, start.design)


def limits_by_name(problem: Problem) -> dict[str, Event]:
    """The entries of `failure`, any of which is failure."""
    failure, event = problem.failure, problem.event
    entries = failure.limits if isinstance(failure, AnyOf) else failure
    names = list(entries) if isinstance(entries, Mapping) else [", ".join(problem.outputs)]
    parts = event.parts if isinstance(event, Group) and len(names) > 1 else [event]
    return dict(zip(names, parts, strict=True))


def _target(p: Any, beta: Any) -> float:
    if (p is None) == (beta is None):
        raise ValueError("Give the target either as p, such as 1e-3, or as the reliability index beta.")
    target = as_number(p, "p") if beta is None else math.erfc(as_number(beta, "beta") / math.sqrt(2)) / 2
    if not _LEAST_TARGET <= target <= _GREATEST_TARGET:
        least, most = (-NormalDist().inv_cdf(one) for one in (_GREATEST_TARGET, _LEAST_TARGET))
        raise ValueError(
            f"p is {p!r}. Give a probability from {_LEAST_TARGET:g} to {_GREATEST_TARGET:g}."
            if beta is None
            else f"beta is {beta!r}. Give an index from {least:.1f} to {math.floor(10 * most) / 10}."
        )
    return target


def _as_margin(constraint: Any) -> Any:
    """An inequality, as what must be 0 or more."""
    if not isinstance(constraint, str) or len(parts := re.split(r"([<>]=?)", constraint)) != 3:
        return constraint
    left, sign, right = parts
    if "=" not in sign:
        raise ValueError(f"A constraint is {constraint!r}. Write {sign}=, as an optimum may be on it.")
    return f"({left}) - ({right})" if sign == ">=" else f"({right}) - ({left})"


def _checked(problem: Problem, given: Any, what: str) -> Callable[[dict[str, float]], float]:
    function = _of_text(problem, given, what) if isinstance(given, str) else given
    if not callable(function):
        raise ValueError(
            f"{what} is {given!r}. Give an expression, or a function of a dict of design variables."
        )

    def value(design: dict[str, float]) -> float:
        found = function(design)
        found = found.item() if isinstance(found, np.ndarray) and found.size == 1 else found
        # False would count as 0, which meets a constraint.
        if isinstance(found, bool) or not isinstance(found, numbers.Real) or not math.isfinite(found):
            where = ", ".join(f"{name} = {one:.6g}" for name, one in design.items())
            rule = "" if what == "cost" else ", which is 0 or more where the design is allowed"
            raise ValueError(f"{what} is {found!r} where {where}. It must be one finite number{rule}.")
        return float(found)

    return value


def _of_text(problem: Problem, text: str, what: str) -> Callable[[dict[str, float]], float]:
    constants = dict(problem._varying.constants.values())
    try:
        expression = Expression.parse(text, problem.names)
    except ValueError as error:
        raise ValueError(f"{what}: {error}") from None
    if random := [name for name in expression.names if name not in (*constants, *problem.design_variables)]:
        raise ValueError(
            f"{what} uses {random[0]!r}, which is random. Use only design variables and constants."
        )
    if constants.keys() >= set(expression.names):
        raise ValueError(f"{what} is {text!r}, which uses no design variable.")
    on_numbers = expression.on_numbers()

    def value(design: dict[str, float]) -> float:
        known = constants | design
        try:
            return on_numbers([known[name] for name in expression.names])
        except (ArithmeticError, ValueError):
            return math.nan

    return value
