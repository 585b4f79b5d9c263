"""tailsure optimize"""

from argparse import ArgumentParser, Namespace
from dataclasses import fields
from typing import Any

from ..files.study_file import StudyFile
from ..result.design import DesignResult
from .edits import look_at, require_a_model
from .running import RUN_KEYS, add_run_flags, add_workers, run_and_answer
from .shared import add_json, add_study, print_json


def add_arguments(parser: ArgumentParser) -> None:
    add_study(parser)
    add_json(parser)
    parser.add_argument("--no-run", action="store_true", help="give the answer from the runs made so far")
    replaced = add_run_flags(parser)
    add_workers(replaced)


def main(arguments: Namespace) -> None:
    overrides = {key: getattr(arguments, key) for key in RUN_KEYS}
    if arguments.no_run and (given := [key for key, value in overrides.items() if value is not None]):
        raise ValueError(f"--{given[0]} is given, but so is --no-run. Keep one.")
    described = StudyFile.load(arguments.study, **overrides)
    question, notices = described.require_optimization(), tuple[str, ...]()
    if arguments.no_run or described.solver is None:
        snapshot = require_a_model(look_at(arguments.study))
        if snapshot.optimum is None:
            raise ValueError(f"The runs do not belong to {arguments.study.name} as it now stands.")
        best, notices = snapshot.optimum(snapshot), snapshot.notices
    else:
        options = {"retry": arguments.retry, "same_solver": arguments.same_solver}
        best = run_and_answer(described, question, progress=not arguments.quiet, **options)
    if arguments.json:
        print_json({**_as_json(best), "notices": notices})
    else:
        print(best)


def _as_json(best: DesignResult) -> dict[str, Any]:
    shown = {one.name: getattr(best, one.name) for one in fields(best) if one.init}
    tables = {name: [row._asdict() for row in shown[name]] for name in ("limits", "trade_off")}
    return {**shown, **tables, "beta": best.beta, "active": best.active}
