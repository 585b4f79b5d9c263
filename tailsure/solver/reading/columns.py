"""The value of a column, or of an expression on columns, in each row of a solver's table."""

import math
import operator
import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from surrogate.expressions import Expression

from ...text.numbers import Unreadable, is_number, number_or_nan
from ...text.tables import Column
from .headings import words
from .readings import Found, number_in
from .tables import Rows

Formula = Callable[[Sequence[float]], float]

_STARS = re.compile(r"\w\*{3}|\*{3}[-+]?\d")
_RUN_TOGETHER = re.compile(rf"\d(?:\.\d*(?:[eEdD][+-]?\d+)?)?[+-]\d*\.\d|\d\.\d{{3,}}\.\d|{_STARS.pattern}")
_PLAIN = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)


def formula_of(
    column: Column | None, text: str | None, titles: Sequence[str] = ()
) -> tuple[tuple[Column, ...], Formula]:
    """The columns that a rule reads, and its value from theirs. Raises ValueError unless it is arithmetic."""
    if column is not None or text is None:
        return (column or 1,), operator.itemgetter(0)
    try:
        parsed = Expression.parse(re.sub(r"(?<![\w`])pi(?![\w`])", "`pi`", text) if "pi" in titles else text)
    except ValueError as error:
        over_rows = " For one over all the rows, give reduce." if str(error).endswith("or more.") else ""
        raise ValueError(f"{error}{over_rows}") from None
    if not parsed.names:
        raise ValueError(f"expression {text!r} uses no column. Name them c1, c2 and so on, or by title.")
    if "c0" in parsed.names:
        raise ValueError("expression uses c0. Columns are counted from c1.")
    columns = (int(name[1:]) if re.fullmatch(r"c[1-9][0-9]*", name) else name for name in parsed.names)
    return tuple(columns), parsed.on_numbers()


def values(rows: Rows, column: Column | None, expression: str | None) -> Iterator[Found]:
    table = rows.table
    columns, formula = formula_of(column, expression, table.titles)
    places = [table.place(one, columns) for one in columns]
    marks = table.marks([table.cells(text) for _, text in table.sample], places)

    def number(cell: str) -> float:
        if table.separator == ";" and " " in cell and is_number(cell):
            cell = cell.replace(" ", "")  # thousands, as a spreadsheet groups them
        return float(cell) if "," not in marks and _PLAIN.fullmatch(cell) else number_in(cell, marks)

    def value(text: str) -> float:
        cells = table.cells(text)
        if any(map((_RUN_TOGETHER if table.separator == " " else _STARS).search, cells[: max(places) + 1])):
            raise Unreadable("its numbers run together, so its columns cannot be counted. Use a pattern")
        numbers = [number(cells[place] if place < len(cells) else "") for place in places]
        for one in numbers:
            if not math.isfinite(one):
                return one  # or min, max or a division could hide it
        try:
            return formula(numbers)
        except (ArithmeticError, ValueError) as error:
            raise Unreadable(f"the expression has no value here ({error})") from None

    return (Found(row, partial(value, row[1])) for row in rows)


def shape_of(rows: Rows, count: int) -> dict[str, Any]:
    """What should be the same in every run, once the rows have been read."""
    table, end = rows.table, [] if rows.match else rows.step
    # A history's time is a rising column of real numbers, in first place or after a counter.
    for place in {0, 1} & set(range(max(rows.places))) - set(rows.places):
        lines = (
            text for _, text in (*table.sample, rows.last or table.sample[0]) if table.kind(text) == "row"
        )
        times = [number_or_nan(table.cells(text)[place]) for text in lines]
        if (
            all(map(math.isfinite, times))
            and times == sorted(times)
            and not all(map(float.is_integer, times))
        ):
            end = times[-1:]
            break
    heading = " ".join(words((table.header or rows.match or (0, ""))[1]))[:200]
    shape = {"heading": heading, "rows": count, "end": end, "steps": rows.steps, "last_step": rows.step}
    return shape | ({"doubt": rows.doubt} if rows.doubt else {})
