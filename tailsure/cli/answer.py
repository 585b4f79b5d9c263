"""tailsure answer"""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from typing import Any

import numpy as np

from surrogate.choices import require_choice

from .. import answers
from ..files.study_file import StudyFile
from ..problem.tables import value_text
from ..result import ValueResult, format_probability
from ..snapshot import Snapshot
from .edits import look_at, require_a_model
from .questions import add_question, question_of, value_of
from .running import RUN_KEYS, add_workers, run_and_answer
from .shared import add_json, add_study, print_json


def add_arguments(parser: ArgumentParser) -> None:
    add_study(parser)
    add_json(parser)
    one = add_question(parser, required=True)
    one.add_argument(
        "--safe",
        nargs="+",
        metavar="INPUT=VALUE",
        help="whether this point is safe; other inputs are at their medians",
    )
    runs = parser.add_argument_group("runs for the answer")
    runs.add_argument("--run", action="store_true", help="first make the runs that the answer needs")
    runs.add_argument("--budget", type=int, metavar="N", help="the most solver runs, the study's included")
    add_workers(runs)
    runs.add_argument("-q", "--quiet", action="store_true", help="show no progress")


def main(arguments: Namespace) -> None:
    overrides = {key: getattr(arguments, key) for key in RUN_KEYS}
    if arguments.safe and arguments.run:
        raise ValueError("--safe makes no runs. Leave out --run, or use tailsure run first.")
    if not arguments.run and (given := [key for key, value in overrides.items() if value is not None]):
        raise ValueError(f"--{given[0]} is given, but there is nothing to run. Give --run too.")
    if arguments.run:
        described = StudyFile.load(arguments.study, **overrides)
        question = question_of(described.with_its_rows(), arguments)
        assert question
        _show(run_and_answer(described, question, progress=not arguments.quiet), (), as_json=arguments.json)
        return
    snapshot = require_a_model(look_at(arguments.study))
    if question := question_of(snapshot.problem, arguments):
        _show(question.answer(snapshot), snapshot.notices, as_json=arguments.json)
    else:
        _show_safety(snapshot, arguments.safe, as_json=arguments.json)


def _show(answer: Any, notices: tuple[str, ...], *, as_json: bool) -> None:
    if isinstance(answer, ValueResult):
        fields, text = asdict(answer), str(answer)
    else:
        fields = {"rows": answer.to_dict("records"), **answer.attrs}
        formats = dict.fromkeys(["p", "lower", "upper"], format_probability)
        warnings = (f"Warning: {warning}" for warning in fields["warnings"])
        text = "\n".join([answer.to_string(index=False, formatters=formats), fields["message"], *warnings])
    if as_json:
        print_json({**fields, "notices": notices})
    else:
        print(text)


def _show_safety(snapshot: Snapshot, given: list[str], *, as_json: bool) -> None:
    problem, values = snapshot.problem, dict[str, float]()
    for name, equals, text in (one.rpartition("=") for one in given):
        if not equals or name in values:
            raise ValueError(f"--safe has {name + equals + text!r}. Give each input once, as INPUT=VALUE.")
        values[name] = value_of(problem, require_choice(name, problem.names, "input"), text)
    medians = problem.space.from_scores(np.zeros((1, problem.dimension)))[0].tolist()
    x = [values.get(name, median) for name, median in zip(problem.names, medians, strict=True)]
    is_safe = answers.safe_set(snapshot, 0.95)
    safe = bool(is_safe([x])[0])
    laws = zip(problem.names, problem.space.marginals, x, strict=True)
    point = {name: value_text(law, value) if law.cases else value for name, law, value in laws}
    if as_json:
        print_json({"safe": safe, "point": point, "warnings": is_safe.warnings, "notices": snapshot.notices})
        return
    print(
        "Safe, with 95% confidence."
        if safe
        else "Not known to be safe: it fails, the surrogate is uncertain there, or it is too far in the "
        "tails."
    )
    if len(values) < len(x):
        print("The inputs that you did not give are at their medians.")
    for warning in is_safe.warnings:
        print(f"Warning: {warning}")
