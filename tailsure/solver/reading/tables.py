"""Which rows of a solver's text a rule means. A line of the table's shape is read, explained or an error."""

import re
from collections import deque
from collections.abc import Iterator
from itertools import chain, filterfalse, pairwise, takewhile

from ...text.blocks import Line, shown
from ...text.grid import COMMENT, filled, split
from ...text.numbers import Unreadable, is_number, number_or_nan
from ...text.tables import SAMPLE, SUMMARY, Column, Kind, headers_in, named_values
from ...text.units import is_unit
from .headings import WARNING, Above, is_variant
from .sections import Section, State, wanted

_REMEMBERED = 100_000  # labels of rows, by which a table that comes again is told from its next page
_REAL = re.compile(r"[-+]?\d*[.,]\d")
_LABEL = re.compile(r"(\D*)(\d{1,15})")  # such as 12 or N12
_END: tuple[Line, State, Kind] = (0, ""), "out", "blank"
_UNTIL = "Say where the table ends with until"
_AFTER = "Say which table is meant with after, or use a pattern"
_PATTERN = "If it is not a row, use a pattern"
_REPEATS = 'Give repeats = "pages" or "steps", or an after that matches only once'


class Rows:
    """A table's rows. They come in blocks, and the text above a block shows whether it belongs to the table.

    An ambiguous line is an error. A line that is left out on weak evidence gives a warning, kept in `doubt`.
    """

    def __init__(self, section: Section, columns: tuple[Column, ...], repeats: str | None, *, last_row: bool):
        self._after, self._until, self._lines = bool(section.after), bool(section.until), section.lines
        self._columns, self._repeats, self._last_row = columns, repeats, last_row
        self._titled = any(isinstance(column, str) for column in columns)
        self._start, last_match = section.first_and_last()
        first, table = section.tables(last_match, columns, last_row=last_row)
        self.table, self.places = table, [table.place(column, columns) for column in columns]
        self.steps, self.doubt, rows = 1, "", [table.cells(text) for _, text in table.sample]
        # A first column of times or values holds no labels: it has no names, and cannot identify a page.
        self._has_labels = 0 not in self.places and not any(_REAL.match(row[0]) for row in rows)
        sizes = range(1, max(2, min(self.places) + 1))  # of a label, such as an element and a point in it
        self._size = max(sizes, key=lambda size: len({tuple(row[:size]) for row in rows}))
        if (first.width, first.titles) != (table.width, table.titles):
            self._start = (table.header or table.sample[0])[0]
            self._suspect(f"the rows from {shown(first.sample[0])}, are taken for a log or for sizes", _AFTER)
        if last_match > self._start:
            deque(self._walk(skim=True), maxlen=0)  # to find the last step. Errors in others do not matter
            self._start = self.match[0] if self.match else self._start

    def __iter__(self) -> Iterator[Line]:
        yield from takewhile(lambda _: not self._error, self._walk(skim=False))
        if not self._after and (text := self.above.lines) and self.above.is_header(text[-1]):
            self._refuse(f"the last table, below {shown(text[-1])}, has no rows")
        if self._error or not self.last:
            raise Unreadable(self._error or f"no table has {wanted(self._columns)}")

    def _restart(self, above: Above, match: Line | None) -> None:
        self.above, self.match, self.step, above.heading = above, match, above.step(), list(above.lines)
        self.last: Line | None = None  # the latest row that was read
        self._seen: dict[tuple[str, ...], int] = {}  # the first line with each label
        self._numbered = self._ours = False

    def _walk(self, *, skim: bool) -> Iterator[Line]:
        self._error, self._skims, above, match = "", skim, Above(self.table), None
        self._restart(above, None)
        recent = deque([(0, "")] * 2, maxlen=2)  # the latest two lines that are not blank
        lines = ((line, state, self.table.kind(line[1])) for line, state in self._lines(self._start, skim))
        for (line, state, kind), (_, _, below) in pairwise(chain(lines, [_END])):
            if state == "match" or line == self.table.header:
                kind, match = "text", line if state == "match" else match
            elif state == "in" and kind in ("named", "prose", "text"):
                kind = "row" if self._is_row(line, kind, below) else "text"
            if kind == "blank":
                above.gap = True
                continue
            if kind not in ("row", "misfit"):
                above.lines.append(line)
            else:
                if state == "in" and kind == "misfit" and not self._is_broken_row(line, below):
                    self._ours = False
                elif state == "in" and (above.lines or not self._ours):
                    self._ours = self._goes_on(line, match) if self.last else self._opens(line, match)
                above.lines.clear()
                above.gap, match = False, None
                if self._ours and state == "in":
                    if recent[1] != self.last and recent[1][0] == line[0] - 1:
                        self._check_lone_label(recent[0], recent[1], line)
                    self.last, label = line, self._label(line)
                    self._numbered = self._numbered or is_number(label[0])
                    if len(self._seen) < _REMEMBERED:
                        self._seen.setdefault(label, line[0])
                    yield line
            recent.append(line)

    def _check_lone_label(self, before: Line, line: Line, row: Line) -> None:
        """One cell just above a row may be a row that has lost its numbers, or else a count or a subheading.

        There are two signs of a row: it stands under the titles, and its label comes just before the next
        row's. Both together are an error, and one is a warning.
        """
        table, following = self.table, self._label(row)[0]
        label, *others = filled(table.cells(line[1])) or [""]
        is_count = label.isdecimal() and min(float(label), SAMPLE) == len(table.sample)
        is_heading = line == self.match or self.above.is_header(line) or label.endswith(":")
        if others or is_count or is_heading or COMMENT.match(label) or not self._has_labels:
            return
        under_titles = self.above.is_header(before) or bool(self.above.other_titles(before))
        parts = _LABEL.fullmatch(label)
        in_sequence = parts and following == f"{parts[1]}{int(parts[2]) + 1:0{len(parts[2])}}"
        what = f"{shown(line)}, may be a row of the table that lacks its numbers"
        if under_titles and in_sequence:
            self._refuse(f"{what}. {_PATTERN}")
        elif in_sequence or (
            under_titles and is_number(label) == is_number(following) and not is_unit(label)
        ):
            self._suspect(what, _PATTERN)

    def _is_row(self, line: Line, kind: Kind, below: Kind) -> bool:
        """Whether a line that does not start with a number is a row, judged by the lines around it."""
        table, above, last = self.table, self.above, self.last
        if kind != "named":
            adjoins = last and last[0] == line[0] - 1
            if adjoins and (kind == "prose" or not (self._numbered or above.is_remark(line))):
                self._refuse(f"{shown(line)}, may be a row of the table that lacks its numbers. {_UNTIL}")
            return False
        if self._titled and not (last or self._after or above.ends_with_header()):
            return False
        cells, goes_on = table.cells(line[1]), self._ours and above.is_alike()
        by_names = not self._numbered and not is_number(table.cells(table.sample[0][1])[0])
        may_sum_up = not (by_names and self._last_row)  # a total may be the very row that is wanted
        if may_sum_up and SUMMARY.fullmatch(cells[0]):
            if goes_on and by_names:
                self._refuse(f"{shown(line)}, looks like a summary of the rows above it. {_UNTIL}")
            return False
        # One word and one number, as in "energy 12.5", is as likely a remark as a row.
        is_plain = by_names or (self._has_labels and (table.separator != " " or table.width > 2))
        is_plain &= not (may_sum_up and SUMMARY.fullmatch(cells[0].partition(" ")[0]))
        is_within = above.ends_with_header() or (
            goes_on and (self._until or (self._has_labels and below == "row"))
        )
        is_preamble = table.header and line < table.header and not (last or self._after)
        if (is_within or (is_plain and not is_preamble)) and table.fits(cells) and not COMMENT.match(line[1]):
            return True
        is_first = is_within or below == ("named" if by_names else "row")
        is_real = not last and not cells[-1].isdecimal()  # above a table, a whole number is a count
        is_first = not last and (is_first or (self._after and is_real))
        is_next = self._ours and (not above.gap or (above.lines and goes_on))
        if self._has_labels and (is_first or is_next):
            self._refuse(f"{shown(line)}, may or may not be a row of the table. {_UNTIL if last else _AFTER}")
            return True
        is_below = self._ours and not any(SUMMARY.match(text) for _, text in above.lines)
        if is_first or is_plain or is_below or (is_real and self._has_labels):
            self._suspect(
                f"{shown(line)}, has the shape of a row, and is left out", _UNTIL if last else _AFTER
            )
        return False

    def _is_broken_row(self, line: Line, below: Kind) -> bool:
        """A row of another width belongs to another table only if a heading of its own says so."""
        table, above, count = self.table, self.above, len(self.table.cells(line[1]))
        is_cut = above.is_alike() or WARNING.match(above.lines[-1][1]) or self._until or "***" in line[1]
        is_ours = bool(self._ours and (is_cut or below == "row")) or above.ends_with_header()
        is_ours |= not self.last and bool(re.search(r"\w\*{3}", line[1]))
        is_first = below in ("row", "named") and not re.fullmatch(r"[\d\s,]+", line[1])  # or it gives sizes
        if is_ours or (not self.last and (is_first or self._after)):
            model = f"the header, {shown(table.header)}" if table.header else shown(table.sample[0])
            self._refuse(
                f"{shown(line)}, has {'fewer' if count < table.width else 'more'} cells than {model}"
            )
        self._require_no_rival(
            line, is_rival=bool(self.last) and not self._titled and count > max(self.places)
        )
        return is_ours

    def _opens(self, row: Line, match: Line | None) -> bool:
        """For the table's first row. Nothing in the text above may show that its rows came earlier."""
        above = self.above
        header = next(filter(above.is_header, above.lines), None) if self._titled else None
        self._restart(above, match)
        if match and self._titled and not header:
            self._refuse(f"the table from {shown(row)}, lacks {wanted(self._columns)}")
        for line in filterfalse(above.is_header, above.lines):
            if header and line > header and not all(map(is_unit, above.other_titles(line))):
                self._refuse(f"the header may be {shown(header)}, or {shown(line)}. Count the columns")
            if match and line > match and is_variant(line, match):
                self._refuse(f"the table below {shown(match)}, has no rows above {shown(line)}")
            if match and line > match and named_values(line[1]) > (0 if "." in line[1] else 1):
                self._refuse(f"{shown(line)}, may or may not be a row of the table. {_AFTER}")
        return bool(header) or not self._titled

    def _goes_on(self, row: Line, match: Line | None) -> bool:
        """Whether the block that starts with this row continues the table."""
        above, header, last = self.above, self.table.header, self.last or row
        text, news, label, before = list(above.lines), above.news(), self._label(row), self._label(last)
        rises = number_or_nan(before[0]) < number_or_nan(label[0])
        is_new = label not in self._seen or (label == before and len(self._seen) > 1)  # as an element may be
        is_page = is_new and (self._has_labels or rises) and not news
        is_repeat = label == next(iter(self._seen)) and (len(self._seen) > 1 or self._seen[label] == last[0])
        if match:
            return self._comes_again(row, match, is_page=is_page, is_repeat=is_repeat)
        titles = set().union(*(above.other_titles(line) for line in text[-2:] if line in news))
        is_explained = titles & set(self.table.titles) or (news and is_repeat)
        is_set_off = is_explained or (above.gap and text[1:]) or (header and COMMENT.match(header[1]))
        is_other = header and titles and is_set_off
        if self._after:
            is_ours = self._ours and (is_page or (self._until and not is_other))
            is_like_ours = any(is_variant(new, old) for new in news for old in above.heading)
            is_apart = not self._ours or is_other or is_like_ours or not is_new
        else:  # every page and step counts, and no other table may have the columns
            has_columns = any(map(above.is_header, text)) or not self._titled
            is_apart = not has_columns and (is_other or not self._ours)
            comments = rises and not above.gap and all(COMMENT.match(line) for _, line in news)
            is_ours = not is_apart and (above.is_alike() or (not is_other and (comments or self._until)))
            self._require_no_rival(row, is_rival=has_columns and not is_ours)
        if is_ours:
            self.step = above.step() or self.step
        elif not is_apart:
            self._refuse(f"the rows below {shown(text[-1])}, may go on from {shown(last)}. {_UNTIL}")
        elif self._ours and not is_explained:
            self._suspect(f"the rows of that shape below {shown(text[-1])}, are left out", _UNTIL)
        return is_ours

    def _comes_again(self, row: Line, match: Line, *, is_page: bool, is_repeat: bool) -> bool:
        """Below another match of `after`: with new rows it is a page, and with the same rows a later step."""
        is_later = len(step := self.above.step()) == len(self.step) and step != self.step
        is_other = self.match and is_variant(match, self.match) and not self.above.is_in_heading(match)
        is_step = self._repeats == "steps" or (not self._repeats and (is_repeat or is_later or is_other))
        if is_step and self._skims:
            self.steps, self.doubt = self.steps + 1, ""
            if not (self._repeats or 0 in self.places or self._label(row) in self._seen):
                self._suspect(f"the rows below {shown(match)}, are read, and not others above", _REPEATS)
            return self._opens(row, match)
        if not (self._last_row or (not is_step and (self._repeats or is_page))):
            self._refuse(f"the heading comes again at {shown(match)}, for a page or for a step. {_REPEATS}")
        return True

    def _require_no_rival(self, row: Line, *, is_rival: bool) -> None:
        """Without `after`, refuse a second table that has the wanted columns, since either may be meant."""
        if not self._after and self.above.lines:
            first, other = [self.table.sample[0], *self.above.heading][-1], self.above.lines[-1]
            ways = (
                headers_in(other[1], self._columns)
                if self._titled and not self.above.is_header(other)
                else []
            )
            if is_rival or any(one and len(split(row[1], one)) == len(titles) for one, titles in ways):
                self._refuse(f"one table starts at {shown(first)}, and another at {shown(other)}. {_AFTER}")

    def _label(self, row: Line) -> tuple[str, ...]:
        return tuple(self.table.cells(row[1])[: self._size])

    def _refuse(self, why: str) -> None:
        self._error = self._error or why

    def _suspect(self, what: str, remedy: str) -> None:
        self.doubt = self.doubt or f"{what}. {remedy}"
