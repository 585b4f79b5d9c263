"""An estimate and its interval, to the digits that the interval supports."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_TIMES, _MINUS = "\u00a0\u00d7\u00a0", "\u00a0\u2212\u00a0"  # with spaces at which no line breaks
_PLAIN = range(-3, 7)  # the powers of ten that are written out
_MOST_DIGITS = 6


def written(value: float, digits: int = _MOST_DIGITS) -> str:
    """With at most so many digits, and a power of ten as it is printed."""
    return _text(Decimal(f"{value:.{digits}g}").normalize()) if math.isfinite(value) else _endless(value)


def supported(
    value: float, interval: tuple[float, float], *, most: int = _MOST_DIGITS
) -> tuple[str, str, str]:
    """The value and the two ends, up to the half-width's first digit. The ends are rounded outwards.

    Each keeps at least one digit, and at most `most`.
    """
    half_width = (interval[1] - interval[0]) / 2
    if not math.isfinite(half_width):
        most = min(most, 2)

    def rounded(number: float, rounding: str) -> str:
        if not math.isfinite(number) or not number:
            return written(number)
        exact = Decimal(f"{number:.12g}")  # so that 0.3 is not taken for a little more
        first = exact.adjusted()
        place = math.floor(math.log10(half_width)) if 0 < half_width < math.inf else first - most
        return _text(exact.quantize(Decimal(1).scaleb(max(min(place, first), first - most + 1)), rounding))

    return (
        rounded(value, ROUND_HALF_EVEN),
        rounded(interval[0], ROUND_FLOOR),
        rounded(interval[1], ROUND_CEILING),
    )


def probability(p: float, interval: tuple[float, float], *, most: int = 3) -> tuple[str, str, str]:
    """As `supported`, but near 1 the digits are those of 1 - p."""
    most = 1 if p in (0, 1) else most  # there is only a bound
    if not p > 0.5:
        return supported(p, interval, most=most)
    rest, least, greatest = supported(1 - p, (1 - interval[1], 1 - interval[0]), most=most)
    return _from_one(rest), _from_one(greatest), _from_one(least)


def _from_one(text: str) -> str:
    return f"1{_MINUS}{text}" if _TIMES in text else str(1 - Decimal(text))


def _text(number: Decimal) -> str:
    power = number.adjusted()
    if not number or power in _PLAIN:
        return f"{number + 0:f}"
    return f"{number.scaleb(-power):f}{_TIMES}10{str(power).translate(_RAISED)}"


def _endless(value: float) -> str:
    return "unknown" if math.isnan(value) else "∞" if value > 0 else "-∞"
