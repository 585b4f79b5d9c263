"""tailsure run"""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from ..files.study_file import StudyFile
from .shared import add_json, add_study, note, print_result


def add_arguments(parser: ArgumentParser) -> None:
    add_study(parser)
    add_json(parser)
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress")
    parser.add_argument("--retry", action="store_true", help="run the failed runs again")
    parser.add_argument(
        "--same-solver", action="store_true", help="keep the runs: the solver changed, but not its results"
    )
    replaced = parser.add_argument_group("in place of the keys of [run]")
    replaced.add_argument("--budget", type=int, metavar="N", help="the most solver runs, in all")
    replaced.add_argument("--rtol", type=float, metavar="X", help="the relative precision wanted on p")
    replaced.add_argument("--target", type=float, metavar="P", help="the greatest acceptable p")
    replaced.add_argument("--workers", type=int, metavar="N", help="runs at a time")
    replaced.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler")


def main(arguments: Namespace) -> None:
    overrides = {key: getattr(arguments, key) for key in ("budget", "rtol", "target", "workers", "scheduler")}
    described = StudyFile.load(arguments.study, **overrides)
    solver = described.require_solver()
    study = described.open()
    with _executor(described) as executor:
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


@contextmanager
def _executor(described: StudyFile) -> Iterator[Any]:
    if described.scheduler is not None:
        with _connect(described.scheduler) as client:
            try:
                yield client
            except CancelledError:
                raise OSError(
                    f"Lost the Dask scheduler at {described.scheduler}. Finished runs are kept."
                ) from None
    elif (described.workers or 1) > 1:
        pool = ThreadPoolExecutor(described.workers)  # each thread only waits for a process
        try:
            yield pool
        finally:
            pool.shutdown(wait=False)  # an error must be shown now, not when the other runs end
    else:
        yield None


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError('A scheduler needs Dask. Install it with: pip install "tailsure[dask]"') from None
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(f"Cannot reach a Dask scheduler at {address}: {error}") from None
    if not client.nthreads():
        note(f"The scheduler at {address} has no workers yet. Waiting for one.")
    return client
