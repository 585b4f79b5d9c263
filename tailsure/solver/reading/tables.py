"""Which rows of a solver's text a rule on columns means. Where two tables could be meant, neither is."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice

from ...text.blocks import Line, shown
from ...text.numbers import is_number, parse_number
from .expressions import Expression
from .readings import Found, Unreadable
from .stretches import Stretch, stretches
from .table_layout import COMMENT, Layout, find_layout, split, titles_in, width_of

_SAMPLE = 50  # rows that settle a table's separator and decimal mark
_COUNTER = re.compile(r"(?<![\w.])[-+]?\d[\d.]*(?:[eEdD][-+]?\d+)?\b")  # a step, a time or a page
_WARNING = re.compile(r"\W*(?:warning|note|info)\b", re.IGNORECASE)
_SUMMARY = re.compile(r"\W*(?:totals?|sum|mean|average)\b", re.IGNORECASE)
_NAME_IT = "Say which table is meant with after, or use a pattern"


@dataclass(frozen=True)
class _Table:
    layout: Layout
    heading: list[Line]
    title: Line | None  # the line that names it
    last: Line  # the latest row
    before_last: Line | None = None


def rows(lines: Iterable[Line], expression: Expression, *, named: bool, all_count: bool) -> Iterator[Found]:
    """The expression's value in each row.

    If the table is `named`, it is the first below the first line. Otherwise it must be the only one that has
    the columns, though it may come again, for another page or step. If `all_count`, no row may be a total.
    """
    titled = any(isinstance(column, str) for column in expression.columns)
    table, current = None, False  # the table, and whether the rows just passed were its own
    for stretch in stretches(lines, expression.columns, text_first=named):
        sample = list(islice(stretch.rows, _SAMPLE))
        if table and current and titled and not named:
            _require_no_stray_row(table, stretch)
        if not sample:
            if (
                table
                and not named
                and table.heading
                and _same_words(stretch.heading[-1:], table.heading[-1:])
            ):
                raise Unreadable(f"the last table, below {shown(stretch.heading[-1])}, has no rows")
            break
        if table and named:
            if not _is_next_page(table, stretch, sample[0]):
                return
        elif not (table and current and _is_remark(table, stretch, sample[0])):
            sample = sample if titled else _without_count(sample)
            layout = find_layout(stretch.heading, sample, expression.columns)
            if table:
                _require_no_rival(table, stretch, sample[0], layout, just_above=current)
            current = layout is not None
            if layout is None:
                if named:
                    raise Unreadable(f"the table from {shown(sample[0])}, lacks {_wanted(expression)}")
                continue
            above = stretch.heading[0 if named else -1] if stretch.heading else None
            table = _Table(layout, stretch.heading, above if named else layout.header or above, sample[0])
        layout, title, before_last, last = table.layout, table.title, None, table.last
        for row in chain(sample, stretch.rows):
            layout.check(row)
            if all_count and _SUMMARY.match(row[1]):
                raise Unreadable(f"{shown(row)}, looks like a summary of the rows above it. Use a pattern")
            yield Found(row, partial(_value, layout, expression, row[1]), title)
            before_last, last = last if last is not row else None, row
        table = replace(table, before_last=before_last, last=last)
    if table is None:
        raise Unreadable(f"no table has {_wanted(expression)}")


def _value(layout: Layout, expression: Expression, text: str) -> float:
    return expression(layout.values(text))


def _wanted(expression: Expression) -> str:
    return f"the column{'s' * (len(expression.columns) > 1)} {', '.join(map(repr, expression.columns))}"


def _without_count(sample: list[Line]) -> list[Line]:
    """Many files begin with their number of rows, alone on a line."""
    first, rest = sample[0][1].strip(), sample[1:]
    counts_them = first.isdecimal() and len(first) < 10 and min(int(first), _SAMPLE - 1) == len(rest) > 0
    return rest if counts_them and not is_number(rest[0][1]) else sample


def _goes_on(table: _Table, row: Line) -> bool:
    """Whether `row` is of the table's shape, and takes up its rising first column."""
    separator = table.layout.separator
    lines = [line for line in (table.before_last, table.last, row) if line]
    keys = [parse_number((split(text, separator) or [""])[0].replace(",", ".")) for _, text in lines]
    known = [key for key in keys if key is not None]
    same_shape = width_of(row[1], separator) == width_of(table.last[1], separator)
    return same_shape and len(known) == len(keys) and known == sorted(set(known))


def _is_remark(table: _Table, stretch: Stretch, row: Line) -> bool:
    """Whether the text only interrupts the table: warnings, or comments that are not titles."""
    title = table.title[1] if table.title else ""

    def remark(text: str) -> bool:
        titled = any(len(titles) == table.layout.cells for _, titles in titles_in(text))
        like_ours = titled and (COMMENT.match(title) or _words(title) & _words(text))
        return bool(_WARNING.match(text) or (COMMENT.match(text) and not like_ours))

    return (
        bool(stretch.next_line) and all(remark(text) for _, text in stretch.heading) and _goes_on(table, row)
    )


def _words(text: str) -> set[str]:
    return {title for _, titles in titles_in(text) for title in titles}


def _is_next_page(table: _Table, stretch: Stretch, row: Line) -> bool:
    """A named table ends at text, unless that is its own heading again and its rows go on."""
    if not _goes_on(table, row):
        return False
    if any("warning" in text.casefold() for _, text in stretch.heading[:1]):
        raise Unreadable(f"{shown(stretch.heading[0])}, may end the table or interrupt it. Use a pattern")
    return {text.strip() for _, text in stretch.heading} <= {text.strip() for _, text in table.heading}


def _require_no_rival(
    table: _Table, stretch: Stretch, row: Line, layout: Layout | None, *, just_above: bool
) -> None:
    """Rows below the table must be more of the same, or plainly something else."""
    ours, here = table.layout, shown(stretch.heading[-1])
    if layout is not None:
        if (layout.cells, layout.places) != (ours.cells, ours.places) or not _is_alike(table, stretch):
            first = shown(table.title or ours.first)
            raise Unreadable(f"one table starts at {first}, and another at {here}. {_NAME_IT}")
    elif just_above and width_of(row[1], ours.separator) != ours.cells:
        if _goes_short(table, stretch):
            raise Unreadable(f"{shown(row)}, may be a row that was cut short. {_NAME_IT}")
    elif just_above and not _has_own_header(table, stretch, row):
        raise Unreadable(f"the rows below {here}, may go on from {shown(table.last)}. {_NAME_IT}")


def _goes_short(table: _Table, stretch: Stretch) -> bool:
    """Whether a row that lacks the columns comes under the table's own heading, or just after a remark."""
    return _same_words(stretch.heading[-1:], table.heading[-1:]) or bool(
        _WARNING.match(stretch.heading[-1][1])
    )


def _is_alike(table: _Table, stretch: Stretch) -> bool:
    """The same heading but for its numbers. Titles alone do not tell two sets of nodes apart."""
    depth = min(len(table.heading), len(stretch.heading), 3)
    return depth > 0 and _same_words(stretch.heading[-depth:], table.heading[-depth:])


def _same_words(some: list[Line], others: list[Line]) -> bool:
    return [_COUNTER.sub("", text).split() for _, text in some] == [
        _COUNTER.sub("", text).split() for _, text in others
    ]


def _has_own_header(table: _Table, stretch: Stretch, row: Line) -> bool:
    ours = _words(table.title[1] if table.title else "")
    return any(
        len(titles) == table.layout.cells
        and (ours & set(titles) or not (_goes_on(table, row) or _WARNING.match(text)))
        for _, text in stretch.heading[-2:]
        for _, titles in titles_in(text)
    )


def _require_no_stray_row(table: _Table, stretch: Stretch) -> None:
    """A line such as "Total,12" just below a titled table may be its last row, or none of it."""
    if stretch.next_line and not COMMENT.match(text := stretch.next_line[1]):
        cells = split(text, table.layout.separator)
        places = [place for place in table.layout.places if place < len(cells)]
        if len(cells) == table.layout.cells and any(is_number(cells[place]) for place in places):
            raise Unreadable(f"{shown(stretch.next_line)}, may or may not be a row of the table. {_NAME_IT}")
