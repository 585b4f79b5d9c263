"""tailsure what-if"""

from argparse import ArgumentParser, Namespace

from ..files.study_file import StudyFile, locate
from ..journal import Journal
from ..simulation.runs import finished
from ..study import state_of
from ..study.what_if import carry_over, require_same_simulator
from .edits import solver_changes
from .shared import add_json, add_study, note, open_to_read, print_result


def add_arguments(parser: ArgumentParser) -> None:
    add_study(parser)
    parser.add_argument(
        "other", type=locate, help="a copy of the study file, with other distributions or limits"
    )
    add_json(parser)


def main(arguments: Namespace) -> None:
    old, described = state_of(open_to_read(arguments.study)), StudyFile.load(arguments.other)
    if Journal(arguments.other).path == Journal(arguments.study).path:
        raise ValueError(f"{arguments.other} is the study itself. Copy it under another name, and edit that.")
    if not finished(old.records.runs):
        raise ValueError(f"{arguments.study} has no runs to carry over. Give the study that was run first.")
    require_same_simulator(old.problem, described.problem)
    if changes := solver_changes(old, described.solver):
        raise ValueError(f"The runs say nothing of the solver of {arguments.other}, since {changes}.")
    study = described.open()
    carry_over(old, state_of(study))
    result = study.estimate()
    print_result(study, result, as_json=arguments.json)
    if result.reason == "unfinished":
        note(f"To narrow and check it: tailsure run {arguments.other}")
