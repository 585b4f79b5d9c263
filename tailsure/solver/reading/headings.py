"""The text above a block of rows, compared with the heading of the table that is being read."""

import re
from collections import deque

from ...text.blocks import Line
from ...text.grid import COMMENT, titles_in
from ...text.tables import PAGE, REPORT, STEP, Table, is_value

HEADING = 30  # lines kept of the text above a table
WARNING = re.compile(r"\W*(?:warning|note|info)\b", re.IGNORECASE)
_COUNTER = re.compile(r"(?<![\w.])[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?\b")  # a step, a time or a page
_CLOCK = re.compile(r"\d:\d\d|cpu|clock|elapsed|execution|page", re.IGNORECASE)


class Above:
    """The `lines` since the latest row of any table, and whether a blank line or a rule made a `gap`."""

    def __init__(self, table: Table) -> None:
        self.table, self.lines, self.gap = table, deque[Line](maxlen=HEADING), False
        self.heading: list[Line] = []  # the lines above the table's first row

    def news(self) -> list[Line]:
        """The lines that are not the table's heading again, a page's, or a warning amid the rows."""
        old = {text.strip() for _, text in self.heading}
        news = [line for line in self.lines if line[1].strip() not in old and not PAGE.search(line[1])]
        is_set_apart = self.gap and len(news) == len(self.lines)
        return [line for line in news if is_set_apart or not WARNING.match(line[1])]

    def is_alike(self) -> bool:
        """The same heading but for its numbers. Titles alone do not tell two sets of nodes apart."""
        near = list(self.lines)[-max(1, min(len(self.heading), 3)) :]
        return all(self.is_in_heading(line) for line in self.news() if line in near)

    def ends_with_header(self) -> bool:
        """With at most a line of units and a note below it."""
        return any(map(self.is_header, list(self.lines)[-3:]))

    def step(self) -> list[float]:
        """The numbers on the lines that tell a step or its time."""
        texts = (text for _, text in self.lines if STEP.search(text) and not _CLOCK.search(text))
        return [float(number) for text in texts for number in _COUNTER.findall(text) if len(number) < 30]

    def is_header(self, line: Line) -> bool:
        return self.table.header is not None and line[1].split() == self.table.header[1].split()

    def is_in_heading(self, line: Line) -> bool:
        return any(words(line[1]) == words(text) for _, text in self.heading)

    def is_remark(self, line: Line) -> bool:
        is_report = REPORT.search(line[1]) and not re.search(r"\d\.\d", line[1])
        is_marked = COMMENT.match(line[1]) or PAGE.search(line[1]) or WARNING.match(line[1])
        return bool(is_report or is_marked) or self.is_in_heading(line)

    def other_titles(self, line: Line) -> set[str]:
        """The line's cells, if it could be another header for rows of this shape."""
        ways = () if WARNING.match(line[1]) or self.is_header(line) else titles_in(line[1])
        like = (
            cells for one, cells in ways if one == self.table.separator and len(cells) == self.table.width
        )
        return set(next((cells for cells in like if not any(map(is_value, cells))), []))


def words(text: str) -> list[str]:
    return _COUNTER.sub("", text).split()


def is_variant(line: Line, other: Line) -> bool:
    """Whether two headings are of one form, as those of two sets of nodes are."""
    ours, theirs = words(line[1]), words(other[1])
    same = sum(a == b and any(map(str.isalpha, a)) for a, b in zip(ours, theirs, strict=False))
    return bool(ours) and (ours == theirs or (len(ours) == len(theirs) and same >= max(2, len(ours) / 2)))
