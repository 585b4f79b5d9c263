"""A solver's text, cut into stretches of rows and the text that stands above each."""

import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from ...text.blocks import Line, shown
from ...text.grid import fold
from ...text.numbers import is_number
from .expressions import Column
from .readings import Unreadable
from .table_layout import COMMENT, holds, split, titles_in

_HEADING = 30  # lines kept of the text above a table
_FILLER = re.compile(r"[\s\-=_*+|~#,;:]*")  # a blank line, or a rule
_LED_BY_NUMBER = re.compile(
    r"""[\s|,;"']* [-+\u2212]? (?: (?:\d[\d.]*+|\.\d++) (?:[edq]?[-+]?\d+)?
    | nan(?:\(\w*\))? | inf(?:inity)? | 1\.\#\w+ | \#N/A | \#[A-Z/0]+[!?] (?=[,;\t]) )
    (?: [\s,;|"] | $ )""",
    re.IGNORECASE | re.VERBOSE,
)
# A row whose first number has overflowed or run into the next, or is a time of day.
_ALL_NUMBERS = re.compile(r"(?!\s*\*{1,2}\s)[\s.,;:|+\-*]*\d[\d\s.,;:|+\-*eEdD]*(?<![*\s])\s*")
# Such as "12 elements read", but not "12 not converged".
_PROSE = re.compile(r"\s*\d+[.)]? +(?!nan|inf|no|did|fail)[^\W\d]{2,} [^\W\d][^\d,;|\t]*", re.IGNORECASE)


@dataclass(frozen=True)
class Stretch:
    """Rows with no text between them. The last stretch of a text has none."""

    heading: list[Line]  # the text since the rows before, as far as it is kept
    next_line: Line | None  # the line just below those rows, if it is text
    rows: Iterator[Line]


def stretches(lines: Iterable[Line], columns: Sequence[Column], *, text_first: bool) -> Iterator[Stretch]:
    """With `text_first`, the first line is no row whatever it holds."""
    heading: deque[Line] = deque(maxlen=_HEADING)
    next_line = None
    for is_row, group in groupby(_classified(lines, columns, text_first), key=lambda one: one[0]):
        if is_row:
            yield Stretch(list(heading), next_line, (line for _, line, _ in group))
            heading.clear()
            next_line = None
            continue
        for _, line, adjoins in group:
            next_line = line if adjoins and not heading else next_line
            heading.append(line)
    yield Stretch(list(heading), next_line, iter(()))


def _classified(
    lines: Iterable[Line], columns: Sequence[Column], text_first: bool
) -> Iterator[tuple[bool, Line, bool]]:
    """Each line that says something: whether it is a row, and whether the line just above it is one."""
    titles = [column for column in columns if isinstance(column, str)]
    clue = re.split(r"[^a-z0-9]", fold(titles[0]))[0] if titles else None  # spares most lines a closer look
    headers: list[tuple[str, int]] = []  # ways to part the last header, while rows with labels may follow it
    above, labelled, lines_since = "", False, 0
    numeric_titles = bool(titles) and all(map(is_number, titles))  # until their header is found
    for line in lines:
        text = line[1]
        if text_first:
            is_row = text_first = False
        elif numeric_titles and any(holds(cells, columns) for _, cells in titles_in(text)):
            is_row = numeric_titles = False
        elif _FILLER.fullmatch(text):
            # Fortran fills a field with stars when its number does not fit.
            if not (is_row := set(text) <= {"*", " "} and 0 < len(text.strip()) <= len(above)):
                above = ""
                continue
        elif _LED_BY_NUMBER.match(text) or _ALL_NUMBERS.fullmatch(text):
            is_row = bool(above or headers) or not _PROSE.fullmatch(text)
            headers = headers if labelled else []
        else:
            is_row = any(_is_labelled_row(text, *header) for header in headers)
            if labelled and above and not is_row and not COMMENT.match(text):
                raise Unreadable(f"{shown(line)}, may be a row of the table above it that lacks its numbers")
            labelled = is_row or (labelled and bool(COMMENT.match(text)))
        lines_since += 1
        if not is_row and clue is not None:
            ways = titles_in(text) if clue in text.casefold() else ()
            if found := [(separator, len(cells)) for separator, cells in ways if holds(cells, columns)]:
                headers, lines_since = found, 0
            elif lines_since > 1 and not labelled:  # one line may give the units
                headers = []
        yield is_row, line, bool(above)
        above = text if is_row else ""


def _is_labelled_row(text: str, separator: str, width: int) -> bool:
    cells = split(text, separator)
    return len(cells) == width and any(map(is_number, cells[1:])) and not COMMENT.match(text)
