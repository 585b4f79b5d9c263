"""Which rows of a solver's text a rule means. A line of the table's shape is read, explained or an error."""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain, filterfalse, pairwise, takewhile

from ...text.blocks import Line, shown
from ...text.grid import COMMENT, split, titles_in
from ...text.numbers import Unreadable, is_number, number_or_nan
from ...text.tables import PAGE, REPORT, STEP, SUMMARY, Column, Kind, headers_in, is_value, named_values
from ...text.units import is_unit
from .patterns import span
from .sections import Section, State, wanted

_HEADING = 30  # lines kept of the text above a table
_REMEMBERED = 100_000  # labels of rows, by which a table that comes again is told from its next page
_COUNTER = re.compile(r"(?<![\w.])[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?\b")  # a step, a time or a page
_CLOCK = re.compile(r"\d:\d\d|cpu|clock|elapsed|execution|page", re.IGNORECASE)
_WARNING = re.compile(r"\W*(?:warning|note|info)\b", re.IGNORECASE)
_END: tuple[Line, State, Kind] = (0, ""), "out", "blank"
_UNTIL = "Say where the table ends with until"
_AFTER = "Say which table is meant with after, or use a pattern"
_REPEATS = 'Give repeats = "pages" or "steps", or an after that matches only once'


class Rows:
    """The rows come in stretches, and the text above each one says whether it is the table's."""

    def __init__(self, section: Section, columns: tuple[Column, ...], repeats: str | None, *, last_row: bool):
        self._section, self._columns, self._repeats, self._last_row = section, columns, repeats, last_row
        self._titled = any(isinstance(column, str) for column in columns)
        span(section.blocks, section.after, section.until)  # both must match
        marks = section.marks(section.after)
        self._start = next(marks, 1)
        last_match = max(marks, default=self._start)
        first, *later = section.tables(last_match, columns, last_row=last_row)
        self.table = table = [first, *later][-1]
        self.places = [table.place(column, columns) for column in columns]
        rows = [table.cells(text) for _, text in table.sample]
        # Times and values are no labels: no name stands among them, and a new one says nothing of its page.
        self._has_labels = 0 not in self.places and not any(
            re.fullmatch(r"[-+]?\d*[.,]\d.*", row[0]) for row in rows
        )
        sizes = range(1, max(2, min(self.places) + 1))  # of a label, such as an element and a point in it
        self._size = max(sizes, key=lambda size: len({tuple(row[:size]) for row in rows}))
        self.steps, self.doubt, self._text = 1, "", deque[Line](maxlen=_HEADING)
        if (first.width, first.titles) != (table.width, table.titles):
            self._start = (table.header or table.sample[0])[0]
            self._suspect(f"the rows from {shown(first.sample[0])}, are taken for a log or for sizes", _AFTER)
        if last_match > self._start:
            deque(self._walk(), maxlen=0)  # to find the last step. What is wrong with the others is no matter
            self._start = self.match[0] if self.match else self._start

    def __iter__(self) -> Iterator[Line]:
        yield from takewhile(lambda _: not self._error, self._walk())
        if not self._section.after and self._text and self._is_header(self._text[-1]):
            self._refuse(f"the last table, below {shown(self._text[-1])}, has no rows")
        if self._error or not self.last:
            raise Unreadable(self._error or f"no table has {wanted(self._columns)}")

    def _restart(self, heading: list[Line], match: Line | None) -> None:
        self.heading, self.match, self.step = heading, match, _step_numbers(heading)
        self.last: Line | None = None  # the latest row that was read
        self._seen: dict[tuple[str, ...], int] = {}  # the first line with each label
        self._numbered = self._ours = False

    def _walk(self) -> Iterator[Line]:
        self._restart([], None)
        self._text.clear()  # it holds the text since the latest row of any table
        self._error, self._gap, match = "", False, None
        lines = ((line, state, self.table.kind(line[1])) for line, state in self._section.lines(self._start))
        for (line, state, kind), (_, _, below) in pairwise(chain(lines, [_END])):
            match = line if state == "match" else match
            if state == "match" or line == self.table.header:
                kind = "text"
            elif state == "in" and kind in ("named", "prose", "text"):
                kind = "row" if self._is_row(line, kind, below) else "text"
            if kind == "blank":
                self._gap = True
            elif kind not in ("row", "misfit"):
                self._text.append(line)
            else:
                if state == "in" and kind == "misfit" and not self._is_broken_row(line, below):
                    self._ours = False
                elif state == "in" and (self._text or not self._ours):
                    self._ours = self._begins(line, match)
                self._text.clear()
                self._gap, match = False, None
                if self._ours and state == "in":
                    self.last, label = line, self._label(line)
                    self._numbered = self._numbered or is_number(label[0])
                    if len(self._seen) < _REMEMBERED:
                        self._seen.setdefault(label, line[0])
                    yield line

    def _is_row(self, line: Line, kind: Kind, below: Kind) -> bool:
        """For a line that is not led by a number, in view of where it stands."""
        table, text, adjoins = self.table, line[1], self.last is not None and self.last[0] == line[0] - 1
        if kind != "named":
            if adjoins and (
                kind == "prose" or not (self._numbered or _is_remark(text) or self._is_in_heading(line))
            ):
                self._refuse(f"{shown(line)}, may be a row of the table that lacks its numbers. {_UNTIL}")
            return False
        cells, goes_on = table.cells(text), self._ours and self._is_alike()
        by_names = not self._numbered and not is_number(table.cells(table.sample[0][1])[0])
        if SUMMARY.fullmatch(cells[0]) and not (by_names and self._last_row):
            if goes_on and by_names:
                self._refuse(f"{shown(line)}, looks like a summary of the rows above it. {_UNTIL}")
            return False
        # One word and one number, as in "energy 12.5", is as likely a remark as a row.
        is_plain = (self._has_labels and (table.separator != " " or table.width > 2)) or by_names
        is_plain &= bool(self.last or self._section.after or not table.header or line > table.header)
        is_plain &= not SUMMARY.fullmatch(cells[0].partition(" ")[0]) or (by_names and self._last_row)
        is_within = goes_on and (self._section.until or (self._has_labels and below == "row"))
        if table.fits(cells) and (self._is_under_header() or is_within or is_plain):
            return True
        is_after = self._section.after and not cells[-1].isdecimal()  # a whole number there is a count
        is_above = not self.last and (below == "row" or self._is_under_header() or is_after)
        is_below = self._ours and (not self._gap or (self._text and goes_on))
        remedy = _UNTIL if self.last else _AFTER
        if self._has_labels and (is_above or is_below):
            self._refuse(f"{shown(line)}, may or may not be a row of the table. {remedy}")
            return True
        if is_above or (self._ours and not any(SUMMARY.match(text) for _, text in self._text)):
            self._suspect(f"{shown(line)}, has the shape of a row, and is left out", remedy)
        return False

    def _is_broken_row(self, line: Line, below: Kind) -> bool:
        """A row of another width belongs to another table only if a heading of its own says so."""
        table, section, count = self.table, self._section, len(self.table.cells(line[1]))
        is_cut = self._is_alike() or _WARNING.match(self._text[-1][1]) or section.until or "***" in line[1]
        is_ours = bool(self._ours and is_cut) or self._is_under_header()
        is_sizes = re.fullmatch(r"[\d\s,]+", line[1])  # with which many files begin
        is_first = (
            section.after or re.search(r"\w\*{3}", line[1]) or (below in ("row", "named") and not is_sizes)
        )
        if is_ours or (is_first and not self.last):
            model = f"the header, {shown(table.header)}" if table.header else shown(table.sample[0])
            self._refuse(
                f"{shown(line)}, has {'fewer' if count < table.width else 'more'} cells than {model}"
            )
        has_columns = self.last and self._text and count > max(self.places)
        if self._is_rival(line) or (has_columns and not (section.after or self._titled)):
            self._refuse_two_tables()
        return is_ours

    def _begins(self, row: Line, match: Line | None) -> bool:
        """Whether the stretch that starts with this row is the table's."""
        if self.last is None:
            return self._opens(row, match)
        text, news, label, before = list(self._text), self._news(), self._label(row), self._label(self.last)
        rises = number_or_nan(before[0]) < number_or_nan(label[0])
        is_new = label not in self._seen or (label == before and len(self._seen) > 1)  # as an element may be
        is_page = is_new and (self._has_labels or rises) and not news
        if match:
            return self._comes_again(row, match, is_page)
        titles = next(
            (one for line in text[:-3:-1] if line in news and (one := self._titles(line))), set[str]()
        )
        is_explained = titles & set(self.table.titles) or (news and not is_new)
        header = self.table.header
        is_other = (
            header and titles and (is_explained or (self._gap and text[1:]) or COMMENT.match(header[1]))
        )
        until = bool(self._section.until)
        if self._section.after:
            is_ours = self._ours and (is_page or (until and not is_other))
            is_variant = any(_is_variant(new, old) for _, new in news for _, old in self.heading)
            is_apart = not self._ours or is_other or is_variant or not is_new
        else:  # every page and step counts, and no other table may have the columns
            is_ours_again = any(map(self._is_header, text)) or not self._titled
            is_apart = not is_ours_again and (is_other or not self._ours)
            comments = rises and not self._gap and all(COMMENT.match(line) for _, line in news)
            is_ours = not is_apart and (self._is_alike() or (not is_other and (comments or until)))
            if self._is_rival(row) or (is_ours_again and not is_ours):
                self._refuse_two_tables()
        if is_ours:
            self.step = _step_numbers(text) or self.step
        elif not is_apart:
            self._refuse(f"the rows below {shown(text[-1])}, may go on from {shown(self.last)}. {_UNTIL}")
        elif self._ours and not is_explained:
            self._suspect(
                f"the rows below {shown(text[-1])}, have the table's shape, and are left out", _UNTIL
            )
        return is_ours

    def _comes_again(self, row: Line, match: Line, is_page: bool) -> bool:
        """Below another match of `after`: with new rows it is a page, and with the same rows a later step."""
        step, (label, first) = _step_numbers(self._text), next(iter(self._seen.items()))
        is_repeat = self._label(row) == label and (len(self._seen) > 1 or (self.last or row)[0] == first)
        is_later = len(step) == len(self.step) and step != self.step
        is_other = self.match and _is_variant(match[1], self.match[1]) and not self._is_in_heading(match)
        if self._repeats == "steps" or (not self._repeats and (is_repeat or is_later or is_other)):
            self.steps, self.doubt = self.steps + 1, ""
            if self._has_labels and not self._repeats and self._label(row) not in self._seen:
                self._suspect(f"only the rows below {shown(match)}, are read, and not others above", _REPEATS)
            return self._opens(row, match)
        if not (self._repeats or self._last_row or is_page):
            self._refuse(f"the heading comes again at {shown(match)}, for a page or for a step. {_REPEATS}")
        return True

    def _opens(self, row: Line, match: Line | None) -> bool:
        """For the table's first row. Nothing in the text above may show that its rows came earlier."""
        header = next(filter(self._is_header, self._text), None)
        self._restart(list(self._text), match)
        if match and self._titled and not header:
            self._refuse(f"the table from {shown(row)}, lacks {wanted(self._columns)}")
        for line in filterfalse(self._is_header, self._text):
            if self._titled and header and line > header and not all(map(is_unit, self._titles(line))):
                self._refuse(f"the header may be {shown(header)}, or {shown(line)}. Count the columns")
            if match and line > match and _is_variant(line[1], match[1]):
                self._refuse(f"the table below {shown(match)}, has no rows above {shown(line)}")
            if match and line > match and named_values(line[1]) > ("." not in line[1]):
                self._refuse(f"{shown(line)}, may or may not be a row of the table. {_AFTER}")
        return bool(header) or not self._titled

    def _news(self) -> list[Line]:
        """The text that is not the table's heading again, a page's, or a warning amid the rows."""
        old = {text.strip() for _, text in self.heading}
        news = [line for line in self._text if line[1].strip() not in old and not PAGE.search(line[1])]
        is_set_apart = self._gap and len(news) == len(self._text)
        return [line for line in news if is_set_apart or not _WARNING.match(line[1])]

    def _is_alike(self) -> bool:
        """The same heading but for its numbers. Titles alone do not tell two sets of nodes apart."""
        near = list(self._text)[-max(1, min(len(self.heading), 3)) :]
        return all(self._is_in_heading(line) for line in self._news() if line in near)

    def _is_in_heading(self, line: Line) -> bool:
        return any(words(line[1]) == words(text) for _, text in self.heading)

    def _is_header(self, line: Line) -> bool:
        return self.table.header is not None and line[1].split() == self.table.header[1].split()

    def _is_under_header(self) -> bool:
        """With at most a line of units and a note between."""
        return any(map(self._is_header, list(self._text)[-3:]))

    def _is_rival(self, row: Line) -> bool:
        """Whether the row is under another header that holds the titles."""
        if self._section.after or not (self._titled and self._text) or self._is_header(self._text[-1]):
            return False
        ways = headers_in(self._text[-1][1], self._columns)
        return any(one and len(split(row[1], one)) == len(titles) for one, titles in ways)

    def _titles(self, line: Line) -> set[str]:
        """Those of a line that could be the header of such rows."""
        ways = () if _WARNING.match(line[1]) or self._is_header(line) else titles_in(line[1])
        like = (
            titles for one, titles in ways if (one, len(titles)) == (self.table.separator, self.table.width)
        )
        return set(next((titles for titles in like if not any(map(is_value, titles))), []))

    def _label(self, row: Line) -> tuple[str, ...]:
        return tuple(self.table.cells(row[1])[: self._size])

    def _refuse(self, why: str) -> None:
        self._error = self._error or why

    def _refuse_two_tables(self) -> None:
        first, other = (
            shown([self.table.sample[0], *self.heading][-1]),
            shown([self.table.sample[0], *self._text][-1]),
        )
        self._refuse(f"one table starts at {first}, and another at {other}. {_AFTER}")

    def _suspect(self, what: str, remedy: str) -> None:
        self.doubt = self.doubt or f"{what}. {remedy}"


def words(text: str) -> list[str]:
    return _COUNTER.sub("", text).split()


def _is_remark(text: str) -> bool:
    is_report = REPORT.search(text) and not re.search(r"\d\.\d", text)
    return bool(is_report or COMMENT.match(text) or PAGE.search(text) or _WARNING.match(text))


def _is_variant(text: str, other: str) -> bool:
    """Whether two headings are of one form, as those of two sets of nodes are."""
    ours, theirs = words(text), words(other)
    same = sum(a == b and any(map(str.isalpha, a)) for a, b in zip(ours, theirs, strict=False))
    return bool(ours) and (ours == theirs or (len(ours) == len(theirs) and same >= max(2, len(ours) / 2)))


def _step_numbers(heading: Iterable[Line]) -> list[float]:
    """Those on the lines that tell a step or its time."""
    texts = (text for _, text in heading if STEP.search(text) and not _CLOCK.search(text))
    return [float(number) for text in texts for number in _COUNTER.findall(text) if len(number) < 30]
