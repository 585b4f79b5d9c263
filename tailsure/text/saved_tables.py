"""A table that a person saved, as CSV or a workbook. Each line below its header is accounted for."""

import difflib
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from .blocks import Line
from .encodings import decode
from .grid import cell_at, filled, find_columns, fold, titles_in
from .numbers import from_accounting, is_number, read_number
from .tables import SAMPLE, SUMMARY, Table, find_tables
from .units import is_unit, require_unit
from .workbooks import is_workbook, sheets_as_text

Row = tuple[int, list[str]]  # its number as the user's editor shows it, and its cells

_COMMENT, _RULE = re.compile(r"#+|%+|//"), re.compile(r"[\s\-=_+|,;:]{3,}")
_NO_COMMENT = re.compile(r"#(\d+|#+|[A-Z/0!?]+)")  # #12, ##### and #N/A
_QUOTED = r'(?<![^,;\t|\n\r]) *"(?:[^"]|"")*+"(?= *(?:[,;\t|\r\n]|\Z))'  # a cell that may hold line ends
_LINE = re.compile(rf"((?:{_QUOTED}|[^\r\n])*+)(?:\r\r\n|\r\n?|\n|\Z)")
_MEASURED = re.compile(r"(?:about|approx\w*|below|above|\w+ than)?[^\w#%/]*\d|#[A-Z/0]+[!?]")


class NoTable(ValueError):
    """No header holds the titles."""


@dataclass(frozen=True)
class Saved:
    table: Table
    below: list[Line]  # the header

    def rows(self, units: dict[int, str | None], labels: Collection[str] = ()) -> Iterator[Row]:
        """Those with something at the places that `units` lists, but for titles, comments, notes and units.

        `labels` are cells that are data however they look.
        """
        table, is_first = self.table, True
        for number, text in self.below:
            cells = table.cells(text)
            ours = {place: cell for place in units if (cell := cell_at(cells, place))}
            if re.search(rf'(?:^|[{table.separator.strip(" ")}\n]) *"[^"]*$', re.sub(_QUOTED, "", text)):
                raise ValueError(f"row {number} opens a quotation mark that is never closed")
            if not ours or _RULE.fullmatch(text) or (table.header and fold(text) == fold(table.header[1])):
                continue
            if cells[0] not in labels and self._is_remark(number, text, list(units)):
                continue
            if is_first and all(re.fullmatch(r"\(\d\d?\)", cell) for cell in ours.values()):
                raise ValueError(f"row {number} may number the columns. Delete it, or write -1 for (1)")
            words = not any(is_number(cell) or cell in labels for cell in cells)
            may_be_units = words and (is_first or all(cell[0] in "([-" for cell in ours.values()))
            if may_be_units and all(is_unit(cell, units[place]) for place, cell in ours.items()):
                for place, cell in ours.items():
                    stated = cell[1:-1] if cell[0] in "([" else cell
                    require_unit(self.where((number, cells), place), stated, units[place])
                continue
            if not words and len(filled(cells)) > table.width and table.separator in (",", " "):
                raise ValueError(
                    f"row {number} has more cells than the header. If its numbers have decimal commas, "
                    "separate the cells with semicolons; otherwise give each column a title"
                )
            is_first = False
            yield number, cells

    def number(self, row: Row, place: int, marks: set[str], hint: str = "") -> float:
        cell = cell_at(row[1], place)
        try:
            if not cell:
                raise ValueError("the cell is empty")
            return read_number(from_accounting(cell), marks)
        except ValueError as error:
            if cell.startswith("="):
                hint = ". Open the workbook in a spreadsheet, recalculate its formulas, and save it"
            raise ValueError(f"{self.where(row, place)}: {error}{hint}") from None

    def where(self, row: Row, place: int) -> str:
        return f"row {row[0]}" + (f", column {self.table.titles[place]!r}" if self.table.titles else "")

    def _is_remark(self, number: int, text: str, places: list[int]) -> bool:
        """A comment, or a sentence in the first cell alone."""
        first, *rest = cells = self.table.cells(text)
        if not _COMMENT.match(first) or _NO_COMMENT.fullmatch(first):
            return not any(rest) and self.table.width > 1 and is_note(first) and not is_number(first)
        cells = rest if self.table.separator == " " and _COMMENT.fullmatch(first) else cells
        is_whole = 0 not in places and len(cells) >= self.table.width and not is_number(cells[0])
        if is_whole and any(is_number(from_accounting(cells[place])) for place in places):
            raise ValueError(
                f"row {number} begins with {first!r}, so it may be a row with that label or one that is "
                f"commented out. Take away the {first[0]}, or the row"
            )
        return True


def is_note(text: str) -> bool:
    """As "Source: gauge 12" is, whereas "about 3.5" is a value that cannot be read."""
    words = text.split()
    return ":" in text or len(words) > 2 or (len(words) == 2 and not re.search(r"\d", text))


def require_no_summary(rows: Sequence[Row], labels: Collection[str]) -> None:
    for number, cells in rows:
        if label := next((cell for cell in cells if SUMMARY.fullmatch(cell) and cell not in labels), None):
            raise ValueError(f"row {number}, {label!r}, looks like a summary of the rows above. Delete it")


def find_saved(
    data: bytes, names: Sequence[str], sheet: str | None, most: int, limit: str, *, sole: bool = False
) -> Saved:
    """The table with these titles, or with `sole` a file's only column. `limit` explains the `most` rows."""
    if is_workbook(data):
        sheets = sheets_as_text(data, "\t", most + 1)
    else:
        rows = (row[1] for row in _LINE.finditer(decode(data, tuple(names)).rstrip("\x1a\x00")))
        sheets = {"": list(islice((row for row in enumerate(rows, 1) if row[1].strip(' \t,;|"')), most + 1))}
    if sheet is not None and sheet not in sheets:
        raise ValueError(f"it has no sheet {sheet!r}, only {[name for name in sheets if name]}")
    sheets = {name: lines for name, lines in sheets.items() if lines and sheet in (None, name)}
    if not sheets:
        raise ValueError("it is empty")
    found = {name: one for name, lines in sheets.items() if (one := _titled(lines, names))}
    found = found or {name: one for name, lines in sheets.items() if sole and (one := _sole(lines))}
    if not found:
        raise NoTable(_explain([line for lines in sheets.values() for line in lines[:SAMPLE]], names))
    if len(found) > 1:
        raise ValueError(f"the sheets {list(found)} all have such a table. Choose one with sheet or --sheet")
    ((name, saved),) = found.items()
    if len(sheets[name]) > most:
        raise ValueError(f"it has too many rows: {limit}")
    return saved


def _titled(lines: list[Line], names: Sequence[str]) -> Saved | None:
    if (table := next(find_tables(lines, names), None)) is None or (header := table.header) is None:
        return None
    if (table.width, table.separator) == (1, " "):  # in a sole column, spaces group thousands
        table = replace(table, separator="")
    texts = [text for _, text in lines]  # the same header may stand higher up, above rows with gaps
    return Saved(table, lines[texts.index(header[1]) + 1 :])


def _sole(lines: list[Line]) -> Saved | None:
    """A file that is one column, whatever its title."""
    lines = [(number, text.strip("\t,;")) for number, text in lines]
    start = next((at for at, (_, text) in enumerate(lines) if _MEASURED.match(text)), len(lines))
    has_unit = start > 1 and len(lines[start - 1][1]) > 1 and is_unit(lines[start - 1][1], None)
    above, below = lines[: start - has_unit][-1:], lines[start - has_unit :]
    # Without a title that is plainly one column's, 1990,32 may be two numbers.
    is_parted = any(re.search("[,;|\t]", text) for _, text in above or lines)
    if is_parted or all(len(text.split()) > 1 for _, text in lines[start:]):
        return None
    return Saved(Table("", 1, above[0] if above else None, [text for _, text in above], below), below)


def _explain(lines: list[Line], names: Sequence[str]) -> str:
    def missing(titles: list[str]) -> list[str]:
        return [name for name in names if not find_columns(titles, name, rivals=tuple(names))]

    headers = ((number, titles) for number, text in lines for _, titles in titles_in(text))
    number, titles = min(headers, key=lambda header: len(missing(header[1])))
    if len(lacking := missing(titles)) in (0, len(names)):
        return f"no row holds the column titles {list(names)}. Put them above the numbers"
    spare = {fold(title): title for title in titles if fold(title) not in map(fold, names)}
    hint = "".join(f" Is it {spare[one]!r}?" for one in difflib.get_close_matches(fold(lacking[0]), spare, 1))
    return f"the header in row {number} has no column {lacking[0]!r}.{hint} It needs {', '.join(names)}"
