"""A study from the inside: what `Study`, its loop and the commands all work on."""

import math
from bisect import bisect
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from strategies import step
from strategies.answers.predictions import Predictions
from strategies.state import NextRun, Observations, Unfinished

from ..answers import Question
from ..journal import Journal, problem_to_json
from ..options import Options, build_setup, options_to_json
from ..problem import Problem
from ..result import Result, Step
from ..result.design import DesignResult
from ..simulation.runs import Run, finished, having, observe_varying, points
from ..snapshot import Snapshot, Verified
from . import last_result
from .conclusion import conclude
from .law_warnings import with_law_warnings
from .records import Records


class State:
    """The options, the records, and the latest assessment of them.

    Where a method takes `runs`, they are a copy of the records', which an executor's threads may be changing.
    """

    def __init__(self, problem: Problem, options: Options, journal: Journal | None) -> None:
        self.setup, self.options = build_setup(problem, options), options
        self.records = Records(problem, journal, journal.read(problem) if journal else None)
        self._latest: tuple[object, step.Assessment] | None = None
        self._refitted: tuple[step.Assessment, step.Assessment] | None = None
        self.optimization: Question[DesignResult] | None = None  # the latest one asked, for the report

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_latest": None, "_refitted": None, "optimization": None}

    @property
    def problem(self) -> Problem:
        return self.records.problem

    @property
    def path(self) -> Path | None:
        return self.records.journal.path if self.records.journal else None

    def set_options(self, options: Options) -> None:
        self.setup, self.options, self._latest = build_setup(self.problem, options), options, None

    def save_settings(self) -> None:
        if self.records.journal:
            options = options_to_json(self.problem, self.options, self.setup)
            self.records.record(**problem_to_json(self.problem), options=options)

    def record(self, changes: Sequence[Run]) -> None:
        self.problem._varying.checked(points(self.problem, changes))
        after = {run.number: run for run in (*self.records.runs, *changes)}
        self.require_room(sum(not run.dropped for run in after.values()))
        self.records.record(changes)

    def require_room(self, total: int) -> None:
        if total > max(step.max_runs(self.setup), len(self.records.runs)):
            raise ValueError(
                f"That would make {total} runs, and this study holds at most {step.max_runs(self.setup)}."
            )

    def assess(self, runs: Sequence[Run]) -> step.Assessment:
        """With models of all the finished runs."""
        assessment = self._advance(runs)
        if not assessment.lagging:
            return assessment
        if self._refitted is None or self._refitted[0] is not assessment:
            self._refitted = assessment, step.up_to_date(self.setup, self._observe(runs), assessment)
        return self._refitted[1]

    def _advance(self, runs: Sequence[Run], question: Question[Any] | None = None) -> step.Assessment:
        """All that an estimate and the next runs need. While runs are sampled, the surrogates may lag."""
        done = finished(runs)
        latest, key = self._latest, (done, self.records.cancelled_draws, question)
        if latest is None or latest[0] != key:
            self.options.require_saved("kernel", "model")
            latest = self._latest = self._refitted = None  # so that two populations are not held together
            seen = self._observe(runs)
            found = question.assess(self.setup, seen) if question else step.assess(self.setup, seen)
            latest = self._latest = key, found
        estimate = latest[1].estimate
        if not question and not math.isnan(estimate.p):
            self.records.remember(Step(len(done), estimate.p, *estimate.interval))
        return latest[1]

    def _observe(self, runs: Sequence[Run]) -> Observations:
        done = finished(runs)
        numbers, columns = [run.number for run in done], self.problem._varying.columns
        unfinished = tuple(
            Unfinished(bisect(numbers, run.number), run.x[columns], run.purpose, run.dropped)
            for run in (*having(runs, "pending"), *self.records.cancelled_draws)
            if run.purpose.draw
        )
        return replace(
            observe_varying(self.problem, done, gradients=self.setup.gradients), unfinished=unfinished
        )

    def estimate(self, runs: Sequence[Run], question: Question[Any] | None = None) -> Result:
        """Of p; or of a question's least known probability, with that question's reason to stop."""
        assessment = self._advance(runs, question)
        budget = self.records.settings.get("budget")
        result = conclude(
            self.problem, assessment.estimate, self.setup, finished(runs), self.records.history, budget
        )
        if question:
            return result
        x, predictions = points(self.problem, having(runs, "done")), Predictions.of(self.setup, assessment)
        result = replace(result, shares=predictions.shares if predictions else {})
        result = with_law_warnings(result, self.problem, x, predictions)
        last_result.save(self.records, runs, result)
        return result

    def snapshot(self, runs: Sequence[Run] | None = None) -> Snapshot:
        runs = self.records.runs if runs is None else tuple(runs)
        predictions = Predictions.of(self.setup, self.assess(runs))
        return Snapshot(
            self.problem,
            self.options,
            self.setup,
            runs,
            self._observe(runs),
            self.estimate(runs),
            predictions,
            self.path,
            self.records.settings.get("budget"),
            self.records.settings.get("solver"),
            tuple(self._verifications()),
            self.records.verifying,
            self.optimization.answer if self.optimization else None,
        )

    def _verifications(self) -> Iterator[Verified]:
        for saved in map(dict, self.records.settings.get("verifications", [])):
            if saved.pop("failure") == problem_to_json(self.problem)["failure"]:
                yield Verified(**saved | {"interval": tuple(saved["interval"])})

    def ask(self, runs: Sequence[Run], count: int, question: Question[Any] | None = None) -> list[Run]:
        self.options.require_saved("criterion")
        self.require_room(len(runs) + count)
        seen = self._observe(runs)
        varying = self.problem._varying
        pending = [NextRun(run.x[varying.columns], run.purpose) for run in having(runs, "pending")]
        if len(runs) + count <= step.design_size(self.setup):  # these points need no model
            assessment = step.Assessment()
        else:
            assessment = self._advance(runs, question)
        proposed = step.propose(self.setup, seen, assessment, pending, count)
        return self.records.add([replace(one, x=varying.restore(one.x)) for one in proposed])
