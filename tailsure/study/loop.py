"""The one loop that calls a simulator, for p, for any other question and for a verification."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol

from strategies import step
from surrogate.arrays import Array, as_count

from ..answers import Question
from ..errors import RunFailed
from ..options import as_flag
from ..result import Result
from ..simulation.call import Layout, Outcome, Simulator, call
from ..simulation.progress import Progress, open_progress
from ..simulation.runs import Run, finished, having
from ..simulation.workers import Parallel, Serial, as_executor
from ..solver import Solver, SolverRuns
from ..solver.stochastic import warn_of_unused_seed
from .conclusion import CRASHES_IN_A_ROW
from .records import Records
from .state import State

DEFAULT_BUDGET = 200


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The arguments of `Study.run`."""

    budget: int
    batch: int = 1
    executor: Any = None
    workers: int | None = None
    progress: bool = True
    live: bool = False
    callback: Callable[[Result], object] | None = None
    retry: bool = False
    same_solver: bool = False

    @classmethod
    def of(cls, state: State, simulator: Any, budget: int | None, **given: Any) -> "Plan":
        """Raises on a bad argument. The budget is by default the last one given."""
        most = step.max_runs(state.setup)
        budget = state.records.settings.get("budget", min(DEFAULT_BUDGET, most)) if budget is None else budget
        plan = cls(budget=as_count(budget, "budget", most=most), **given)
        plan = replace(
            plan,
            batch=as_count(plan.batch, "batch", most=step.MAX_BATCH),
            workers=None if plan.workers is None else as_count(plan.workers, "workers"),
            progress=bool(plan.progress),
            live=as_flag(plan.live, "live"),
            retry=as_flag(plan.retry, "retry"),
            same_solver=as_flag(plan.same_solver, "same_solver"),
        )
        plan._check(simulator)
        state.options.require_saved("criterion")
        return plan

    def _check(self, simulator: Any) -> None:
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


class Course(Protocol):
    """What the loop carries out. Each method but the first is given one copy of the runs."""

    def runs(self) -> Sequence[Run]:
        """Its runs so far, pending ones included."""

    def next_runs(self, runs: Sequence[Run], room: int) -> Sequence[Run]:
        """Up to `room` new pending runs; none if it needs no more. It is called after every wait."""

    def give_up(self, failed: Sequence[Run]) -> Exception:
        """The error to raise when its first runs have all crashed."""


def carry_out(course: Course, workers: Serial | Parallel, budget: int, patience: int) -> None:
    """Ask, run and record until the course wants no more. `patience` runs may crash before one must work."""
    workers.submit(having(course.runs(), "pending")[: max(0, budget - len(finished(course.runs())))])
    while True:
        # A run may end at any moment, so note what is unfinished first, and then work from one snapshot.
        room, busy, runs = workers.room(), bool(workers.unfinished), course.runs()
        # With several workers, crashes come back first, so go by the order asked.
        if len(having(runs[:patience], "failed")) == min(patience, budget) and not having(runs, "done"):
            raise course.give_up(having(runs, "failed"))
        if asked := course.next_runs(runs, room):
            workers.submit(asked)
        elif not busy:
            return
        workers.wait()


@dataclass
class _Inquiry:
    """The runs for one question. None is the default one, p."""

    state: State
    question: Question[Any] | None
    plan: Plan
    progress: Progress
    redraw: Callable[[Result], None]
    result: Result | None = None

    def runs(self) -> Sequence[Run]:
        return self.state.records.runs

    def next_runs(self, runs: Sequence[Run], room: int) -> Sequence[Run]:
        state, plan, calls = self.state, self.plan, len(finished(runs))
        # No study stops within its initial design, so an estimate before then would only cost time.
        due = calls >= min(step.design_size(state.setup), plan.budget)
        if room and due and (self.result is None or self.result.calls != calls):
            self.result = state.estimate(runs, self.question)
            self.progress(calls, self.result)
            self.redraw(self.result)
            if plan.callback:
                plan.callback(self.result)
        else:
            self.progress(calls, self.result)
        count = min(room, plan.budget - len(runs))
        stopped = self.result and self.result.reason != "unfinished"
        return state.ask(runs, count, self.question) if count > 0 and not stopped else ()

    def give_up(self, failed: Sequence[Run]) -> Exception:
        self.state.records.record(gave_up=True)
        return RunFailed(
            f"The first {len(failed)} runs all crashed, so the study stopped. Mend the solver and run "
            "again: those points will be tried anew. The cause, in run "
            f"{failed[0].number}:\n{failed[0].cause}"
        )


def drive(state: State, simulator: Simulator, plan: Plan, question: Question[Any] | None = None) -> Result:
    external = _solver_runs(simulator, state) if isinstance(simulator, Solver) else None
    if isinstance(simulator, Solver) and state.setup.random:
        warn_of_unused_seed(simulator)
    patience = _prepare(state.records, external, plan)
    with (
        working(state, simulator, plan.batch, plan.executor, plan.workers) as workers,
        open_progress(plan.budget, len(finished(state.records.runs)), show=plan.progress) as progress,
        _live_plot(show=plan.live) as redraw,
    ):
        inquiry = _Inquiry(state, question, plan, progress, redraw)
        carry_out(inquiry, workers, plan.budget, patience)
        return inquiry.result or state.estimate(state.records.runs, question)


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
    """Settle what earlier runs are still good for. Returns how many runs may crash before one must work."""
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
    return CRASHES_IN_A_ROW + len(again)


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
