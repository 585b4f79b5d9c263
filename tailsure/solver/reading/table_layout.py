"""How one table is laid out: what parts its cells, and which cells a rule wants. Doubt is an error."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...text.blocks import Line, shown
from ...text.grid import find_columns, spaced_titles
from ...text.numbers import decimal_marks, is_number
from .expressions import Column
from .readings import Unreadable, number_in

SEPARATORS = {";": "semicolons", "|": "bars", "\t": "tabs", ",": "commas", " ": "spaces"}
COMMENT = re.compile(r"\s*(?:[#%!$*]+|//)\s*")
_RUN_TOGETHER = re.compile(r"\d\.\d*(?:[eEdD][+-]?\d+)?[+-]\d*\.\d|\d\.\d{3,}\.\d|\d\*{3}|\*{3}[-+]?\d")
_PLAIN = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_SYMBOL = (
    r"(?:[fpnuµmckMG]?(?:m|s|g|N|Nm|Pa|V|A|Hz|K|W|J|F|H|[oO]hm|Ω|bar|psi)"
    r"|deg|rad|dB|°?C|sec|min|h|in|ft|lbf?|ksi|%|-+)(?:\^?\d)?"
)
_UNIT = re.compile(rf"[uU]nits?:?|\(.*\)|\[.*\]|(?:1/)?{_SYMBOL}(?:[/*.·]{_SYMBOL})*|")


def split(text: str, separator: str) -> list[str]:
    if separator == " ":
        return [cell.strip('",') for cell in text.rstrip(",; \t").split()]
    text = text.strip().strip("|") if separator == "|" else text
    if '"' not in text:
        return [cell.strip() for cell in text.split(separator)]
    try:
        return [cell.strip() for cell in next(csv.reader([text], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        return [text]


def titles_in(text: str) -> Iterator[tuple[str, list[str]]]:
    """Each way to part a line into titles, with its separator. Programs often write it as a comment."""
    if mark := COMMENT.match(text):
        text = text[mark.end() :]
    for separator in SEPARATORS:
        if separator == " ":
            yield separator, spaced_titles(text)
            yield separator, re.split(r"\s{2,}|\t", text.strip())  # titles of several words
        elif separator in text:
            yield separator, _without_blank_end(split(text, separator))


def holds(titles: Sequence[str], columns: Sequence[Column]) -> bool:
    """Whether these are the titles of a table with all the columns that are wanted by title."""
    return all(_places(titles, column, columns) for column in columns if isinstance(column, str))


def width_of(text: str, separator: str) -> int:
    return len(_without_blank_end(split(text, separator)))


@dataclass(frozen=True)
class Layout:
    separator: str
    first: Line
    cells: int  # in each row
    places: tuple[int, ...]  # of the wanted columns
    marks: set[str]  # decimal
    header: Line | None = None

    def check(self, row: Line) -> None:
        """A row that has lost or gained a cell may have been cut short, or its columns have moved."""
        cells = split(row[1], self.separator)
        if len(cells) == self.cells:
            return
        if self.separator == " ":  # a remark may follow the numbers
            fits = len(cells) > self.cells and _numeric_width(cells) <= self.cells
        else:
            fits = len(_without_blank_end(cells)) <= self.cells <= len(cells)
        if not fits:
            raise Unreadable(
                f"{shown(row)}, has {'fewer' if len(cells) < self.cells else 'more'} cells than the "
                f"{self.cells} of {shown(self.header or self.first)}"
            )

    def values(self, text: str) -> list[float]:
        cells = split(text, self.separator)
        if self.separator == " " and any(map(_RUN_TOGETHER.search, cells[: max(self.places) + 1])):
            raise Unreadable("its numbers run together, so its columns cannot be counted. Use a pattern")
        return [self._value(cells[place] if place < len(cells) else "") for place in self.places]

    def _value(self, cell: str) -> float:
        if self.separator == ";" and " " in cell and is_number(cell):
            cell = cell.replace(" ", "")  # thousands, as a spreadsheet groups them
        return (
            float(cell) if "," not in self.marks and _PLAIN.fullmatch(cell) else number_in(cell, self.marks)
        )


def find_layout(heading: Sequence[Line], rows: Sequence[Line], columns: Sequence[Column]) -> Layout | None:
    """From the text above a table and its first rows. None if it lacks a wanted column."""
    titled = any(isinstance(column, str) for column in columns)
    separators = _separators(rows)
    layouts = (
        _by_titles(heading, rows, columns, separators)
        if titled
        else _by_numbers(heading, rows, columns, separators)
    )
    for other in layouts[1:]:
        if any(_wanted(other, row) != _wanted(layouts[0], row) for row in rows):
            raise Unreadable(
                f"{shown(rows[0])}, reads one way if {SEPARATORS[layouts[0].separator]} part its cells, and "
                f"another if {SEPARATORS[other.separator]} do. Use a pattern, or have the columns titled"
            )
    return layouts[0] if layouts else None


def _wanted(layout: Layout, row: Line) -> list[list[str]]:
    return [split(row[1], layout.separator)[place : place + 1] for place in layout.places]


def _separators(rows: Sequence[Line]) -> list[str]:
    """Those under which no cell is plainly several numbers: in all the rows, or else in the first."""
    first = rows[0][1].rstrip(",; ")
    present = [one for one in SEPARATORS if one in first or one == " "]
    if present[0] in ";|" and is_number(split(first, present[0])[0]):
        return present[:1]  # no number holds these
    sound = [one for one in present if not any(_is_broken(row, one) for _, row in rows)]
    return sound or [one for one in present if not _is_broken(first, one)] or [" "]


def _is_broken(row: str, separator: str) -> bool:
    for cell in split(row, separator):
        parts = re.split(r"[\s,;|]+", cell)
        if separator == " ":
            if len(parts) > 1 and any(map(is_number, parts)) and not is_number(cell) and cell[0] not in "([":
                return True
        # Tabs are what a spreadsheet writes, whose thousands may be grouped by spaces.
        elif (
            " " in cell.replace("\t", " ")
            and all(map(is_number, parts[:2]))
            and not (separator == "\t" and is_number(cell))
        ):
            return True
    return False


def _by_numbers(
    heading: Sequence[Line], rows: Sequence[Line], columns: Sequence[Column], separators: list[str]
) -> list[Layout]:
    places = tuple(int(column) - 1 for column in columns)
    # A tab may only indent a row.
    separators = [one for one in separators if split(rows[0][1], one)[:1] != [""]] or separators
    layouts = []
    for separator in separators:
        widest = max(width_of(text, separator) for _, text in rows)
        if widest > max(places):
            layouts.append(_layout(separator, rows, min(widest, len(split(rows[0][1], separator))), places))
    above = {(separator, len(titles)) for _, text in heading[-1:] for separator, titles in titles_in(text)}
    layouts = [one for one in layouts if one.cells > 1 and (one.separator, one.cells) in above] or layouts
    if layouts and layouts[0].separator == "," and heading and _may_be_halves(heading[-1], rows):
        raise Unreadable(f"{shown(rows[0])}, has more cells than the header, {shown(heading[-1])}")
    return layouts


def _may_be_halves(above: Line, rows: Sequence[Line]) -> bool:
    """Whether commas both part the cells and mark decimals, so that there are more cells than titles."""
    titles = dict(titles_in(above[1])).get(",", [])
    are_titles = all(len(spaced_titles(title)) == 1 for title in titles)
    spare = len(titles) < width_of(rows[0][1], ",") <= 2 * len(titles)
    return are_titles and spare and not any("." in text for _, text in rows)


def _by_titles(
    heading: Sequence[Line], rows: Sequence[Line], columns: Sequence[Column], separators: list[str]
) -> list[Layout]:
    """Under the nearest line that holds the titles, if nothing but their units comes between."""
    for at in reversed(range(len(heading))):
        ways = [
            (parted_by, titles) for parted_by, titles in titles_in(heading[at][1]) if holds(titles, columns)
        ]
        if not ways:
            continue
        fitting = [
            (parted_by, separator, titles)
            for parted_by, titles in ways
            for separator in separators
            if _has_a_cell_for_each(titles, rows[0][1], separator)
        ]
        between = heading[at + 1 :]
        if not fitting:
            widths = {width_of(rows[0][1], separator) for separator in separators}
            if any(len(titles) in widths for _, text in between for _, titles in titles_in(text)):
                return []  # these rows have a header of their own
            cells, titled = width_of(rows[0][1], separators[0]), len(ways[0][1])
            raise Unreadable(
                f"{shown(rows[0])}, has {'more' if cells > titled else 'fewer'} cells than the header, "
                f"{shown(heading[at])}"
            )
        alike = [way for way in fitting if way[0] == way[1]] or fitting
        alike = alike if alike[0][0] == " " else alike[:1]  # the header shows the separator
        for line in between:
            if _is_another_header(line[1], alike[0][0], len(alike[0][2])):
                raise Unreadable(
                    f"the header may be {shown(heading[at])}, or {shown(line)}. Count the columns"
                )
        return [
            _layout(separator, rows, len(titles), _find(titles, columns), heading[at])
            for _, separator, titles in alike
        ]
    return []


def _has_a_cell_for_each(titles: list[str], row: str, separator: str) -> bool:
    cells = split(row, separator)
    if separator == " ":
        return len(titles) in (len(cells), _numeric_width(cells))
    return len(_without_blank_end(cells)) <= len(titles) <= len(cells)


def _is_another_header(text: str, separator: str, width: int) -> bool:
    return any(
        (parted_by, len(titles)) == (separator, width) and not all(map(_UNIT.fullmatch, titles))
        for parted_by, titles in titles_in(text)
    )


def _find(titles: list[str], columns: Sequence[Column]) -> tuple[int, ...]:
    places = []
    for column in columns:
        found = _places(titles, column, columns) if isinstance(column, str) else [column - 1]
        if len(found) > 1:
            raise Unreadable(f"{len(found)} columns are titled {column!r}")
        places.append(found[0])
    return tuple(places)


def _places(titles: Sequence[str], title: str, columns: Sequence[Column]) -> list[int]:
    return find_columns(list(titles), title, rivals=tuple(map(str, columns)))


def _layout(
    separator: str, rows: Sequence[Line], cells: int, places: tuple[int, ...], header: Line | None = None
) -> Layout:
    texts = [cell for _, row in rows for cell in split(row, separator)]
    marks = decimal_marks(texts)
    if not marks and separator == ";" and any("," in text for text in texts):
        marks = {","}  # semicolons are what is used when the comma is taken
    return Layout(separator, rows[0], cells, places, marks, header)


def _numeric_width(cells: list[str]) -> int:
    return next((len(cells) - back for back, cell in enumerate(reversed(cells)) if is_number(cell)), 0)


def _without_blank_end(cells: list[str]) -> list[str]:
    return cells[: max((at + 1 for at, cell in enumerate(cells) if cell), default=0)]
