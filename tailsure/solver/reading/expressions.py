"""An expression on a table's columns, which are named c1, c2 and so on, or by title."""

import math
import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from surrogate import expressions

from .readings import Unreadable

Column = str | int  # a title, or a number from 1


@dataclass(frozen=True)
class Expression:
    columns: tuple[Column, ...]
    formula: Callable[[Sequence[float]], float]  # of their values, in that order

    @classmethod
    def of_column(cls, column: Column) -> "Expression":
        return cls((column,), operator.itemgetter(0))

    @classmethod
    def parse(cls, text: str) -> "Expression":
        """Raises ValueError unless `text` is arithmetic on columns."""
        try:
            parsed = expressions.Expression.parse(text)
        except ValueError as error:
            over_rows = " For one over all the rows, give reduce." if str(error).endswith("or more.") else ""
            raise ValueError(f"{error}{over_rows}") from None
        if not parsed.names:
            raise ValueError(f"expression {text!r} uses no column. Name them c1, c2 and so on, or by title.")
        if "c0" in parsed.names:
            raise ValueError("expression uses c0. Columns are counted from c1.")
        columns = (int(name[1:]) if re.fullmatch(r"c[1-9][0-9]*", name) else name for name in parsed.names)
        return cls(tuple(columns), parsed.on_numbers())

    def __call__(self, values: Sequence[float]) -> float:
        for value in values:
            if not math.isfinite(value):
                return value  # or min, max or a division could hide it
        try:
            return self.formula(values)
        except (ArithmeticError, ValueError) as error:
            raise Unreadable(f"the expression has no value here ({error})") from None
