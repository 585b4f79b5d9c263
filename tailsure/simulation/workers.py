"""Where runs are carried out: here, one after another, or on an executor."""

import queue
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from functools import partial
from typing import Any

from strategies import step

from .call import Layout, Outcome, can_kill_its_worker, describe, failed
from .runs import Run

Task = Callable[[int, Any], Outcome]  # from a run's number and point; picklable if the simulator is
Finish = Callable[[Run, Outcome], None]  # records what a run gave


class Serial:
    """Runs a batch in this thread, point by point."""

    def __init__(self, finish: Finish, task: Task, batch: int) -> None:
        self._finish, self._task, self._batch = finish, task, batch
        self._waiting: deque[Run] = deque()

    @property
    def unfinished(self) -> Sequence[Run]:
        return tuple(self._waiting)

    def room(self) -> int:
        """How many new points to choose now."""
        return 0 if self._waiting else self._batch

    def submit(self, runs: Sequence[Run]) -> None:
        self._waiting.extend(runs)

    def wait(self) -> None:
        """Return once a run is recorded, or there may be room for another."""
        run = self._waiting[0]
        self._finish(run, self._task(run.number, run.x))
        self._waiting.popleft()

    def withdraw(self) -> None:
        """Give up the runs that have not started. They stay pending."""
        self._waiting.clear()


class Parallel:
    """Keeps an executor's workers busy. Each result is recorded by the thread that learns of it."""

    def __init__(
        self, finish: Finish, layout: Layout, task: Task, batch: int, executor: Any, workers: int | None
    ) -> None:
        self._finish, self._layout, self._task = finish, layout, task
        self._executor = as_executor(executor)
        self._at_once = workers or (batch if batch > 1 else None)
        self._count_workers = partial(_count_workers, executor)
        self._least = batch if workers else 1  # free slots to wait for
        self._waiting: deque[Run] = deque()
        self._running: dict[Future[Outcome], Run] = {}
        self._in_pool = 0  # counts a run from before `submit` returns, since it may break the pool by then
        self._ended: queue.SimpleQueue[tuple[Future[Outcome], BaseException | None]] = queue.SimpleQueue()

    @property
    def unfinished(self) -> Sequence[Run]:
        return (*self._running.values(), *self._waiting)

    def room(self) -> int:
        free = max(self._slots(), self._least) - len(self.unfinished)
        return min(free, step.MAX_BATCH) if free >= self._least else 0

    def submit(self, runs: Sequence[Run] = ()) -> None:
        self._waiting.extend(runs)
        while self._waiting and len(self._running) < self._slots():
            run = self._waiting.popleft()
            self._in_pool += 1
            future = self._executor.submit(self._task, run.number, run.x)
            self._running[future] = run
            future.add_done_callback(partial(self._record, run))

    def wait(self) -> None:
        try:
            # The pause lets a cluster that has grown be noticed, and Ctrl-C be heard on Windows.
            ended = [self._ended.get(timeout=1)]
        except queue.Empty:
            ended = []
        while not self._ended.empty():
            ended.append(self._ended.get())
        for future, error in ended:
            if error is not None:
                raise _with_remedy(error)
            del self._running[future]
            self._in_pool -= 1
        self.submit()

    def withdraw(self) -> None:
        self._waiting.clear()
        for future in list(self._running):
            future.cancel()

    def _slots(self) -> int:
        return self._at_once or self._count_workers()

    def _record(self, run: Run, future: Future[Outcome]) -> None:
        try:
            self._finish(run, self._outcome(run, future))
        except BaseException as error:  # it belongs to the driver's thread
            self._ended.put((future, error))
        else:
            self._ended.put((future, None))

    def _outcome(self, run: Run, future: Future[Outcome]) -> Outcome:
        try:
            return future.result()
        except BrokenExecutor as error:
            # A broken executor loses every run in it, so only a run that was alone can be blamed.
            if self._in_pool == 1 and can_kill_its_worker(self._task):
                self._finish(run, failed(self._layout, describe(error)))
            raise
        except Exception as error:
            # Dask tried the point on several workers, and all died.
            if type(error).__name__ == "KilledWorker" and can_kill_its_worker(self._task):
                return failed(self._layout, f"The run killed its workers: {error}")
            raise


def _with_remedy(error: BaseException) -> BaseException:
    if isinstance(error, BrokenExecutor):
        error.add_note(
            "Finished runs are kept. Carry on with a new executor. If it is the simulator that kills its "
            "process, give workers=1: the run that does so is then known, and is recorded as crashed."
        )
    elif "pickle" in str(error):  # as a PicklingError, an AttributeError or a TypeError
        error.add_note(
            "Other processes need a simulator that pickles: a function at the top level of a module, not a "
            "lambda or a nested one. Threads take any. Its points are still pending."
        )
    return error


def as_executor(executor: Any) -> Executor:
    if hasattr(executor, "get_executor"):  # a Dask client
        return executor.get_executor(pure=False)
    if isinstance(executor, type) or not hasattr(executor, "submit"):
        raise ValueError(
            f"executor is {executor!r}. Give one such as ProcessPoolExecutor(4), or a Dask client."
        )
    return executor


def _count_workers(executor: Any) -> int:
    """The Executor interface does not tell, so ask the ones that we know in their own ways."""
    client = getattr(executor, "_client", executor)
    if hasattr(client, "nthreads"):
        return max(1, sum(client.nthreads().values()))
    return getattr(executor, "_max_workers", None) or getattr(executor, "num_workers", None) or 1
