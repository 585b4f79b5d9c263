"""Every row that a rule finds, with its label, for an output that is an array."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...problem.axes import MAX_VALUES, labels_from_text
from ...text.blocks import Line
from ...text.grid import cell_at, find_columns
from ...text.numbers import Unreadable, is_number, number_or_nan
from ...text.tables import Column, Table
from .readings import Found, Reading, reduce

Over = bool | Column | list[Column]  # true is by position


def check_over(over: Any, *, of_a_table: bool) -> None:
    columns = over if isinstance(over, list) and over else [over]
    if over is not True and not all(type(one) is str or (type(one) is int and one > 0) for one in columns):
        raise ValueError(
            f"over is {over!r}. Give the column that labels the rows, by its title or its number from 1; a "
            "list of such columns; or true, to take the rows in their order."
        )
    if over is not True and not of_a_table:
        raise ValueError(f"over is {over!r}, but only a table has columns. Give true, to take them in order.")


def labeller(table: Table, over: Over) -> Callable[[Line], str] | None:
    """From a row of the table to its label."""
    if over is True:
        return None
    columns: Sequence[Column] = over if isinstance(over, list) else [over]
    for title in (one for one in columns if isinstance(one, str) and not find_columns(table.titles, one)):
        raise Unreadable(f"the table has no column {title!r} to label its rows by. Give its number")
    places = [table.place(one) for one in columns]
    return lambda line: " ".join(cell_at(table.cells(line[1]), place) for place in places)


def every_row(found: Iterable[Found], label: Callable[[Line], str] | None, what: str) -> Reading:
    """Its `value` and `line` are those of the row that is largest in size."""
    values: list[float] = []
    cells: list[str] = []

    def kept(one: Found) -> Found:
        if len(values) == MAX_VALUES:
            raise Unreadable(
                f"there are more {what} than the {MAX_VALUES:,} that a run may give. Give reduce"
            )
        values.append(value := one.value())
        cells.extend([label(one.line)] if label and one.line else [])
        return Found(one.line, lambda: value)

    reading = reduce(map(kept, found), "absmax", what)
    if not label or not math.isfinite(reading.value):
        return replace(reading, rows=np.array(values))
    import pandas as pd

    if all(" " not in cell and is_number(cell) for cell in cells):  # in any of the forms that solvers print
        cells = [repr(number_or_nan(cell)) for cell in cells]
    return replace(reading, rows=pd.Series(values, labels_from_text(cells)))


def one_number_each(answer: Mapping[str, Any]) -> dict[str, float]:
    """An array's is its row that is largest in size."""
    return {name: float(max(np.ravel(values), key=abs)) for name, values in answer.items()}
