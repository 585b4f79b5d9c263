"""The loop of `Study.run`: estimate, ask, run, record."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from strategies import step
from surrogate.arrays import Array

from ..errors import RunFailed
from ..result import Result
from ..simulation.call import Layout, Outcome, Simulator, call
from ..simulation.progress import Progress, open_progress
from ..simulation.runs import Run, finished, having
from ..simulation.workers import Parallel, Serial, as_executor
from ..solver import Solver, SolverRuns
from .conclusion import FAILED_IN_A_ROW
from .records import Records
from .state import State


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The arguments of `Study.run`."""

    budget: int
    batch: int
    executor: Any
    workers: int | None
    progress: bool
    live: bool
    callback: Callable[[Result], object] | None
    retry: bool
    same_solver: bool

    def check(self, simulator: Any) -> None:
        if not callable(simulator):
            raise TypeError(f"simulator is {simulator!r}. Give a function of one point, or a Solver.")
        if self.callback is not None and not callable(self.callback):
            raise TypeError(f"callback is {self.callback!r}. Give a function of one Result.")
        if self.executor is not None:
            as_executor(self.executor)
        elif self.workers not in (None, 1):
            raise ValueError(
                f"workers is {self.workers}, but there is no executor. "
                f"Give one, such as executor=ProcessPoolExecutor({self.workers})."
            )


def drive(state: State, simulator: Simulator, plan: Plan) -> Result:
    external = _solver_runs(simulator, state) if isinstance(simulator, Solver) else None
    patience = _prepare(state.records, external, plan)
    with (
        working(state, simulator, plan.batch, plan.executor, plan.workers) as workers,
        open_progress(plan.budget, len(finished(state.records.runs)), show=plan.progress) as progress,
        _live_plot(show=plan.live) as redraw,
    ):
        return _loop(state, workers, plan, patience, progress, redraw)


@contextmanager
def working(
    state: State, simulator: Simulator, batch: int, executor: Any, count: int | None
) -> Iterator[Serial | Parallel]:
    """Workers that record each run as it ends, and that stop in good order after an error."""
    finish, layout = state.records.finish, Layout.of(state.problem)
    external = _solver_runs(simulator, state) if isinstance(simulator, Solver) else None
    task = external or partial(_call, layout, simulator, state.setup.gradients)
    workers = (
        Serial(finish, task, batch)
        if executor is None
        else Parallel(finish, layout, task, batch, executor, count)
    )
    try:
        yield workers
    except BaseException as error:
        unfinished = workers.unfinished
        workers.withdraw()
        # After any other error the solvers go on, and the next `run` collects what they find.
        if external and isinstance(error, KeyboardInterrupt | RunFailed):
            external.stop([run.number for run in unfinished])
        raise


def _solver_runs(solver: Solver, state: State) -> SolverRuns:
    journal, identity = state.records.journal, state.records.settings["identity"]
    root = journal.run_folders if journal else None
    return SolverRuns.of(
        solver, Layout.of(state.problem), state.setup.gradients, root, identity, state.setup.seed
    )


def _call(layout: Layout, simulator: Simulator, gradients: bool, number: int, x: Array) -> Outcome:
    return call(layout, simulator, x, gradients=gradients)


def _prepare(records: Records, external: SolverRuns | None, plan: Plan) -> int:
    """Settle what earlier runs are still good for. Returns how many runs may fail before one must work."""
    settings: dict[str, Any] = {"budget": plan.budget, "gave_up": False}
    untried = not having(records.runs, "done")
    retry = plan.retry or (untried and records.settings.get("gave_up", False))
    if external:
        settings["solver"], changes = external.fingerprint(records.settings.get("solver"))
        if changes:
            if not (untried or plan.same_solver):
                raise ValueError(
                    f"The solver has changed since this study's runs were made: {'; '.join(changes)}. "
                    "Undo the change, or start a new study under another name. If the change cannot alter "
                    "the results, say so with --same-solver (same_solver=True in Python)."
                )
            retry = retry or untried
    again = having(records.runs, "failed") if retry else ()
    records.add(again, dropping=again, **settings)
    # Each new try goes further, in case the solver is sound and those points are where it crashes.
    return FAILED_IN_A_ROW + len(again)


@contextmanager
def _live_plot(*, show: bool) -> Iterator[Callable[[Result], None]]:
    if not show:
        yield lambda result: None
        return
    from ..plots.live import LivePlot  # matplotlib is slow to import

    plot = LivePlot()
    try:
        yield plot.update
    finally:
        plot.draw()


def _loop(
    state: State,
    workers: Serial | Parallel,
    plan: Plan,
    patience: int,
    progress: Progress,
    redraw: Callable[[Result], None],
) -> Result:
    records, result = state.records, None
    left = max(0, plan.budget - len(finished(records.runs)))
    workers.submit(having(records.runs, "pending")[:left])
    # No study stops within its initial design, so an estimate before then would only cost time.
    first_estimate = min(step.design_size(state.setup), plan.budget)
    while True:
        # A run may end at any moment, so note what is unfinished first, and then work from one snapshot.
        room, busy, runs = workers.room(), bool(workers.unfinished), records.runs
        calls = len(finished(runs))
        _require_a_working_solver(records, runs, min(patience, plan.budget))
        if room and calls >= first_estimate and (result is None or result.calls != calls):
            result = state.estimate(runs)
            progress(calls, result)
            redraw(result)
            if plan.callback:
                plan.callback(result)
        else:
            progress(calls, result)
        count = min(room, plan.budget - len(runs)) if not result or result.reason == "unfinished" else 0
        if count > 0 and (asked := state.ask(runs, count)):  # discrete inputs may have no point left
            workers.submit(asked)
        elif not busy:
            return result or state.estimate(runs)
        workers.wait()


def _require_a_working_solver(records: Records, runs: Sequence[Run], patience: int) -> None:
    failed = having(runs, "failed")
    # With several workers, crashes come back first, so go by the order asked.
    if len(having(runs[:patience], "failed")) == patience and not having(runs, "done"):
        records.record(gave_up=True)
        raise RunFailed(
            f"The first {len(failed)} runs all failed, so the study stopped. Mend the solver and run again: "
            f"those points will be tried anew. The cause, in run {failed[0].number}:\n{failed[0].cause}"
        )
