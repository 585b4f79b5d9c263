"""Arithmetic that a user writes as text. It is parsed into a few operations, and is never run as code."""

import ast
import math
import operator
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np

from .arrays import Array
from .choices import require_choice


class _Operation(NamedTuple):
    on_numbers: Callable[..., float]  # many times faster on one row, and it raises where there is no value
    on_arrays: Callable[..., Any]
    fewest: int = 1
    most: float = 1


def _of_many(on_numbers: Callable[..., float], on_two: np.ufunc) -> _Operation:
    return _Operation(on_numbers, lambda *arrays: reduce(on_two, arrays), 2, math.inf)


_OPERATORS: dict[type, _Operation] = {
    ast.Add: _Operation(operator.add, np.add),
    ast.Sub: _Operation(operator.sub, np.subtract),
    ast.Mult: _Operation(operator.mul, np.multiply),
    ast.Div: _Operation(operator.truediv, np.divide),
    ast.Pow: _Operation(math.pow, np.power),  # ** would give a complex number
    ast.USub: _Operation(operator.neg, np.negative),
    ast.UAdd: _Operation(operator.pos, np.positive),
}
_FUNCTIONS = {
    **{
        name: _Operation(getattr(math, name), getattr(np, name))
        for name in ("sqrt", "exp", "log", "log10", "sin", "cos", "tan")
    },
    **{
        f"a{name}": _Operation(getattr(math, f"a{name}"), getattr(np, f"arc{name}"))
        for name in ("sin", "cos", "tan")
    },
    "abs": _Operation(abs, np.abs),
    "atan2": _Operation(math.atan2, np.arctan2, 2, 2),
    "hypot": _of_many(math.hypot, np.hypot),
    "min": _of_many(min, np.minimum),
    "max": _of_many(max, np.maximum),
}
_NAME = re.compile(r"`([^`]+)`|(?<![\w.])([^\W\d]\w*)")
_LONGEST, _DEEPEST = 2000, 100

_Formula = Callable[[Sequence[Any]], Any]


@dataclass(frozen=True)
class Expression:
    """Numbers, names, + - * / **, pi and the usual functions. A name of several words goes in backticks."""

    text: str
    names: tuple[str, ...]  # in order of first use

    @classmethod
    def parse(cls, text: str, known: Collection[str] | None = None) -> "Expression":
        """Raises ValueError unless `text` is arithmetic, on the `known` inputs if they are given."""
        if known is not None and text in known:
            return cls(text if text.isidentifier() and text != "pi" else f"`{text}`", (text,))
        if known is not None and "pi" in known:
            text = _NAME.sub(lambda found: "`pi`" if found[2] == "pi" else found[0], text)
        names = _compile(text, on_arrays=True)[0]
        for name in names if known is not None else ():
            require_choice(name, known or (), "input")
        return cls(text, names)

    def __call__(self, values: Mapping[str, Any]) -> Array:
        """The value for numbers or arrays by name, which broadcast. Where there is none, it is not finite."""
        with np.errstate(all="ignore"):
            arrays = [np.asarray(values[name], float) for name in self.names]
            return np.asarray(_compile(self.text, on_arrays=True)[1](arrays), float)

    def on_numbers(self) -> Callable[[Sequence[float]], float]:
        """A fast function of one number for each name. It may raise ArithmeticError or ValueError."""
        return _compile(self.text, on_arrays=False)[1]


def number_or_expression(value: float | str, inputs: Collection[str], where: str) -> float | Expression:
    """Text must use an input: "3-5" is more likely a range than a difference."""
    if not isinstance(value, str):
        return value
    try:
        expression = Expression.parse(value, inputs)
    except ValueError as error:
        raise ValueError(f"{where}: {error}") from None
    if not expression.names:
        raise ValueError(f"{where} is {value!r}, which uses no input. Give a number without quotes.")
    return expression


@lru_cache(maxsize=1024)  # an Expression holds only text, so that it can be pickled
def _compile(text: str, *, on_arrays: bool) -> tuple[tuple[str, ...], _Formula]:
    if len(text) > _LONGEST:
        raise ValueError(f"expression has {len(text)} characters, and the limit is {_LONGEST}.")
    words: list[re.Match[str]] = []
    names: list[str] = []

    def stand_in(found: re.Match[str]) -> str:
        """Python would refuse a name such as yield or lambda, and respell one such as the micro sign."""
        words.append(found)
        return f" _{len(words) - 1} "

    def applied(operation: _Operation, arguments: Sequence[ast.expr], room: int) -> _Formula:
        function = operation.on_arrays if on_arrays else operation.on_numbers
        parts = [formula(argument, room - 1) for argument in arguments]
        return lambda values: function(*[part(values) for part in parts])

    def formula(node: ast.expr, room: int) -> _Formula:
        if not room:
            raise ValueError(f"expression is nested more than {_DEEPEST} deep.")
        match node:
            case ast.Constant(int() | float() as number) if number < 1e308:
                return lambda _: float(number)
            case ast.Name(word) if word in stand_ins:
                quoted, plain = stand_ins[word].groups()
                if plain == "pi":
                    return lambda _: math.pi
                if (quoted or plain) not in names:
                    names.append(quoted or plain)
                return operator.itemgetter(names.index(quoted or plain))
            case ast.UnaryOp(kind, operand) if type(kind) in _OPERATORS:
                return applied(_OPERATORS[type(kind)], [operand], room)
            case ast.BinOp(left, kind, right) if type(kind) in _OPERATORS:
                return applied(_OPERATORS[type(kind)], [left, right], room)
            case ast.BinOp(_, ast.BitXor(), _):
                raise ValueError("expression uses ^. Write a power with **, as in x**2.")
            case ast.Call(ast.Name(word), arguments, []) if word in stand_ins:
                return applied(_function(stand_ins[word][0], len(arguments)), arguments, room)
        raise ValueError(
            f"expression may hold only numbers, names, + - * / ** and the functions {', '.join(_FUNCTIONS)}."
        )

    try:
        tree = ast.parse(" ".join(_NAME.sub(stand_in, text).split()), mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise ValueError(f"expression {text!r} is not arithmetic, as sqrt(a**2 + 3 * b**2) is.") from None
    stand_ins = {f"_{number}": word for number, word in enumerate(words)}
    whole = formula(tree.body, _DEEPEST)
    return tuple(names), whole


def _function(name: str, count: int) -> _Operation:
    function = _FUNCTIONS[require_choice(name, _FUNCTIONS, "function")]
    if not function.fewest <= count <= function.most:
        more = " or more" if function.most > function.fewest else ""
        raise ValueError(f"expression gives {name} {count} arguments, and it takes {function.fewest}{more}.")
    return function
