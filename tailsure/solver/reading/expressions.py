"""Arithmetic on a table's columns. It is parsed into the few operations below, and is never run as code."""

import ast
import math
import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from surrogate.choices import require_choice

from .readings import Unreadable

Column = str | int  # a title, or a number from 1
Formula = Callable[[Sequence[float]], float]

_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,  # which refuses where ** gives a complex number
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_OF_ONE = ("sqrt", "exp", "log", "log10", "sin", "cos", "tan", "asin", "acos", "atan")
_FUNCTIONS: dict[str, tuple[Callable[..., float], int, float]] = {  # with the fewest and the most arguments
    **{name: (getattr(math, name), 1, 1) for name in _OF_ONE},
    "abs": (abs, 1, 1),
    "atan2": (math.atan2, 2, 2),
    "hypot": (math.hypot, 2, math.inf),
    "min": (min, 2, math.inf),
    "max": (max, 2, math.inf),
}
_LONGEST, _DEEPEST = 2000, 100


@dataclass(frozen=True)
class Expression:
    columns: tuple[Column, ...]
    formula: Formula  # of their values, in that order

    @classmethod
    def of_column(cls, column: Column) -> "Expression":
        return cls((column,), operator.itemgetter(0))

    @classmethod
    def parse(cls, text: str) -> "Expression":
        """Raises ValueError unless `text` is arithmetic on columns."""
        if len(text) > _LONGEST:
            raise ValueError(f"expression has {len(text)} characters, and the limit is {_LONGEST}.")
        try:
            tree = ast.parse(" ".join(text.split()), mode="eval")
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise ValueError(f"expression {text!r} is not arithmetic, as sqrt(c2**2 + c3**2) is.") from None
        columns: list[Column] = []
        formula = _formula(tree.body, columns, _DEEPEST)
        if not columns:
            raise ValueError(f"expression {text!r} uses no column. Name them c1, c2 and so on, or by title.")
        return cls(tuple(columns), formula)

    def __call__(self, values: Sequence[float]) -> float:
        for value in values:
            if not math.isfinite(value):
                return value  # or min, max or a division could hide it
        try:
            return self.formula(values)
        except (ArithmeticError, ValueError) as error:
            raise Unreadable(f"the expression has no value here ({error})") from None


def _formula(node: ast.expr, columns: list[Column], room: int) -> Formula:
    """Adds to `columns` those that it meets."""

    def applied(function: Callable[..., float], *arguments: ast.expr) -> Formula:
        parts = [_formula(argument, columns, room - 1) for argument in arguments]
        return lambda values: function(*[part(values) for part in parts])

    if not room:
        raise ValueError(f"expression is nested more than {_DEEPEST} deep.")
    match node:
        case ast.Constant(int() | float() as number) if not isinstance(number, bool) and number < 1e308:
            return lambda _: float(number)
        case ast.Name("pi"):
            return lambda _: math.pi
        case ast.Name("c0"):
            raise ValueError("expression uses c0. Columns are counted from c1.")
        case ast.Name(name):
            column = int(name[1:]) if re.fullmatch(r"c[1-9][0-9]*", name) else name
            if column not in columns:
                columns.append(column)
            return operator.itemgetter(columns.index(column))
        case ast.UnaryOp(kind, operand) if type(kind) in _OPERATORS:
            return applied(_OPERATORS[type(kind)], operand)
        case ast.BinOp(left, kind, right) if type(kind) in _OPERATORS:
            return applied(_OPERATORS[type(kind)], left, right)
        case ast.BinOp(_, ast.BitXor(), _):
            raise ValueError("expression uses ^. Write a power as c3**2.")
        case ast.Call(ast.Name(name), arguments, []):
            function, fewest, most = _FUNCTIONS[require_choice(name, _FUNCTIONS, "function")]
            if not fewest <= len(arguments) <= most:
                raise ValueError(
                    f"expression gives {name} {len(arguments)} arguments, and it takes {fewest}"
                    + (" or more. For one over all the rows, give reduce." if most > fewest else ".")
                )
            return applied(function, *arguments)
    raise ValueError(
        f"expression may hold only numbers, columns, + - * / ** and the functions {', '.join(_FUNCTIONS)}."
    )
