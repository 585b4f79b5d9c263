"""The runs in a table. Any cell that is not understood stops the reading, with its row and column."""

import math
import re
from dataclasses import dataclass

import numpy as np

from surrogate.arrays import Array

from ..problem import Problem
from ..simulation.call import Outcome, failed, finished
from ..text.grid import Cell, cell_at, fold
from ..text.numbers import from_accounting, is_number, read_number
from .table_header import Header, find_header
from .table_status import gave_no_result, says_crashed

# Not "fail", which may as well be said of the part, nor "n/a", which may mean that it was not run.
_NO_NUMBER = {"failed", "crashed", "crash", "error", "timeout"}
_SUMMARIES = {"total", "totals", "sum", "mean", "average"}


@dataclass(frozen=True, eq=False)
class Row:
    number: int  # as the user's editor shows it
    run: int | None
    x: Array | None  # None if the table gives only run numbers
    outcome: Outcome | None  # None if the outputs are blank
    pending: bool  # its status says so, as in an export


def read_rows(
    problem: Problem, data: bytes, *, sheet: str | None = None, most_runs: int | None = None
) -> list[Row]:
    header = find_header(problem, data, sheet, most_runs)
    body = [
        (number, [from_accounting(cell) if isinstance(cell, str) else cell for cell in cells])
        for number, cells in header.body
        if _holds_a_run(header, number, cells)
    ]
    if body and (label := next((cell for cell in body[-1][1] if fold(cell) in _SUMMARIES), None)):
        raise ValueError(f"row {body[-1][0]}, {label!r}, looks like a summary and not a run. Delete it")
    numeric = [*header.inputs, *header.outputs, *header.gradients.values()]
    marks = header.grid.decimal_marks(cell_at(cells, i) for _, cells in body for i in numeric)
    return [_RowReader(problem, header, marks, number, cells).read() for number, cells in body]


def _holds_a_run(header: Header, number: int, cells: list[Cell]) -> bool:
    """Not a comment, a footnote, a line of units, or the header again."""
    used = [*header.inputs, *header.outputs] if header.inputs else [header.run, *header.outputs]
    ours = [cell for column in used if (cell := cell_at(cells, column)) != ""]
    if not ours or all(fold(cell_at(cells, i)) == fold(cell_at(header.titles, i)) for i in used):
        return False
    first = str(cells[0])
    is_cell = " " not in first and (first.isupper() or first.strip("#") == "" or first[1:].isdigit())
    if first.startswith("#") and not is_cell:  # as #N/A, ##### and #12 are
        if 0 not in used and len(ours) > 1 and all(_is_numeric(cell) or _is_failure(cell) for cell in ours):
            raise ValueError(
                f"row {number} begins with {first!r}, so it may be a run with that label or one that is "
                "commented out. Take away the #, or the row"
            )
        return False
    if all(cell == "" for cell in cells[1:]) and any(word.isalpha() for word in first.split()):
        return len(first.split()) == 1
    if all(str(cell)[0] + str(cell)[-1] in ("()", "[]", "--") for cell in ours):
        if all(re.fullmatch(r"\(\d\d?\)", str(cell)) for cell in ours):
            raise ValueError(
                f"row {number} may number the columns, or hold negative numbers. "
                "Delete it, or write -1 for (1)"
            )
        return all(is_number(str(cell)[1:-1]) for cell in ours)  # (1.5) is not a unit
    return True


def _is_numeric(cell: Cell) -> bool:
    return not isinstance(cell, str) or is_number(from_accounting(cell))


@dataclass(frozen=True)
class _RowReader:
    problem: Problem
    header: Header
    marks: set[str]
    number: int
    cells: list[Cell]

    def read(self) -> Row:
        titled = max(i for i, title in enumerate(self.header.titles) if title != "") + 1
        spilled = [cell for cell in self.cells[titled:] if cell != ""]
        if self.header.grid.separator in (",", " ") and spilled:
            raise ValueError(
                f"row {self.number} has more cells than the header, such as {spilled[0]!r}. If its numbers "
                "have decimal commas, separate them with semicolons; otherwise give that column a title"
            )
        x = self._point() if self.header.inputs else None
        pending = fold(cell_at(self.cells, self.header.status)) == "pending"
        outcome = self._outcome()
        if self.header.grid.separator == " " and outcome and len(self.cells) < titled:
            raise ValueError(
                f"row {self.number} has fewer cells than the header, and spaces hide which is missing. "
                "Fill it in, or separate the cells with commas"
            )
        return Row(self.number, self._run(), x, outcome, pending)

    def _point(self) -> Array:
        given: dict[str, Cell] = {}
        for name, column in zip(self.header.input_names, self.header.inputs, strict=True):
            named = self.problem.space.marginals[self.problem.names.index(name)].cases
            # A case goes by its name, since there is no telling whether its number is from 0 or from 1.
            given[name] = str(cell_at(self.cells, column)) if named else self._finite(column)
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
        cause = str(cell_at(self.cells, self.header.cause)).removeprefix("'")
        status = cell_at(self.cells, self.header.status)
        said = [
            text for text in (texts if any(text != "" for text in texts) else [status]) if _is_failure(text)
        ]
        if said := said or [status] * says_crashed(status):
            return failed(self.problem, cause or f"The table says {said[0]!r}.")
        if all(text == "" for text in texts):
            return None
        y = np.array([self._number(column) for column in self.header.outputs if self._matters(column)])
        if not np.isfinite(y).all():
            return failed(self.problem, cause or f"The table says {y[~np.isfinite(y)][0]}.")
        if self.header.exported and status == "failed":
            status = ""
        try:
            if status != "" and gave_no_result(status, part_fails=bool(self.problem.fails(y)[0])):
                return failed(self.problem, cause or f"The table says {status!r}.")
        except ValueError as error:
            raise ValueError(f"{self._place(self.header.status or 0)}: {error}") from None
        return finished(self.problem, y, self._gradients())

    def _matters(self, column: int) -> bool:
        """A blank output is a mistake, unless another output already says that the run failed."""
        others = (str(cell_at(self.cells, i)).casefold().lstrip("+-") for i in self.header.outputs)
        return cell_at(self.cells, column) != "" or not {"nan", "inf"} & set(others)

    def _gradients(self) -> Array | None:
        slopes = np.full((len(self.problem.outputs), self.problem.dimension), np.nan)
        for place, column in self.header.gradients.items():
            if (cell := cell_at(self.cells, column)) != "" and not _is_failure(cell):
                slopes[place] = self._number(column)
        return slopes if np.isfinite(slopes).any() else None

    def _finite(self, column: int) -> float:
        if not math.isfinite(value := self._number(column)):
            raise ValueError(f"{self._place(column)}: {value} is not a finite number")
        return value

    def _number(self, column: int) -> float:
        cell = cell_at(self.cells, column)
        if not isinstance(cell, str):
            return cell
        if cell == "":
            raise ValueError(f"{self._place(column)}: the cell is empty")
        try:
            return read_number(cell, self.marks)
        except ValueError as error:
            hint = ". For a run that gave none, write NaN" if column in self.header.outputs else ""
            if cell.startswith("="):
                hint = ". Open the workbook in a spreadsheet, recalculate its formulas, and save it"
            raise ValueError(f"{self._place(column)}: {error}{hint}") from None

    def _place(self, column: int) -> str:
        return f"row {self.number}, column {self.header.titles[column]!r}"


def _is_failure(cell: Cell) -> bool:
    return fold(cell) in _NO_NUMBER
