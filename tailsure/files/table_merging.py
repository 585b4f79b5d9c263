"""What a table's rows add to a study. Its numbers may have been rounded, so runs are matched loosely."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from surrogate.arrays import Array

from ..problem import Problem
from ..simulation.call import Outcome
from ..simulation.runs import Run, having, observe
from ..study.tell import resolution, rounded_from, spreads
from .table_rows import Row

_SAME_POINT = 0.01  # of each input's spread: nearer than this, another result is a contradiction
_SAME_VALUE = 0.05  # of an output's size or spread: the most that rounding is believed to have moved it


class Merge:
    """The `changes` that rows make to `runs`, and a `tally` of the rows by what became of them.

    Another result at a known point is an error, unless the study is `noisy` or `overwrite` is set.
    """

    def __init__(
        self, problem: Problem, runs: Sequence[Run], next_number: int, *, noisy: bool, overwrite: bool
    ) -> None:
        self.changes: list[Run] = []
        self.tally: Counter[str] = Counter()
        self._problem, self._spread = problem, spreads(problem)
        y = observe(problem, having(runs, "done"), gradients=False).y
        self._output_spread = np.median(np.abs(y - np.median(y, axis=0)), axis=0) if len(y) else 0.0
        self._runs = {run.number: run for run in runs}
        self._first_new = self._next_number = next_number
        self._noisy, self._overwrite = noisy, overwrite

    def add(self, row: Row) -> None:
        self.tally[self._merge(row)] += 1

    def _merge(self, row: Row) -> str:
        x, near = self._locate(row)
        if row.outcome is None:
            if not near and not row.pending:
                raise ValueError(
                    f"row {row.number}, column {self._problem.outputs[0]!r}: the cell is empty, and the "
                    "point was never asked for. Fill it in, write NaN for a crashed run, or delete the row"
                )
            return "known" if near and near[0].outcome else "blank"
        for run in near:
            if run.outcome is None:
                return self._keep("answered", run.finish(row.outcome))
            if self._agrees(row.outcome, run.outcome):
                return self._complete(run, row.outcome)
        same = [
            r for r in near if r.number == row.run or (np.abs(r.x - x) <= _SAME_POINT * self._spread).all()
        ]
        if same and (self._overwrite or not self._noisy):
            return self._contradict(row, row.outcome, same[0])
        return self._keep("new", self._numbered(Run(0, x).finish(row.outcome)))

    def _locate(self, row: Row) -> tuple[Array, list[Run]]:
        """The row's point, and the runs that it may be, likeliest first."""
        named = self._runs.get(row.run) if row.run is not None and row.run < self._first_new else None
        if row.x is None:
            if named is None:
                raise ValueError(f"row {row.number}, column 'run': the study has no such run")
            return named.x, [named]
        near = rounded_from(self._problem, list(self._runs.values()), row.x, self._spread)
        near = [run for run in near if run.number < self._first_new or np.array_equal(run.x, row.x)]
        if named in near:
            return row.x, sorted(near, key=lambda run: run is not named)
        if named and not named.outcome and not near:
            self._refuse_if_too_rounded(row.number, row.x, named)
        return row.x, near

    def _refuse_if_too_rounded(self, number: int, x: Array, asked: Run) -> None:
        gap = np.abs(x - asked.x)
        if (gap <= resolution(x)).all():
            j = int(np.argmax(gap / self._spread))
            raise ValueError(
                f"row {number}, column {self._problem.names[j]!r}: run {asked.number} was asked at "
                f"{asked.x[j]}, and {x[j]} has too few digits to be that. Save more digits, or empty the "
                "row's run number if it really is another point"
            )

    def _agrees(self, told: Outcome, known: Outcome) -> bool:
        if told.error or known.error:
            return bool(told.error and known.error)
        return not self._differing(told.y, known.y)

    def _differing(self, told: Array, known: Array) -> list[int]:
        """The outputs that rounding does not explain. 10 may be a rounded 9.8, but is hardly a rounded 5."""
        reach = np.minimum(resolution(told), _SAME_VALUE * np.maximum(np.abs(known), self._output_spread))
        return np.flatnonzero(np.abs(told - known) > reach).tolist()

    def _complete(self, run: Run, told: Outcome) -> str:
        """A run that is known already, whose derivatives may have come since."""
        assert run.outcome is not None
        if told.gradients is not None and run.status == "done":
            old = run.outcome.gradients
            slopes = told.gradients if old is None else np.where(np.isnan(old), told.gradients, old)
            if old is None or not np.array_equal(slopes, old, equal_nan=True):
                return self._keep("updated", replace(run, outcome=replace(run.outcome, gradients=slopes)))
        return "known"

    def _contradict(self, row: Row, told: Outcome, run: Run) -> str:
        assert run.outcome is not None
        if told.error and not self._overwrite:
            return "known"  # an older table, from before the run was made again and worked
        if self._overwrite or run.status == "failed":
            del self._runs[run.number]
            self.changes.append(run.drop())
            return self._keep("updated", self._numbered(run.finish(told)))
        i, titles = self._differing(told.y, run.outcome.y)[0], (told.packing or self._problem._packing).titles
        raise ValueError(
            f"row {row.number}, column {titles[i][1]!r}: {told.y[i]} contradicts run "
            f"{run.number}, which gave {run.outcome.y[i]} at this point. Use --replace to correct that "
            "run, or set noise if the solver is noisy"
        )

    def _numbered(self, run: Run) -> Run:
        self._next_number += 1
        return replace(run, number=self._next_number - 1)

    def _keep(self, kind: str, run: Run) -> str:
        self._runs[run.number] = run
        self.changes.append(run)
        return kind
