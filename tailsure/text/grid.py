"""A file as rows of text cells, whatever its encoding, separator or sheet."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from .encodings import decode
from .numbers import decimal_marks
from .workbooks import open_sheets

COMMENT_MARKS = ("#", "##", "%", "!", "//")
SEARCHED_ROWS = 100  # for the row of titles
_SEPARATORS = ",;\t|"
_MOST_ROWS = 2_000_000
TOO_LONG = "it has too many rows"
_WORKBOOK, _OLD_WORKBOOK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_UNIT = r"\s*(?:\((?!\s*[\d.,]{2})[^()]*\)|\[[^][]*\])"  # but (0.25) is a number
_SPACED_CELL = re.compile(rf'"[^"]*"|[^\W\d][^\s(\[]*+(?:{_UNIT})+(?!\S)|\S+')

Cell = str | float  # a spreadsheet's own numbers need no parsing


@dataclass(frozen=True)
class Grid:
    """One way to read a file. Rows are numbered as its editor shows them, and blank ones are left out."""

    rows: list[tuple[int, list[Cell]]]
    separator: str | None = None
    sheet: str | None = None
    flaw: str | None = None  # it matters only if this is the right way to read the file

    def decimal_marks(self, cells: Iterable[Cell]) -> set[str]:
        """The decimal marks in use among these cells, which should hold numbers."""
        texts = [cell for cell in cells if isinstance(cell, str)]
        marks = decimal_marks(texts)
        if not marks and self.separator == ";" and any("," in text for text in texts):
            return {","}  # semicolons are what a spreadsheet uses when the comma is taken
        return marks


def read_grids(data: bytes, expected: tuple[str, ...], *, most_rows: int | None = None) -> Iterator[Grid]:
    """Each sheet of a workbook, or a text split in each plausible way. The caller knows what it seeks.

    A grid stops at `most_rows`, and has that as its flaw.
    """
    if data.startswith(_OLD_WORKBOOK):
        raise ValueError("it is an old .xls or a password-protected workbook. Save it as .xlsx or CSV")
    if data.startswith(_WORKBOOK):
        yield from _sheets(data, most_rows)
        return
    text = decode(data, expected).rstrip("\x1a\x00")
    yield from (_split(text, separator, most_rows) for separator in _SEPARATORS if separator in text)
    lines = text.splitlines()
    yield _grid(map(spaced_titles, lines), most_rows, separator=" ")
    yield _grid(([line.strip('"')] for line in lines), most_rows)


def on_sheet(grids: list[Grid], sheet: str | None) -> list[Grid]:
    """The grids of that sheet, or all if none is named. Raises ValueError if it is missing or empty."""
    if sheet is not None:
        names = [grid.sheet for grid in grids if grid.sheet]
        grids = [grid for grid in grids if grid.sheet == sheet]
        if not grids:
            raise ValueError(f"it has no sheet {sheet!r}, only {names}")
    if not any(grid.rows for grid in grids):
        raise ValueError("it is empty")
    return grids


def cell_at(cells: Sequence[Cell], column: int | None) -> Cell:
    """Blank if the row is too short, or there is no such column."""
    return cells[column] if column is not None and column < len(cells) else ""


def is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (_WORKBOOK, _OLD_WORKBOOK)


def spaced_titles(line: str) -> list[str]:
    """A line parted by spaces. A title keeps its unit, as in "load (N)", and a quoted one its spaces."""
    return [cell.replace('"', "") for cell in _SPACED_CELL.findall(line)]


def fold(title: Cell) -> str:
    """A column's title without what people vary: case, spacing, underscores and invisible marks."""
    text = unicodedata.normalize("NFKC", str(title)).casefold()
    return re.sub(r"[\s_\-\ufeff\u200b]+", " ", text).strip().removeprefix("'")


def find_columns(header: list[Cell], name: str, *, rivals: tuple[str, ...] = ()) -> list[int]:
    """The columns titled `name`: exactly, or else loosely, or else with a unit, as in "R (ohm)".

    A title that is exactly one of `rivals` belongs to that name, so that R and r can both be inputs.
    """
    titles = [str(title).removeprefix("'") for title in header]
    if exact := [i for i, title in enumerate(titles) if title == name]:
        return exact
    free = {
        i: fold(title.lstrip("#*%!/ ").rstrip("*: ")) for i, title in enumerate(titles) if title not in rivals
    }
    with_unit = re.compile(re.escape(fold(name)) + r" ?(\([^()]*\)|\[[^][]*\])")
    return [i for i, title in free.items() if title == fold(name)] or [
        i for i, title in free.items() if with_unit.fullmatch(title)
    ]


def _split(text: str, separator: str, most_rows: int | None) -> Grid:
    ending = "\0end"  # if a quote is left open, it swallows this line too
    lines = io.StringIO(f"{text}\n{ending}", newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        grid = _grid(reader, most_rows and most_rows + 1, separator=separator)
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num} cannot be read as a table: {error}") from None
    *rows, (number, last) = grid.rows
    flaw = None if last == [ending] else f"row {number} opens a quotation mark that is never closed"
    return replace(grid, rows=rows, flaw=grid.flaw or flaw)


def _grid(
    rows: Iterable[Sequence[Cell]],
    most_rows: int | None,
    separator: str | None = None,
    sheet: str | None = None,
) -> Grid:
    kept: list[tuple[int, list[Cell]]] = []
    for number, row in enumerate(rows, 1):
        cells = [cell.strip() if isinstance(cell, str) else cell for cell in row]
        if not any(cell != "" for cell in cells):
            continue
        if len(kept) == most_rows:
            return Grid(kept, separator, sheet, TOO_LONG)
        if len(kept) == _MOST_ROWS:
            raise ValueError(f"it has more than {_MOST_ROWS} rows, which is the limit")
        kept.append((number, cells))
    return Grid(kept, separator, sheet)


def _sheets(data: bytes, most_rows: int | None) -> list[Grid]:
    with open_sheets(data) as sheets:
        return [_grid(rows, most_rows, sheet=title) for title, rows in sheets]
