"""All that changes during a study, held in memory and copied to the journal if there is one."""

import threading
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from typing import Any

from strategies.state import NextRun

from ..errors import JournalBusy, JournalError
from ..journal import Contents, Journal
from ..journal.problems import over_to_json, stored_axes
from ..problem import Problem
from ..result import History, Step
from ..simulation.call import Outcome, failed, finished
from ..simulation.runs import Run

_SHOWN = 1000  # values of a run, in a message


class Records:
    """Runs, history and settings. Executors finish runs from their own threads, hence the mutex.

    Memory changes first, and a change stays marked until the journal has it. So after a full disk or a
    Ctrl-C between the two, the next write makes up for it.
    """

    def __init__(self, problem: Problem, journal: Journal | None, contents: Contents | None) -> None:
        contents = contents or Contents({"identity": uuid.uuid4().hex}, (), ())
        self.problem = problem._labelled_as(stored_axes(contents.settings))
        self.journal = journal
        self.settings = dict(contents.settings)
        self.history = History(contents.history)
        self._runs = {run.number: run for run in contents.runs}
        self._unsaved_runs: set[int] = set()
        self._unsaved_settings: set[str] = set()
        self._mutex = threading.RLock()
        self._driver = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        if self.journal:
            raise TypeError("A study with a journal cannot be copied. Pass its path, and use Study.open.")
        with self._mutex:
            return Records, (
                self.problem,
                None,
                Contents(self.settings, [*self._runs.values()], self.history),
            )

    @property
    def runs(self) -> tuple[Run, ...]:
        """The runs that count, pending or finished, in the order asked."""
        with self._mutex:
            return tuple(
                run for run in self._runs.values() if not run.dropped and run.purpose.origin != "verify"
            )

    @property
    def verifying(self) -> tuple[Run, ...]:
        """The runs of verifications. They are kept, but the study counts them only if it is told them."""
        with self._mutex:
            return tuple(
                run for run in self._runs.values() if run.purpose.origin == "verify" and not run.dropped
            )

    @property
    def cancelled_draws(self) -> tuple[Run, ...]:
        with self._mutex:
            return tuple(run for run in self._runs.values() if run.dropped and run.purpose.draw)

    @property
    def next_number(self) -> int:
        with self._mutex:
            return max(self._runs, default=0) + 1

    @contextmanager
    def driving(self) -> Iterator[None]:
        """Be the study's only writer for a whole run."""
        if not self._driver.acquire(blocking=False):
            raise JournalBusy("This study is already running. Wait for that run to end.")
        try:
            with self.journal.writing() if self.journal else nullcontext():
                yield
        finally:
            self._driver.release()

    @contextmanager
    def changing(self) -> Iterator[None]:
        """Keep out other processes and threads between a look at the runs and a change to them."""
        with self._mutex, self.journal.writing() if self.journal else nullcontext():
            yield

    def record(self, runs: Iterable[Run] = (), **settings: Any) -> None:
        """Add or replace runs and settings. The journal takes all of them or none."""
        with self.changing():
            unlabelled = self.problem._packing.unlabelled
            by_number = {run.number: self._on_the_rows(run) for run in runs}
            if unlabelled and not self.problem._packing.unlabelled:
                settings["over"] = over_to_json(self.problem)
            self._unsaved_runs.update(by_number)
            self._unsaved_settings.update(
                key for key in settings if key not in self.settings or self.settings[key] != settings[key]
            )
            self._runs.update(by_number)
            self.settings.update(settings)
            if self.journal and (self._unsaved_runs or self._unsaved_settings):
                changed = [run for number, run in self._runs.items() if number in self._unsaved_runs]
                self.journal.write(self.problem, self.settings, changed)
            self._unsaved_runs.clear()
            self._unsaved_settings.clear()

    def _on_the_rows(self, run: Run) -> Run:
        """The first run that works gives the labels that the problem lacks, and the others must have them."""
        if not (run.outcome and (given := run.outcome.packing)):
            return run
        self.problem = self.problem._labelled_as(given.axes)
        try:
            outcome = finished(self.problem, run.outcome.y, None, given)
        except ValueError as error:
            outcome = failed(self.problem, str(error))
        return replace(run, outcome=replace(outcome, shapes=run.outcome.shapes))

    def finish(self, run: Run, outcome: Outcome) -> None:
        """Record a run's outcome, unless it was told or cancelled in the meantime."""
        with self._mutex:
            if self._runs[run.number].status != "pending":
                return
            try:
                self.record([run.finish(outcome)])
            except JournalError as error:
                error.add_note(
                    f"Not saved: run {run.number} at {run.x.tolist()} gave {outcome.y[:_SHOWN].tolist()}."
                )
                raise

    def add(
        self, asked: Sequence[NextRun | Run], *, dropping: Sequence[Run] = (), **settings: Any
    ) -> list[Run]:
        """Record new pending runs at these points, perhaps in place of others."""
        with self._mutex:
            new = [Run(number, at.x.copy(), at.purpose) for number, at in enumerate(asked, self.next_number)]
            self.record([*(run.drop() for run in dropping), *new], **settings)
            return new

    def remember(self, step: Step) -> None:
        """Add an estimate to the history, in place of any made from as many calls or more."""
        with self._mutex:
            if self.history[-1:] == (step,):
                return
            self.history = History([*(old for old in self.history if old.calls < step.calls), step])
            if self.journal:
                # An estimate can be made again, so a reader, or a full disk, need not save it.
                with suppress(JournalError):
                    self.journal.write_step(self.settings["failure"], step)
