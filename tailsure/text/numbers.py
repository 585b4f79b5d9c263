"""Numbers as solvers print them and as spreadsheets save them."""

import math
import re
from collections.abc import Iterable

_PLAIN = re.compile(
    r"(?P<digits>[+-]?(?:\d+\.?\d*|\.\d+))"
    # Fortran writes D or Q for E, and drops the letter from an exponent of three digits: 1.0-100.
    r"(?:[eEdDqQ](?P<exponent>[+-]?\d+)|(?<=\.\d)(?P<bare>[+-]\d{3})|(?<=\d\d)(?P<long>[+-]\d{3}))?",
    re.ASCII,
)
_NOT_FINITE = re.compile(r"([+-]?)(?:(inf|infinity|∞|1\.#inf\d*)|nan(?:\(\w*\))?|1\.#(?:ind|qnan)\d*)", re.I)
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # as East Asian keyboards type them
_SPACE = "[ \u00a0\u202f\u2009'\u2019]"
_SPACED = re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:{_SPACE}\d{{3}})+(?!\d)")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}


class Unreadable(ValueError):
    """The number is not there, or its reading is ambiguous."""


def parse_number(text: str, decimal: str = ".") -> float | None:
    """The number, finite or not, or None. `decimal` is "." or ","; the other groups thousands."""
    text = _tidy(text)
    if match := _NOT_FINITE.fullmatch(text):
        return float(f"{match[1]}inf" if match[2] else "nan")
    grouping = "," if decimal == "." else "."
    whole, mark, rest = text.partition(decimal)
    if _GROUPED[grouping].fullmatch(whole):
        whole = whole.replace(grouping, "")
    if grouping in whole + rest or not (match := _PLAIN.fullmatch(f"{whole}{'.' if mark else ''}{rest}")):
        return None
    exponent = match["exponent"] or ((match["bare"] or match["long"]) if mark else None)
    if exponent is None and match.end("digits") != match.end():
        return None
    return float(f"{match['digits']}e{exponent or 0}")


def is_number(text: str) -> bool:
    """With either decimal mark."""
    return parse_number(text) is not None or parse_number(text, ",") is not None


def number_or_nan(text: str) -> float:
    """For comparing labels and times, where any comma is a decimal mark."""
    return math.nan if (number := parse_number(text.replace(",", "."))) is None else number


def from_accounting(text: str) -> str:
    """A spreadsheet's accounting format writes -0.25 as (0.25)."""
    inside = re.fullmatch(r"\(\s*([\d.,][^()]*?)\s*\)", text)
    return f"-{inside[1]}" if inside and is_number(inside[1]) else text


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that some of `texts` cannot be read without."""
    marks = set()
    for text in texts:
        readable = [mark for mark in ".," if parse_number(text, mark) is not None]
        if len(readable) == 1:
            marks.add(readable[0])
    return marks


def read_number(text: str, marks: set[str]) -> float:
    """The number in a cell of a table that uses these decimal marks. Raises Unreadable with the reason."""
    readings = {mark: value for mark in ".," if (value := parse_number(text, mark)) is not None}
    if not readings:
        raise Unreadable(f"{text!r} is not a number")
    if len({repr(value) for value in readings.values()}) == 1:
        return next(iter(readings.values()))
    if marks == {","} and "," in text:
        return readings[","]
    if "." in text and "," not in marks:
        return readings["."]
    small, large = sorted(readings.values(), key=abs)
    raise Unreadable(f"{text!r} may mean {small:g} or {large:g}. Write it without a thousands separator")


def _tidy(text: str) -> str:
    text = text.translate(_FULL_WIDTH).strip().strip("\u200b\u200e\u200f\ufeff").removeprefix("'")
    text = re.sub(r"[\u2212\u2013]", "-", text)
    whole = _SPACED.match(text)
    return re.sub(_SPACE, "", whole[0]) + text[whole.end() :] if whole else text
