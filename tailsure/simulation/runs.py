"""One call of the simulator, from the time it is asked for, and a study's calls seen together."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Any, Literal

import numpy as np

from strategies.state import Observations, Purpose
from surrogate.arrays import Array

from ..problem import Problem
from ..problem.problem import labelled
from ..problem.tables import value_text
from .call import Outcome


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


@dataclass(frozen=True, eq=False)
class Run:
    """A point and what became of it. A dropped run was cancelled or replaced, and no longer counts."""

    number: int  # from 1, never reused
    x: Array  # (d,)
    purpose: Purpose = field(default_factory=Purpose)
    outcome: Outcome | None = None
    dropped: bool = False
    asked_at: str = field(default_factory=now)
    told_at: str | None = None

    @property
    def status(self) -> Literal["pending", "done", "failed", "dropped"]:
        if self.dropped:
            return "dropped"
        if self.outcome is None:
            return "pending"
        return "done" if self.outcome.error is None else "failed"

    @property
    def cause(self) -> str | None:
        return self.outcome.error if self.outcome else None

    def finish(self, outcome: Outcome) -> "Run":
        return replace(self, outcome=outcome, told_at=now())

    def drop(self) -> "Run":
        return replace(self, dropped=True)


def having(runs: Sequence[Run], *statuses: str) -> tuple[Run, ...]:
    return tuple(run for run in runs if run.status in statuses)


def finished(runs: Sequence[Run]) -> tuple[Run, ...]:
    return having(runs, "done", "failed")


def points(problem: Problem, runs: Sequence[Run]) -> Array:
    return np.array([run.x for run in runs]).reshape(-1, problem.dimension)


def observe(problem: Problem, runs: Sequence[Run], *, gradients: bool) -> Observations:
    """The runs as arrays, with NaN for whatever is not known."""
    y = np.full((len(runs), problem._packing.width), np.nan)
    slopes = np.full((*y.shape, problem.dimension), np.nan) if gradients else None
    for row, run in enumerate(runs):
        if run.outcome is not None and run.outcome.error is None:
            y[row] = run.outcome.y
            if slopes is not None and run.outcome.gradients is not None:
                slopes[row] = run.outcome.gradients
    return Observations(points(problem, runs), y, slopes, tuple(run.purpose for run in runs))


def observe_varying(problem: Problem, runs: Sequence[Run], *, gradients: bool) -> Observations:
    """The runs as `strategies` sees them, without the constants, and with the responses as outputs."""
    seen = observe(problem, runs, gradients=gradients)
    varying, responses = problem._varying, problem._responses
    slopes = seen.gradients
    if slopes is not None:
        slopes = responses.gradients(seen.x, slopes).take(varying.columns, axis=-1)
    y, arrays = responses.values(seen.x, seen.y), responses.arrays(seen.x, seen.y)
    return replace(seen, x=varying.take(seen.x), y=y, gradients=slopes, arrays=arrays)


def output_column(problem: Problem, output: str) -> str:
    return f"{output} (output)" if output in problem.names else output


def gradient_name(output: str, input_name: str) -> str:
    return f"d({output})/d({input_name})"


def own_column(problem: Problem, name: str) -> str:
    """The title of one of our columns, such as "run", which gives way to an input or output of that name."""
    taken = {label.casefold() for label in (*problem.names, *problem.outputs)}
    while name in taken:
        name = f"tailsure_{name}"
    return name


def columns(
    problem: Problem, runs: Sequence[Run], *, gradients: bool, notes: bool = True, units: bool = False
) -> dict[str, list[Any]]:
    """The runs as a table, by column title. `notes` adds their status, cause, purpose and times."""

    def title(name: str, text: str | None = None) -> str:
        return labelled(problem, name, text) if units else text or name

    seen = observe(problem, runs, gradients=gradients)
    table: dict[str, list[Any]] = {own_column(problem, "run"): [run.number for run in runs]}
    for name, law, values in zip(problem.names, problem.space.marginals, seen.x.T.tolist(), strict=True):
        table[title(name)] = [value_text(law, value) for value in values] if law.cases else values
    for (output, text), values in zip(problem._packing.titles, seen.y.T.tolist(), strict=True):
        table[title(output, output_column(problem, text))] = values
    if seen.gradients is not None:
        for i, j in np.ndindex(seen.gradients.shape[1:]):
            table[gradient_name(problem.outputs[i], problem.names[j])] = seen.gradients[:, i, j].tolist()
    if not notes:
        return table
    table[own_column(problem, "status")] = [run.status for run in runs]
    table[own_column(problem, "cause")] = [run.cause for run in runs]
    table[own_column(problem, "purpose")] = [run.purpose.word for run in runs]
    table[own_column(problem, "asked_at")] = [run.asked_at for run in runs]
    table[own_column(problem, "told_at")] = [run.told_at for run in runs]
    return table
