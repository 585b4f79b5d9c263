"""The runs in a table. Any cell that is not understood stops the reading, with its row and column."""

import math
import re
from dataclasses import dataclass

import numpy as np

from surrogate.arrays import Array

from ..problem import Problem
from ..simulation.call import Outcome, failed, finished
from ..text.grid import cell_at, fold
from ..text.saved_tables import require_no_summary
from ..text.spreadsheets import as_text
from .table_header import Header, find_header
from .table_status import gave_no_result, says_crashed

# Not "fail", which may refer to the limit state, nor "n/a", which may mean that it was not run.
_NO_NUMBER = {"failed", "crashed", "crash", "error", "timeout"}
_CORNERS = re.compile(r"(?:min|max|median)\w*", re.IGNORECASE)  # these may well name a run


@dataclass(frozen=True, eq=False)
class Row:
    number: int  # as the user's editor shows it
    run: int | None
    x: Array | None  # None if the table gives only run numbers
    outcome: Outcome | None  # None if the outputs are blank
    pending: bool  # its status says so, as in an export


def read_rows(
    problem: Problem, data: bytes, *, sheet: str | None = None, most_runs: int = 10_000
) -> list[Row]:
    header = find_header(problem, data, sheet, most_runs)
    for last in header.rows[-1:]:
        require_no_summary([last], [*header.cases, *filter(_CORNERS.match, last[1])])
    numeric = [*header.inputs, *header.outputs, *header.gradients.values()]
    marks = header.saved.table.marks([cells for _, cells in header.rows], numeric)
    statuses = {fold(cell_at(cells, header.status)) for _, cells in header.rows} - {""}
    return [_RowReader(problem, header, marks, statuses, *row).read() for row in header.rows]


@dataclass(frozen=True)
class _RowReader:
    problem: Problem
    header: Header
    marks: set[str]
    statuses: set[str]  # of all the rows
    number: int
    cells: list[str]

    def read(self) -> Row:
        x = self._point() if self.header.inputs else None
        pending = fold(cell_at(self.cells, self.header.status)) == "pending"
        outcome = self._outcome()
        if (
            self.header.saved.table.separator == " "
            and outcome
            and len(self.cells) < self.header.saved.table.width
        ):
            raise ValueError(
                f"row {self.number} has fewer cells than the header, and spaces hide which is missing. "
                "Fill it in, or separate the cells with commas"
            )
        return Row(self.number, self._run(), x, outcome, pending)

    def _point(self) -> Array:
        given: dict[str, str | float] = {}
        for name, column in zip(self.header.input_names, self.header.inputs, strict=True):
            cases = self.problem.space.marginals[self.problem.names.index(name)].cases
            # A case goes by its name, since there is no telling whether its number is from 0 or from 1.
            cell, exported = cell_at(self.cells, column), {as_text(case): case for case in cases}
            given[name] = exported.get(cell, cell) if cases else self._finite(column)
        try:
            return self.problem.points(given)[0]
        except ValueError as error:
            raise ValueError(f"row {self.number}: {error}") from None

    def _run(self) -> int | None:
        if self.header.run is None:
            return None
        try:
            value = self._finite(self.header.run)
        except ValueError:
            if self.header.inputs:
                return None  # the user's own labels
            raise
        return int(value) if value.is_integer() else None

    def _outcome(self) -> Outcome | None:
        texts = [cell_at(self.cells, column) for column in self.header.outputs]
        cause = cell_at(self.cells, self.header.cause).removeprefix("'")
        status = cell_at(self.cells, self.header.status)
        said = [
            text
            for text in (texts if any(text != "" for text in texts) else [status])
            if _means_a_crash(text)
        ]
        if said := said or [status] * says_crashed(status):
            return failed(self.problem, cause or f"The table says {said[0]!r}.")
        if all(text == "" for text in texts):
            return None
        # A blank output is a mistake, unless another output already says that the run crashed.
        excused = bool({"nan", "inf"} & {text.casefold().lstrip("+-") for text in texts})
        read = (
            column for column, text in zip(self.header.outputs, texts, strict=True) if text or not excused
        )
        y = np.array([self._number(column, ". For a run that gave none, write NaN") for column in read])
        if not np.isfinite(y).all():
            return failed(self.problem, cause or f"The table says {y[~np.isfinite(y)][0]}.")
        outcome = finished(self.problem, y, self._gradients(), self.header.packing)
        problem = self.problem._labelled_as(self.header.packing.axes) if outcome.packing else self.problem
        if self.header.exported and status == "failed":
            status = ""
        try:
            # If a limit depends on the inputs, the outputs alone cannot rule out a failure.
            fails = bool(self.problem._responses.margins or problem.fails(outcome.y[None])[0])
            if status and gave_no_result(status, self.statuses, fails=fails):
                return failed(self.problem, cause or f"The table says {status!r}.")
        except ValueError as error:
            raise ValueError(f"{self._place(self.header.status or 0)}: {error}") from None
        return outcome

    def _gradients(self) -> Array | None:
        slopes = np.full((len(self.problem.outputs), self.problem.dimension), np.nan)
        for place, column in self.header.gradients.items():
            if (cell := cell_at(self.cells, column)) != "" and not _means_a_crash(cell):
                slopes[place] = self._number(column)
        return slopes if np.isfinite(slopes).any() else None

    def _finite(self, column: int) -> float:
        if not math.isfinite(value := self._number(column)):
            raise ValueError(f"{self._place(column)}: {value} is not a finite number")
        return value

    def _number(self, column: int, hint: str = "") -> float:
        return self.header.saved.number((self.number, self.cells), column, self.marks, hint)

    def _place(self, column: int) -> str:
        return self.header.saved.where((self.number, self.cells), column)


def _means_a_crash(cell: str) -> bool:
    return fold(cell) in _NO_NUMBER
