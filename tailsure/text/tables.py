"""The one table finder, for solvers' output and users' files: where a table is, and which lines are rows."""

import re
from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import islice, takewhile, tee
from typing import Literal

from .blocks import Line, shown
from .grid import COMMENT, SEPARATORS, WIDE_GAP, cell_at, filled, find_columns, fold, split, titles_in
from .numbers import Unreadable, decimal_marks, is_number

Column = str | int  # a title, or a number from 1
# A row is led by a number and a named row by a label. A misfit is led by a number, and has another width.
# Prose is a sentence that starts with a number, or a short line of stars: either may be a broken row.
Kind = Literal["row", "named", "misfit", "prose", "text", "blank"]

SAMPLE = 50  # rows that settle a table's separator and decimal mark
_WORDS = 8  # more than a row's name and remark have between them
PAGE = re.compile(r"\f|\bpage\b\W*\d|\bcont(?:inued|'?d|\.)(?!\w)", re.IGNORECASE)
STEP = re.compile(r"\b(?:(?:sub|load|time)? ?(?:step|case)|time|increment|iter\w*|mode|cycle)\b", re.I)
REPORT = re.compile(  # words of a line that is about the run
    rf"{STEP.pattern}|\b(?:elapsed|cpu|took|version|done|end|finished|completed?|converged)\b", re.IGNORECASE
)
SUMMARY = re.compile(
    r"\W*(?:(?:grand|sub) ?)?(?:totals?|sum|mean|average|avg|median|min(?:imum)?|max(?:imum)?|count|variance"
    r"|s\.?d|st(?:d|andard)?\.? ?(?:dev\w*)?)[:.]?(?: values?| of .*)?\s*(?:[(\[].*)?",
    re.IGNORECASE,
)
_PLAIN_COMMENT = re.compile(r"\s*(?:[#%!$*]++|//)(?:\s|[-+.\d]+[,;|\t]|[-+.\d]+ +[-+.\d])")  # unlike "#4 bar"
_FILLER = re.compile(r"[\s\-=_*+|~#,;:]*")  # a blank line, or a rule
_NUMBER = r"[-+\u2212]?(?:(?:\d[\d.]*+|\.\d++)(?:[edq]?[-+]?\d+)?|nan(?:\(\w*\))?|inf(?:inity)?|1\.\#\w+)"
_NO_VALUE = r"\*{3,}|\#?n/?a|null|\#[A-Z/0]+[!?]|[<>\u2264\u2265~]=?[-+]?\.?\d[\d.,]*"  # in a number's place
_VALUE = re.compile(
    rf"""(?<![^\s,;|"'(\[])(?:{_NUMBER}|{_NO_VALUE}|failed|diverged|overflow)(?![^\s,;|")\]])""",
    re.IGNORECASE,
)
_LED_BY_NUMBER = re.compile(
    rf"""[\s|,;"'(\[]*(?:{_NUMBER}|(?!\*)(?:{_NO_VALUE}))(?:[\s,;|"]|$)"""
    # Its first number may have overflowed or run into the next, or be a time of day.
    + r"|(?!\s*\*{1,2}\s|\s*\*+ [\d. ]+ \*+\s*$)[\s.,;:|+\-*]*\d[\d\s.,;:|+\-*eEdD]*$",
    re.IGNORECASE,
)
# Such as "12 elements read" or a page's first line, but not "12 not converged" or "12 BEAM 0.5".
_PROSE = re.compile(
    r"\s*\d+[.)]? +(?!nan|inf|no|did|fail)[^\W\d]{2,} [^\W\d][^\d,;|\t]*$|[01] .*\b(?:page|subcase) +\d", re.I
)


@dataclass(frozen=True)
class Table:
    separator: str
    width: int
    header: Line | None
    titles: list[str]  # empty if there is no header
    sample: list[Line]  # the first rows

    def cells(self, text: str) -> list[str]:
        cells = split(text, self.separator)
        if self.separator != " " or len(cells) <= self.width or is_value(cells[0]):
            return cells
        named = WIDE_GAP.split(text.strip())  # a name may have several words
        return named if len(named) == self.width and all(map(is_value, named[1:])) else cells

    def fits(self, cells: list[str]) -> bool:
        """A row that has lost or gained a cell may have been cut short, or its columns have moved."""
        if len(cells) <= self.width:
            return len(cells) == self.width
        return _width(cells, self.separator) <= self.width  # between spaces, a remark may follow

    def kind(self, text: str) -> Kind:
        if _FILLER.fullmatch(text):  # Fortran fills a field with stars when its number does not fit
            if 1 < self.width == len(text.split()) == len(_VALUE.findall(text)):
                return "row"
            is_short = 0 < len(text.strip()) <= max((len(row) for _, row in self.sample), default=0)
            return "prose" if is_short and set(text) <= {"*", " "} else "blank"
        if _LED_BY_NUMBER.match(text):
            if _PROSE.match(text):
                return "text" if PAGE.search(text) else "prose"
            return "row" if self.fits(split(text, self.separator)) else "misfit"
        if _PLAIN_COMMENT.match(text) or (self.separator == " " and ("=" in text or ": " in text)):
            return "text"
        if self.separator == " " and text.split(None, self.width + _WORDS)[self.width + _WORDS :]:
            return "text"
        cells = self.cells(text)
        if len(cells) < self.width or (self.separator != " " and not self.fits(cells)):
            is_parted = self.separator != " " and cells[1:] and all(map(is_value, cells[1:]))
            return "misfit" if is_parted or re.match(r"\s*\w+\*{3}", text) else "text"
        values = [is_value(cells[place]) for place in self._numeric]
        if self.separator != " ":
            return "named" if any(values) else "text"
        is_wide = len(cells) > self.width  # by a remark, or by a name of several words
        is_named = all(values) or (is_wide and all(map(is_value, cells[1 - self.width :])))
        if not (values and is_named) or (is_wide and self.width < 3) or PAGE.search(text.lstrip("\f")):
            return "text"
        return "text" if (is_wide or len(values) < 2) and REPORT.search(text) else "named"

    def place(self, column: Column, rivals: Sequence[Column] = ()) -> int:
        if isinstance(column, int):
            return column - 1
        first, *others = find_columns(self.titles, column, rivals=tuple(map(str, rivals)))
        if others:
            raise Unreadable(f"the header has {len(others) + 1} columns titled {column!r}. Keep one")
        return first

    def marks(self, rows: Sequence[list[str]], places: Iterable[int]) -> set[str]:
        """The decimal marks that the cells at these places show, or else that the other cells do."""
        ours = [cell_at(cells, place) for place in places for cells in rows]
        marks = decimal_marks(ours) or decimal_marks(cell for cells in rows for cell in cells)
        if not marks and self.separator == ";" and any("," in cell for cell in ours):
            return {","}  # semicolons are what is used when the comma is taken
        return marks

    @cached_property
    def _numeric(self) -> list[int]:
        """The places after the first that hold numbers."""
        rows = [self.cells(text) for _, text in self.sample]
        return [at for at in range(1, self.width) if any(is_value(cell_at(cells, at)) for cells in rows)]


def is_value(cell: str) -> bool:
    """A number, or what stands in a number's place: stars, NA or a censored value."""
    return bool(_VALUE.fullmatch(cell)) or (not cell[:1].isalpha() and is_number(cell))


def named_values(text: str) -> int:
    """How many values follow a label, if the line holds nothing else."""
    label, *rest = re.split(r"[\s,;|]+", re.sub(r"(?<=\d) (?=\d\d?:\d)", "T", text).strip(" \t\f|"))
    is_other = COMMENT.match(label) or SUMMARY.fullmatch(label) or label.endswith((":", "="))
    is_other = is_other or PAGE.search(label) or (len(rest) < 2 and REPORT.search(label))
    return len(rest) if not is_other and all(map(_VALUE.search, rest)) else 0


def find_tables(lines: Iterable[Line], columns: Sequence[Column], *, named: int = 0) -> Iterator[Table]:
    """The tables whose header holds the titles among `columns`, or with no title each table in turn.

    With no title, a table starts at a number. It may also start at a label that has `named` values or more,
    which must stand under titles unless that is 1.
    """
    (said,) = tee((line for line in lines if not _FILLER.fullmatch(line[1])), 1)  # a copy can look ahead
    titled = any(isinstance(column, str) for column in columns)
    return _under_titles(said, tuple(columns)) if titled else _from_rows(said, columns, named)


def headers_in(text: str, columns: tuple[Column, ...]) -> list[tuple[str, list[str]]]:
    """The ways to part a line into titles that hold all those among `columns`."""
    names = tuple(column for column in columns if isinstance(column, str))
    clue = _clue(names[0])  # which spares most lines of a log a closer look
    ways = () if text.isascii() and not clue.search(text.lower()) else titles_in(text)
    return [way for way in ways if all(find_columns(way[1], name, rivals=names) for name in names)]


@cache
def _clue(title: str) -> re.Pattern[str]:
    word = re.split(r"[^a-z0-9]", fold(title))[0]
    return re.compile(word and rf"{word}(?![a-z0-9])(?<![a-z0-9]{word})")


def _under_titles(lines: Iterator[Line], columns: tuple[Column, ...]) -> Iterator[Table]:
    unfit: list[Table] = []  # a sentence can hold a title too, so a header that fits no rows comes last
    for header in lines:
        if not (ways := headers_in(header[1], columns)):
            continue
        below = list(islice(copy(lines), SAMPLE))
        between = list(takewhile(lambda line: not _has_values(line), below))
        if any(text != header[1] and headers_in(text, columns) for _, text in between):
            continue
        rows = list(takewhile(_has_values, below[len(between) :]))
        first, sound = (rows[0][1], _separators(rows)) if rows else ("", [])
        # The header's own separator goes first. A comment's may differ from that of the rows.
        own = [way for way in ways if way[0] != " " or " " in sound]
        crossed = [(one, titles) for its, titles in ways if its == " " or its not in first for one in sound]
        tables = [Table(one, len(titles), header, titles, rows) for one, titles in (*own, *crossed, ways[0])]
        fitting = [one for one in tables if one.fits(cells := one.cells(first)) and any(map(is_value, cells))]
        if fitting:
            spaced = list(takewhile(lambda one: one.separator == " ", fitting))
            yield _sole_reading(spaced or fitting[:1], columns)
        elif rows and not between and _is_row(rows[0]) and not first.strip().isdecimal():
            yield tables[-1]
        else:
            unfit = unfit or tables[-1:]
    yield from unfit


def _from_rows(lines: Iterator[Line], columns: Sequence[Column], named: int) -> Iterator[Table]:
    above, table = None, None
    for line in lines:
        if table and table.kind(line[1]) in ("row", "named"):
            continue
        table, is_led = None, _is_row(line)
        if is_led or (named and named_values(line[1]) >= named):
            rest = takewhile(_is_row if is_led else _has_values, islice(copy(lines), SAMPLE - 1))
            found = _untitled(above, [line, *rest], columns)
            if is_led or named == 1 or found.header:
                table, above = found, None
                yield found
                continue
        above = line


def _untitled(above: Line | None, rows: list[Line], columns: Sequence[Column]) -> Table:
    ways = list(titles_in(above[1])) if above and not _VALUE.search(above[1].lstrip("* ")) else []
    separators, tables = _separators(rows), []
    # A tab may only indent a row.
    for separator in [one for one in separators if split(rows[0][1], one)[:1] != [""]] or separators:
        widest = max(_width(split(text, separator), separator) for _, text in rows)
        width = min(widest, len(split(rows[0][1], separator)))
        titles = next((titles for one, titles in ways if (one, len(titles)) == (separator, width)), [])
        tables.append(Table(separator, width, above if titles else None, titles, rows))
    tables = [one for one in tables if one.width >= max(map(int, columns))] or tables[:1]
    tables = [one for one in tables if one.width > 1 and one.header] or tables
    # Where commas both part the cells and mark decimals, there are more cells than titles.
    titles = dict(ways).get(",", []) if tables[0].separator == "," else []
    halved = len(titles) < tables[0].width <= 2 * len(titles) and not any("." in text for _, text in rows)
    if above and halved and all(len(split(title, " ")) == 1 for title in titles):
        raise Unreadable(f"{shown(rows[0])}, has more cells than the header, {shown(above)}")
    return _sole_reading(tables, columns)


def _sole_reading(tables: list[Table], columns: Sequence[Column]) -> Table:
    def reading(table: Table) -> list[str]:
        places = [table.place(column, columns) for column in columns]
        rows = (
            text for _, text in table.sample if _is_row((0, text)) or tables[0].fits(tables[0].cells(text))
        )
        return [cell_at(table.cells(text), place) for text in rows for place in places]

    first, *others = tables
    for other in others:
        if other != first and reading(other) != reading(first):
            raise Unreadable(
                f"{shown(first.sample[0])}, reads one way if {SEPARATORS[first.separator]} separate its "
                f"cells, and another if {SEPARATORS[other.separator]} do. Use a pattern, or have the "
                "columns titled"
            )
    return first


def _separators(rows: Sequence[Line]) -> list[str]:
    """Those under which no cell is plainly several numbers: in all the rows, or else in the first."""
    first = rows[0][1].rstrip(",; ")
    present = [one for one in SEPARATORS if one in first or one == " "]
    if present[0] in ";|" and any(map(is_number, split(first, present[0]))):
        return present[:1]  # no number holds these
    sound = [one for one in present if not any(_is_broken(row, one) for _, row in rows)]
    return sound or [one for one in present if not _is_broken(first, one)] or [" "]


def _is_broken(row: str, separator: str) -> bool:
    for cell in split(row, separator):
        parts = re.split(r"[\s,;|]+", cell.strip("()[]"))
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


def _width(cells: list[str], separator: str) -> int:
    """Up to the last cell that is filled, or between spaces the last that is not a word."""
    if separator != " ":
        return len(filled(cells))
    numeric = [at for at, cell in enumerate(cells, 1) if _LED_BY_NUMBER.match(cell) or is_value(cell)]
    return max(numeric, default=0)


def _has_values(line: Line) -> bool:
    return bool(_LED_BY_NUMBER.match(line[1]) or (_VALUE.search(line[1]) and not COMMENT.match(line[1])))


def _is_row(line: Line) -> bool:
    return bool(_LED_BY_NUMBER.match(line[1])) and not _PROSE.match(line[1])
