"""The part of a solver's text that lies from `after` to `until`, and the table that a rule means there."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile
from typing import Literal

from ...text.blocks import Blocks, Line, lines_of, shown
from ...text.numbers import Unreadable, number_or_nan
from ...text.tables import SAMPLE, Column, Table, find_tables
from .headings import HEADING
from .patterns import THE_END, matches, span

State = Literal["match", "in", "out"]

_LOG = re.compile(r"\b(?:it|iter\w*|res|resid\w*|converg\w*|newton)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Section:
    blocks: Blocks
    after: str | None
    until: str | None

    def marks(self, pattern: str | None) -> Iterator[int]:
        """The line on which each match ends."""
        for found in matches(self.blocks(), pattern) if pattern not in (None, THE_END) else ():
            yield found.line_number + found.match[0].rstrip().count("\n")

    def first_and_last(self) -> tuple[int, int]:
        """The lines of those matches of `after`. Raises Unreadable unless it and `until` match."""
        span(self.blocks, self.after, self.until)
        first = next(marks := self.marks(self.after), 1)
        return first, max(marks, default=first)

    def lines(self, start: int, skim: bool = False) -> Iterator[tuple[Line, State]]:
        """From the heading above line `start`. To `skim` is to give only those near a match of `after`."""
        starts, ends = self.marks(self.after), self.marks(self.until)
        before, match, end, inside = 0.0, 0.0, 0.0, False
        for number, text in lines_of(self.blocks(), max(1, start - HEADING)):
            while match < number or match < start:
                before, match = match, next(starts, math.inf)
            while end < number:
                end = next(ends, math.inf)
            inside = number == match or (number != end and (inside or (number == start and not self.after)))
            if not (skim and before + HEADING + SAMPLE < number < match - HEADING):
                yield (number, text), "match" if number == match else "in" if inside else "out"

    def tables(self, start: int, columns: tuple[Column, ...], *, last_row: bool) -> tuple[Table, Table]:
        """The first table with the columns, and the one to read. For a `last_row`, a preamble is skipped."""
        found: list[Table] = []
        for named in (2 if self.after else 0, 1):
            inside = (one for one in self.lines(start) if one[1] != "out")
            # The line that `after` matches may be the header, but is no row.
            lines = (line for line, state in inside if state == "in" or re.match(r"\W*[^\W\d]", line[1]))
            for table in find_tables(lines, columns, named=named):
                if all(isinstance(column, str) or column <= table.width for column in columns):
                    found[1:] = [table]
                    if self.after or not (last_row and isinstance(columns[0], int) and _is_preamble(table)):
                        break
                elif self.after:
                    raise Unreadable(f"the table from {shown(table.sample[0])}, lacks {wanted(columns)}")
            if found:
                return found[0], found[-1]
        raise Unreadable(f"no table has {wanted(columns)}")


def wanted(columns: tuple[Column, ...]) -> str:
    return f"the column{'s' * (len(columns) > 1)} {', '.join(map(repr, columns))}"


def _is_preamble(table: Table) -> bool:
    """A line of sizes, or a log: it is titled so, or counts iterations while a residual falls tenfold."""
    rows = list(takewhile(table.fits, (table.cells(text) for _, text in table.sample)))
    if len(rows) < 2:
        return len(table.sample) != 2 and all(cell.isdecimal() for cells in rows for cell in cells)
    counter, *others = ([number_or_nan(cell) for cell in column] for column in zip(*rows, strict=False))
    counts = counter in (list(range(len(rows))), list(range(1, len(rows) + 1)))
    falls = any(0 <= 10 * one[-1] < one[0] and one == sorted(one, reverse=True) for one in others)
    return bool(table.header and _LOG.search(table.header[1])) or (counts and falls)
