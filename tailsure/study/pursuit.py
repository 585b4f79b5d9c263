"""Making runs for a goal, with the loop, the workers and the journal of `Study.run`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from strategies import step
from strategies.answers.goals.pursuit import Standing
from strategies.state import NextRun

from ..answers import Question
from ..result import Result
from ..simulation.runs import Run, finished, having
from .state import State


class Pursuit(State):
    """A study's state as the loop sees it during a goal: the same records, but the goal's stop and runs."""

    def __init__(self, state: State, question: Question[Any], rtol: float | None) -> None:
        vars(self).update(vars(state))
        self._state, self._question, self._rtol = state, question, rtol
        self._known: tuple[tuple[Run, ...], Standing | None] | None = None
        _require_no_scatter(state.setup.random)

    def assess(self, runs: Sequence[Run]) -> step.Assessment:
        return self._state.assess(runs)

    def estimate(self, runs: Sequence[Run]) -> Result:
        """With the probability that is least well known, for the progress bar."""
        result, standing = self._state.estimate(runs), self._standing(runs)
        if standing is None:
            return result
        loosest = standing.loosest
        return replace(
            result,
            p=loosest.p,
            interval=loosest.p_interval,
            reason=standing.stop or "unfinished",
            forecast=None,
        )

    def ask(self, runs: Sequence[Run], count: int) -> list[Run]:
        """The initial design, and second tries of crashes, are the study's own."""
        varying = self.problem._varying
        pending = [NextRun(run.x[varying.columns], run.purpose) for run in having(runs, "pending")]
        owed = step.design_size(self.setup) - len(runs)
        if owed > 0:
            return self._state.ask(runs, min(count, owed))
        standing, stage = self._standing(runs), self.assess(runs).stage
        if standing is None or stage is None:
            return self._state.ask(runs, count)
        owed = len(stage.retries) - sum(run.purpose.origin == "retry" for run in pending)
        if owed > 0:
            return self._state.ask(runs, min(count, owed))
        self.require_room(len(runs) + count)
        return self.records.add(
            [replace(one, x=varying.restore(one.x)) for one in standing.next_runs(pending, count)]
        )

    def _standing(self, runs: Sequence[Run]) -> Standing | None:
        """None while there is no model."""
        done = finished(runs)
        if self._known is None or self._known[0] != done:
            self._known = None  # so that two sets of populations are never in memory together
            snapshot = self._state.snapshot(runs)
            _require_no_scatter(bool(snapshot.predictions and snapshot.predictions.random))
            standing = self._question.standing(snapshot, self._rtol) if snapshot.predictions else None
            self._known = done, standing
        return self._known[1]


def _require_no_scatter(random: bool) -> None:
    if random:
        raise ValueError(
            "The simulator is random, so no number of runs would narrow this answer's interval. Read it off "
            "the model without making runs, or run a study of p for each level, law or limit, with what_if."
        )
