"""tailsure ask"""

from argparse import ArgumentParser, Namespace
from typing import Any

from strategies import step
from surrogate.arrays import as_count

from ..answers import Question
from ..files.study_file import StudyFile
from ..simulation.runs import Run, columns, having
from ..study import Study, state_of
from .questions import add_question, question_of
from .shared import add_study, note
from .table_files import add_destination, check_destination, write_table


def add_arguments(parser: ArgumentParser) -> None:
    add_study(parser)
    which = parser.add_mutually_exclusive_group()
    which.add_argument(
        "-n", "--count", type=int, metavar="N", help="how many points (default: the batch, or 1)"
    )
    which.add_argument("--pending", action="store_true", help="give again those asked for and not yet told")
    which.add_argument("--cancel", action="store_true", help="forget those not yet told, and end their jobs")
    add_destination(parser)
    one = add_question(parser, required=False)
    one.add_argument("--optimize", action="store_true", help="the cheapest design, as [optimize] states it")


def main(arguments: Namespace) -> None:
    described = StudyFile.load(arguments.study)
    question = question_of(described.with_its_rows(), arguments)
    if arguments.rtol is not None and not question:
        raise ValueError("--rtol is given, but no question. For p, give rtol in [run].")
    question = described.require_optimization() if arguments.optimize else question
    study = described.open()
    check_destination(study, arguments)
    pending = having(state_of(study).records.runs, "pending")
    if arguments.cancel:
        study.cancel()
        note(f"Pending points forgotten: {len(pending)}.")
        return
    count = described.batch if arguments.count is None else arguments.count
    runs = list(pending) if arguments.pending else _ask(study, count, described.budget, question)
    write_table(
        columns(study.problem, runs, gradients=state_of(study).setup.gradients, notes=False, units=True),
        arguments.output,
    )
    if pending and not arguments.pending:
        note(f"Earlier points still pending: {len(pending)}. See them with --pending.")
    if arguments.output:
        note(f"Wrote {arguments.output}. Fill in its outputs, then give it to tailsure tell.")


def _ask(study: Study, count: int, budget: int, question: Question[Any] | None) -> list[Run]:
    count, runs = as_count(count, "--count", most=step.MAX_BATCH), state_of(study).records.runs
    if len(runs) >= budget:
        raise ValueError(f"The budget of {budget} runs is spent, pending ones included. Raise it in [run].")
    if len(runs) + count > budget:
        count = budget - len(runs)
        note(f"The budget of {budget} runs has room for only {count} more.")
    result = state_of(study).estimate(runs, question)
    if result.reason != "unfinished":
        note(f"No more runs are needed. {result.message}")
    return state_of(study).ask(runs, count, question)
