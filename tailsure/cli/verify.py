"""tailsure verify"""

from argparse import ArgumentParser, Namespace

from surrogate.arrays import as_count

from ..files.study_file import StudyFile, locate
from ..solver import Solver
from ..study import state_of
from ..study.what_if import require_same_simulator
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
    parser.add_argument(
        "--against",
        type=locate,
        metavar="STUDY",
        help="run the solver of this study file instead, such as one with a finer mesh",
    )
    add_workers(parser)


def main(arguments: Namespace) -> None:
    described = StudyFile.load(arguments.study, workers=arguments.workers, scheduler=arguments.scheduler)
    count = as_count(arguments.count, "--count")
    solver = _other_solver(described, arguments) if arguments.against else described.require_solver()
    study = described.open()
    state = state_of(study)
    if not arguments.against and (changes := solver_changes(state, solver)):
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
    elif not (found.agrees or arguments.against):
        note("The same command with --tell gives them to the study, and makes no run again.")


def _other_solver(described: StudyFile, arguments: Namespace) -> Solver:
    if arguments.tell:
        raise ValueError(
            "--tell would mix the runs of two solvers in one study. Leave it out with --against."
        )
    other = StudyFile.load(arguments.against)
    require_same_simulator(described.problem, other.problem)
    return other.require_solver()
