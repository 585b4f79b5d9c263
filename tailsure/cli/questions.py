"""The flags that name a question other than p, for the commands that answer one or ask for its runs."""

import math
import re
from argparse import ArgumentParser, Namespace
from typing import Any

from surrogate.choices import require_choice

from .. import answers
from ..answers.rows import array_named
from ..problem import Problem


def add_question(parser: ArgumentParser, *, required: bool) -> Any:
    """Returns the group, of which at most one flag may be given."""
    # Or -1e-3 would be taken for a flag. argparse has no public way to say so.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    group = parser.add_argument_group("the question" if required else "a question other than p")
    one = group.add_mutually_exclusive_group(required=required)
    one.add_argument(
        "--exceedance", nargs="+", metavar=("OUTPUT", "VALUE"), help="the probability of exceeding each value"
    )
    one.add_argument(
        "--fragility", nargs="+", metavar=("INPUT", "VALUE"), help="p given each value of an input"
    )
    one.add_argument(
        "--quantile", nargs=2, metavar=("OUTPUT", "LEVEL"), help="what the output stays below, that often"
    )
    one.add_argument("--solve", nargs=2, metavar=("INPUT", "P"), help="the input's mean that gives this p")
    one.add_argument(
        "--profile", nargs="+", metavar=("OUTPUT", "LABEL"), help="p at the rows of an array, or at these"
    )
    group.add_argument("--cumulative", action="store_true", help="with --profile: at any row up to each")
    group.add_argument("--below", action="store_true", help="with --exceedance: of being below each value")
    group.add_argument(
        "--rtol", type=float, metavar="X", help="the relative precision wanted on probabilities"
    )
    return one


def question_of(problem: Problem, arguments: Namespace) -> answers.Question[Any] | None:
    """None if no flag names one."""
    if arguments.below and not arguments.exceedance:
        raise ValueError("--below is given, and only --exceedance takes it. Give that too, or leave it out.")
    if arguments.cumulative and not arguments.profile:
        raise ValueError(
            "--cumulative is given, and only --profile takes it. Give that too, or leave it out."
        )
    if arguments.profile:
        name, *texts = arguments.profile
        named = isinstance(array_named(problem, name)[1].labels[0], str)
        at = [text if named else _number(text) for text in texts] or None
        return answers.profile(problem, name, at, arguments.cumulative, rtol=arguments.rtol)
    if not (words := arguments.exceedance or arguments.fragility or arguments.quantile or arguments.solve):
        return None
    (name, *texts), rtol = words, arguments.rtol
    if arguments.exceedance or arguments.quantile:
        problem._responses.number(name)
    else:
        require_choice(name, problem.names, "input")
    if not texts:
        raise ValueError(f"Give one value or more after {name}.")
    if arguments.fragility:
        return answers.fragility(problem, name, [value_of(problem, name, text) for text in texts], rtol=rtol)
    numbers = [_number(text) for text in texts]
    if arguments.exceedance:
        return answers.exceedance(problem, numbers, name, below=arguments.below, rtol=rtol)
    if arguments.quantile:
        return answers.quantile(problem, numbers[0], name, rtol=rtol)
    return answers.solve(problem, name, numbers[0], rtol=rtol)


def value_of(problem: Problem, name: str, text: str) -> float:
    cases = problem.space.marginals[problem.names.index(name)].cases
    return cases.index(require_choice(text, cases, "case")) if cases else _number(text)


def _number(text: str) -> float:
    try:
        if math.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    raise ValueError(f"{text!r} is not a number. Write one as 2.5 or 1e-4, and give the study file first.")
