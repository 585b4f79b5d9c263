"""Points that are short to write, since solvers read only so many characters of a number."""

import numpy as np

from .arrays import Array
from .inputs import InputSpace, Marginal

# With two signs, a point and an exponent, this many fit the 20 characters that CalculiX and Abaqus read.
_DIGITS = 12
_EXACT = 17
_MOST_SHIFT = 1e-4  # of an input's spread: too little to change what a run is worth


def shortened(space: InputSpace, x: Array) -> Array:
    """The points x, (n, d), to 12 digits. A value keeps more near a bound, or if its input hardly varies."""
    short = np.array(x)
    for j, law in enumerate(space.marginals if len(x) else ()):
        if not law.discrete:
            short[:, j] = [_shortened(value, law) for value in x[:, j]]
    return short


def _shortened(value: float, law: Marginal) -> float:
    low, high = law.support
    for digits in range(_DIGITS, _EXACT):
        short = float(f"{value:.{digits}g}")
        # A run for a question other than p may be outside the input's range to begin with.
        if (low < short < high or not low <= value <= high) and abs(
            short - value
        ) <= _MOST_SHIFT * law.spread:
            return short
    return value
