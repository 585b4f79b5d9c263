"""Columns of numbers from a user's CSV file or workbook: measurements, or the points of a field."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from surrogate.arrays import Array
from surrogate.inputs.fields import MAX_POINTS

from ..text.encodings import read_bytes
from ..text.grid import (
    COMMENT_MARKS,
    SEARCHED_ROWS,
    TOO_LONG,
    Cell,
    Grid,
    cell_at,
    find_columns,
    fold,
    on_sheet,
    read_grids,
)
from ..text.numbers import from_accounting, read_number
from ..text.units import require_unit

_MOST_ROWS = MAX_POINTS + SEARCHED_ROWS
_MOST_BYTES = 50_000_000
# A lone "-" folds to "".
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "missing", "\u2013", "\u2014"}
_SUMMARIES = re.compile(
    r"((grand|sub) ?)?(totals?|sum|mean|average|avg|median|min(imum)?|max(imum)?|count"
    r"|sd|st(d|andard)?\.? ?(dev\w*)?)[:.]?"
)
_SPOILT = re.compile(r"^[-+]?inf|^#|\s[-+]?[\d.,]+$", re.IGNORECASE)  # no units: inf, #REF!, about 3
_NINES = re.compile(r"-?9{2,}(\.(9+|0))?")  # what loggers write for a missing value

Rows = list[tuple[int, list[Cell]]]


@dataclass(frozen=True)
class _Layout:
    """One way to find the columns in a file. `titles` is empty if they have none."""

    grid: Grid
    titles: list[Cell]
    columns: list[int]
    body: Rows

    def misfit(self) -> int | None:
        """A row whose cells are not under the titles, as when a decimal comma is taken for a separator."""
        width, separator = len(self.titles) or len(self.columns), self.grid.separator
        for number, cells in self.body:
            spills = any(cell != "" for cell in cells[width:]) and (
                separator in (",", " ") or not self.titles
            )
            if spills or (len(cells) < width and separator in (",", " ") and len(cells) > 1):
                return number
            if separator == " " and len(cells) < width:
                return number
        return None


def read_measurements(path: Path, column: str, *, named: bool, sheet: str | None, unit: str | None) -> Array:
    """The numbers under the title `column`, without gaps. Unless it was `named`, a sole column will do."""
    layout = _find(path, [column], sheet, sole=not named)
    if layout.titles:
        require_unit(layout.titles[layout.columns[0]], column, unit)
    rows = [(n, cells) for n, cells in layout.body if fold(cell_at(cells, layout.columns[0])) not in _MISSING]
    values = _numbers(layout, rows)[:, 0]
    low, middle, high = np.quantile(values, [0.25, 0.5, 0.75])
    for row in np.flatnonzero(np.abs(values - middle) > 10 * (high - low)):
        if _NINES.fullmatch(repr(float(values[row]))):
            raise ValueError(
                f"row {rows[row][0]}: {values[row]:g} looks like a code for no value. Empty the cell"
            )
    return values


def read_points(path: Path, columns: Sequence[str] | None, *, sheet: str | None) -> Array:
    """Points in rows, from the titled `columns`; by default x, y and z, or a sole column without a title."""
    if columns is not None:
        layout = _find(path, columns, sheet, sole=False)
    else:
        layout = _find(path, ["x"], sheet, sole=True, optional=["y", "z"])
    return _numbers(layout, layout.body)


def _find(
    path: Path, names: Sequence[str], sheet: str | None, *, sole: bool, optional: Sequence[str] = ()
) -> _Layout:
    if path.is_file() and path.stat().st_size > _MOST_BYTES:
        raise ValueError(f"it has more than {_MOST_BYTES // 10**6} MB, which is the limit")
    grids = list(read_grids(read_bytes(path, "table"), tuple(names), most_rows=_MOST_ROWS))
    grids = on_sheet(grids, sheet)
    layouts = [found for grid in grids if (found := _titled(grid, names, optional))]
    if not layouts and sole:
        layouts = [found for grid in grids if (found := _sole(grid)) and found.misfit() is None]
    if not layouts:
        raise ValueError(
            f"no row holds the column titles {list(names)}. Add them, or name the columns as the file does"
        )
    if len(sheets := [one.grid.sheet for one in layouts if one.grid.sheet]) > 1:
        raise ValueError(f"the sheets {sheets} all have such a column. Name one as sheet")
    layout = next((one for one in layouts if one.misfit() is None), None)
    if layout is None:
        raise ValueError(
            f"row {layouts[0].misfit()} does not have a cell for each title. If its numbers have decimal "
            "commas, separate the cells with semicolons"
        )
    if layout.grid.flaw:
        too_long = layout.grid.flaw == TOO_LONG
        raise ValueError(
            f"it has over {MAX_POINTS:,} rows, which is the limit" if too_long else layout.grid.flaw
        )
    return layout


def _titled(grid: Grid, names: Sequence[str], optional: Sequence[str]) -> _Layout | None:
    """By the last row of titles above the numbers, since a heading may have the same word."""
    layout = None
    for at, (number, cells) in enumerate(grid.rows[:SEARCHED_ROWS]):
        if layout and any(_is_numeric(cell_at(cells, column)) for column in layout.columns):
            break
        titles = cells[1:] if grid.separator == " " and str(cells[0]) in COMMENT_MARKS else cells
        found = {name: find_columns(titles, name, rivals=tuple(names)) for name in (*names, *optional)}
        if all(found[name] for name in names):
            for name, columns in found.items():
                if len(columns) > 1 and grid.separator == " ":
                    return None  # it is a sentence
                if len(columns) > 1:
                    raise ValueError(f"row {number} has {len(columns)} columns titled {name!r}. Keep one")
            columns = [places[0] for places in found.values() if places]
            layout = _Layout(grid, titles, columns, _body(grid.rows[at + 1 :], titles, columns))
    return layout


def _sole(grid: Grid) -> _Layout | None:
    """A file that is one column, whatever its title."""
    start = next((at for at, (_, cells) in enumerate(grid.rows) if any(map(_is_numeric, cells))), None)
    if start is None or any(
        len([cell for cell in cells if cell != ""]) > 1 for _, cells in grid.rows[start:][:1]
    ):
        return None
    # Without a title that is plainly one column's, 1990,32 may be two numbers.
    shown = [cells for _, cells in (grid.rows[start - 1 : start] if start else grid.rows)]
    if (
        grid.separator in (" ", None)
        and not grid.sheet
        and any(re.search("[,;|]", str(c)) for row in shown for c in row)
    ):
        return None
    return _Layout(grid, [], [0], _body(grid.rows[start:], [], [0]))


def _body(rows: Rows, titles: list[Cell], columns: list[int]) -> Rows:
    """Without comments, notes, a row of units and repeated titles."""
    kept: Rows = []
    last = max((number for number, cells in rows if any(map(_is_numeric, cells))), default=0)
    for number, cells in rows:
        first, ours = str(cells[0]), [cell_at(cells, column) for column in columns]
        words = not any(map(_is_numeric, cells))
        label = next((cell for cell in cells if _SUMMARIES.fullmatch(fold(cell))), None)
        # A word that the first row has too, such as "max", says what kind of value each one is.
        if label and kept and not words and label not in kept[0][1]:
            raise ValueError(f"row {number}, {label!r}, looks like a summary of the rows above. Delete it")
        marked = first.startswith(("#", "%", "//")) and not re.fullmatch(r"#(\d+|#+|[A-Z/0!?]+)", first)
        if marked and len(cells) == len(titles) and all(map(_is_numeric, ours)):
            raise ValueError(f"row {number} may be a comment or a value. Delete the row, or its {first[0]}")
        units = not kept and not any(_SPOILT.search(str(cell)) for cell in ours)
        note = words and (units or (number > last and _is_a_note(" ".join(map(str, cells)))))
        again = bool(titles) and all(
            fold(cell) == fold(titles[i]) for cell, i in zip(ours, columns, strict=True)
        )
        if not (marked or note or again):
            kept.append((number, cells))
    return kept


def _is_a_note(text: str) -> bool:
    """Below the numbers, "Source: gauge 12" is a note, and "about 3.5" is a value that cannot be read."""
    return ":" in text or len(text.split()) > 2 or not (re.search(r"\d", text) or _SPOILT.search(text))


def _numbers(layout: _Layout, rows: Rows) -> Array:
    if not rows:
        raise ValueError("there are no numbers under the title")
    marks = layout.grid.decimal_marks(cell_at(cells, i) for _, cells in rows for i in layout.columns)

    def number_at(number: int, cells: list[Cell], column: int) -> float:
        cell = cell_at(cells, column)
        try:
            if not math.isfinite(
                value := read_number(from_accounting(cell), marks) if isinstance(cell, str) else cell
            ):
                raise ValueError(f"{cell!r} is not a finite number")
        except ValueError as error:
            hint = ". Open the workbook in a spreadsheet and save it" if str(cell).startswith("=") else ""
            where = f", column {layout.titles[column]!r}" if layout.titles else ""
            raise ValueError(f"row {number}{where}: {error}{hint}") from None
        return value

    return np.array(
        [[number_at(number, cells, column) for column in layout.columns] for number, cells in rows]
    )


def _is_numeric(cell: Cell) -> bool:
    """It starts as a number does. If it then goes wrong it is a slip, and not a note to pass over."""
    return not isinstance(cell, str) or bool(
        re.match(r"=|['\u200b\ufeff]*[(<>~]?\s*[-+\u2212\u2013]?[.,]?\d", cell)
    )
