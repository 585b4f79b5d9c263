"""How a number is written for a solver, and whether a format suits an input's distribution."""

import re
import warnings
from collections.abc import Iterable, Iterator

import numpy as np

from surrogate.arrays import Array
from surrogate.inputs import Marginal

# CalculiX and Abaqus read 20 characters of a number and drop the rest. One is left for a sign.
_LONGEST = 19
_PACKED = re.compile(r"(?P<style>fit|nastran)(?P<width>[1-9]\d?)")
_PRINTF = re.compile(r"%[-+ #0]*(?P<width>\d*)(?P<bare>(?:\.(?P<precision>\d*))?l?[a-zA-Z])")
_PYTHON = re.compile(
    r"(?:.?[<>=^])?[-+ ]?z?#?0?(?P<width>\d*)[,_]?(?P<bare>(?:\.(?P<precision>\d+))?[a-zA-Z]?)"
)

# Normal scores. A study looks no farther than the first, and the others are a unit each of the likely range.
_TAILS = np.linspace(-8.5, 8.5, 69)
_UNITS = np.linspace(np.arange(-3, 3), np.arange(-2, 4), 12, axis=1)
# Rounding by this share of a standard deviation moves a p of 1e-6 by 10%, the precision asked by default.
_MOST_ROUNDING = 0.02


def render(value: float, number_format: str | None) -> str:
    """Without a format, the shortest text that reads back as `value`, or the nearest in 20 characters."""
    if not number_format:
        texts = (repr(float(f"{value:.{digits}g}")) for digits in range(17, 0, -1))
        return (
            str(value) if isinstance(value, int) else next(t for t in texts if len(t.lstrip("-")) <= _LONGEST)
        )
    if packed := _PACKED.fullmatch(number_format):
        return _pack(value, int(packed["width"]), packed["style"])[0]
    try:
        return number_format % value if number_format.startswith("%") else format(value, number_format)
    except (TypeError, ValueError):
        raise ValueError(
            f"{number_format!r} is not a number format. Give one such as .8e, 12.5f or fit8."
        ) from None


def require_room(values: Iterable[float], number_format: str | None, fixed: bool | None, place: str) -> None:
    """Raises ValueError if a value is wider than its format, and the deck has `fixed` columns there.

    Where that is not known (None), it warns. A packed format's width is always fixed.
    """
    fixed = bool(_PACKED.fullmatch(number_format or "")) or fixed
    for value in values if fixed is not False else ():
        if width := _overflowed(value, number_format):
            text = render(value, number_format).strip()
            wide = f"{text}, which has more than the {width} characters of its format"
            remedy = f"fit{max(width, 8)}, which packs the most digits into that many, or state no width."
            if fixed:
                raise ValueError(f"The value can reach {wide}, and would overflow its field. Use {remedy}")
            warnings.warn(
                f"{place}: The value can reach {wide}. A solver that reads fixed columns would misread it: "
                f"if yours does, use {remedy}",
                stacklevel=1,
            )
            return


def reach(law: Marginal) -> list[float]:
    """Values over the whole range that a study may visit, from the median outwards."""
    far = law.from_score(_TAILS[np.argsort(np.abs(_TAILS))])
    return far[np.isfinite(far)].tolist()


def render_name(case: str, own_format: str | None) -> str:
    """A named case, padded if its format is a width such as <8."""
    width = re.fullmatch(r"[<>^]?([1-9]\d?)s?", own_format or "")
    if own_format and (not width or len(case) > int(width[1])):
        raise ValueError(
            f"{case!r} is the name of a case. Give no format, or a width that holds it, as <{len(case)}."
        )
    return format(case, own_format or "")


def require_digits(law: Marginal, number_format: str | None) -> None:
    """Raises ValueError if the format rounds the values of the distribution too coarsely."""
    far = np.array(reach(law))
    if law.atoms:  # a value that is rounded is another value, and not a possible one
        for value in far[_rounding(far, number_format) > 1e-4 * np.abs(far)].tolist():
            raise ValueError(
                f"{value!r} would be written as {render(value, number_format).strip()}. Give more digits."
            )
    likely = law.from_score(_UNITS)
    spreads = np.ptp(likely, axis=1)
    if not spreads.any():
        return
    # Values crowd at the ends of a range, and repeat if they are discrete. Neither calls for more digits.
    spreads[(spreads == 0) | np.isfinite(law.support).all()] = spreads.max()
    shares = _rounding(likely, number_format) / spreads[:, None]
    if shares.max() > _MOST_ROUNDING:
        value = float(likely.flat[shares.argmax()])
        fine = (f".{digits}e" for digits in range(6, 14))
        enough = (one for one in fine if (_rounding(likely, one) <= 1e-3 * spreads[:, None]).all())
        remedy = next(
            (f"Give more digits, as {one} does." for one in enough),
            "Make the input a deviation from its nominal value.",
        )
        raise ValueError(
            f"{value:.15g} would be written as {render(value, number_format).strip()}, which is off by "
            f"{shares.max():.0%} of the input's spread. {remedy}"
        )


def _overflowed(value: float, number_format: str | None) -> int | None:
    """The format's width, if the value needs more."""
    if parts := _PACKED.fullmatch(number_format or ""):
        return int(parts["width"]) if len(render(value, number_format)) > int(parts["width"]) else None
    parts = _parts(number_format)
    # In a habit from C such as %1.6e, the width is no field: the decimals alone fill it.
    if not parts or int(parts["width"] or 0) <= int(parts["precision"] or 1):
        return None
    return int(parts["width"]) if len(render(value, parts[0])) > int(parts["width"]) else None


def _parts(number_format: str | None) -> re.Match[str] | None:
    return (_PRINTF.match(number_format) or _PYTHON.fullmatch(number_format)) if number_format else None


def _rounding(values: Array, number_format: str | None) -> Array:
    """How far from each value is the number that a solver reads."""

    def read_back(value: float) -> float:
        if not number_format:
            return float(render(value, None))
        if packed := _PACKED.fullmatch(number_format):
            return _pack(value, int(packed["width"]), packed["style"])[1]
        if parts := _parts(number_format):  # without its padding, grouping or unit
            return float(render(value, "%" * number_format.startswith("%") + parts["bare"]))
        return value

    return np.abs(np.vectorize(read_back)(values) - values)


def _pack(value: float, width: int, style: str) -> tuple[str, float]:
    """The text of `width` characters that is nearest to `value`, and what it reads as."""
    spellings = [
        (text.replace("e", "") if style == "nastran" else text, text) for text in _spellings(value, style)
    ]
    fitting = [pair for pair in spellings if len(pair[0]) <= width]
    text, plain = (
        min(fitting, key=lambda pair: (abs(float(pair[1]) - value), "e" in pair[1], len(pair[0])))
        if fitting
        else min(spellings, key=lambda pair: len(pair[0]))
    )
    return text.rjust(width), float(plain)


def _spellings(value: float, style: str) -> Iterator[str]:
    """Each has a decimal point, without which Nastran refuses a real and Fortran rescales it."""
    for decimals in range(22):
        yield re.sub(r"^(-?)0(?=\.\d)", r"\1", f"{value:#.{decimals}f}")
        digits, exponent = f"{value:#.{decimals}e}".split("e")
        yield f"{digits}e{int(exponent):+}" if style == "nastran" else f"{digits}e{int(exponent)}"
