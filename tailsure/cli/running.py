"""What the commands that run the solver have in common."""

from argparse import ArgumentParser
from collections.abc import Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from ..answers import Question
from ..files.study_file import StudyFile
from .shared import note

RUN_KEYS = ("budget", "workers", "scheduler")  # those of [run] that flags replace, for any question


def add_run_flags(parser: ArgumentParser) -> Any:
    """Returns the group of the flags that replace keys of [run], for the command to add its own."""
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress")
    parser.add_argument("--retry", action="store_true", help="run the crashed runs again")
    parser.add_argument(
        "--same-solver", action="store_true", help="keep the runs: the solver changed, but not its results"
    )
    replaced = parser.add_argument_group("in place of the keys of [run]")
    replaced.add_argument("--budget", type=int, metavar="N", help="the most solver runs, in all")
    return replaced


def add_workers(parser: Any) -> None:
    """To a parser, or a group of its arguments."""
    parser.add_argument("--workers", type=int, metavar="N", help="runs at a time")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler")


def run_and_answer(described: StudyFile, question: Question[Any], **options: bool) -> Any:
    """Make the runs that the question needs, as the file says. `options` are those of `Study.run`."""
    solver = described.require_solver()
    with executor_of(described) as executor:
        running: Any = {"batch": described.batch, "workers": described.workers, "executor": executor}
        return described.open()._answer(question, solver, described.budget, running | options)


@contextmanager
def executor_of(described: StudyFile) -> Iterator[Any]:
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
