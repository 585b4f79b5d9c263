"""tailsure run"""

from argparse import ArgumentParser, Namespace

from ..files.study_file import StudyFile
from .running import add_run_flags, add_workers, executor_of
from .shared import add_json, add_study, print_result


def add_arguments(parser: ArgumentParser) -> None:
    add_study(parser)
    add_json(parser)
    replaced = add_run_flags(parser)
    replaced.add_argument("--rtol", type=float, metavar="X", help="the relative precision wanted on p")
    replaced.add_argument("--target", type=float, metavar="P", help="the greatest acceptable p")
    add_workers(replaced)


def main(arguments: Namespace) -> None:
    overrides = {key: getattr(arguments, key) for key in ("budget", "rtol", "target", "workers", "scheduler")}
    described = StudyFile.load(arguments.study, **overrides)
    solver = described.require_solver()
    study = described.open()
    with executor_of(described) as executor:
        result = study.run(
            solver,
            budget=described.budget,
            batch=described.batch,
            executor=executor,
            workers=described.workers,
            progress=not arguments.quiet,
            retry=arguments.retry,
            same_solver=arguments.same_solver,
        )
    print_result(study, result, as_json=arguments.json)
