"""tailsure verify"""

from argparse import ArgumentParser, Namespace

from surrogate.arrays import as_count

from ..files.study_file import StudyFile
from ..study import state_of
from .edits import require_a_model, solver_changes
from .running import add_workers, executor_of
from .shared import add_json, add_study, note, print_json

_SHOWN = (
    "p",
    "interval",
    "calls",
    "failed",
    "agrees",
    "converged",
    "reason",
    "message",
    "warnings",
    "details",
)


def add_arguments(parser: ArgumentParser) -> None:
    add_study(parser)
    add_json(parser)
    parser.add_argument("-n", "--count", type=int, default=100, metavar="N", help="new runs (default: 100)")
    parser.add_argument("--seed", type=int, metavar="N", help="for other runs (default: the study's)")
    parser.add_argument("--tell", action="store_true", help="then give these runs to the study")
    add_workers(parser)


def main(arguments: Namespace) -> None:
    described = StudyFile.load(arguments.study, workers=arguments.workers, scheduler=arguments.scheduler)
    count, solver = as_count(arguments.count, "--count"), described.require_solver()
    study = described.open()
    state = state_of(study)
    if changes := solver_changes(state, solver):
        raise ValueError(
            f"The solver has changed since this study's runs were made: {changes}. Undo the change, or if it "
            "cannot alter the results, say so with tailsure run --same-solver."
        )
    if arguments.tell:
        state.require_room(len(state.records.runs) + count)
    require_a_model(state.snapshot())
    note(f"Verifying with {count} runs. After any stop, the same command carries on.")
    with executor_of(described) as executor:
        found = study.verify(solver, budget=count, seed=arguments.seed, executor=executor)
    if arguments.json:
        print_json({name: getattr(found, name) for name in _SHOWN})
    else:
        print(found)
    if arguments.tell:
        study.tell(found.x, found.y, gradients=found.gradients)
        note("The study now has these runs. Carry it on with tailsure run.")
    elif not found.agrees:
        note("The same command with --tell gives them to the study, and makes no run again.")
