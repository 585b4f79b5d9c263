"""A file as rows of text cells, whatever its encoding, separator or sheet."""

import csv
import io
import re
import unicodedata
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from .encodings import decode

_SEPARATORS = ",;\t|"
_MOST_ROWS = 2_000_000

Cell = str | float  # a spreadsheet's own numbers need no parsing


@dataclass(frozen=True)
class Grid:
    """One way to read a file. Rows are numbered as its editor shows them, and blank ones are left out."""

    rows: list[tuple[int, list[Cell]]]
    separator: str | None = None
    sheet: str | None = None
    flaw: str | None = None  # it matters only if this is the right way to read the file


def read_grids(data: bytes, expected: tuple[str, ...]) -> Iterator[Grid]:
    """Each sheet of a workbook, or a text split in each plausible way. The caller knows what it seeks."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("it is an old .xls or a password-protected workbook. Save it as .xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        yield from _sheets(data)
        return
    text = decode(data, expected).rstrip("\x1a\x00")
    yield from (_split(text, separator) for separator in _SEPARATORS if separator in text)
    yield Grid(_numbered([cell.strip('"') for cell in line.split()] for line in text.splitlines()), " ")
    yield Grid(_numbered([line.strip('"')] for line in text.splitlines()))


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
        i: fold(title.lstrip("#*% ").rstrip("*: ")) for i, title in enumerate(titles) if title not in rivals
    }
    with_unit = re.compile(re.escape(fold(name)) + r" ?(\([^()]*\)|\[[^][]*\])")
    return [i for i, title in free.items() if title == fold(name)] or [
        i for i, title in free.items() if with_unit.fullmatch(title)
    ]


def _split(text: str, separator: str) -> Grid:
    ending = "\0end"  # if a quote is left open, it swallows this line too
    lines = io.StringIO(f"{text}\n{ending}", newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        *rows, (number, last) = _numbered(reader)
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num} cannot be read as a table: {error}") from None
    flaw = None if last == [ending] else f"row {number} opens a quotation mark that is never closed"
    return Grid(rows, separator, flaw=flaw)


def _numbered(rows: Iterable[Sequence[Cell]]) -> list[tuple[int, list[Cell]]]:
    kept: list[tuple[int, list[Cell]]] = []
    for number, row in enumerate(rows, 1):
        cells = [cell.strip() if isinstance(cell, str) else cell for cell in row]
        if any(cell != "" for cell in cells):
            kept.append((number, cells))
        if len(kept) > _MOST_ROWS:
            raise ValueError(f"it has more than {_MOST_ROWS} rows, which is the limit")
    return kept


def _sheets(data: bytes) -> list[Grid]:
    import openpyxl

    def cell(value: object, formula: object) -> Cell:
        if value is None:
            return str(formula or "")  # a formula that was never calculated is not a blank
        return float(value) if isinstance(value, int | float) and not isinstance(value, bool) else str(value)

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not need
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only)
                for only in (True, False)
            )
            grids = []
            for sheet, written in zip(values.worksheets, formulas.worksheets, strict=True):
                sheet.reset_dimensions()  # some programs write them wrongly
                written.reset_dimensions()
                rows = (list(map(cell, *pair)) for pair in zip(sheet.values, written.values, strict=True))
                grids.append(Grid(_numbered(rows), sheet=sheet.title))
            return grids
    except Exception as error:  # openpyxl raises whatever its zip and XML readers do
        raise ValueError(f"it cannot be read as a workbook ({error}). Save it as .xlsx or CSV") from None
