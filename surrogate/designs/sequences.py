"""Low-discrepancy sequences (Tabouche and Mouas 2020, 1.2.2). Without a generator they are unscrambled."""

import itertools
import math

import numpy as np
from scipy.stats import qmc

from ..arrays import Array
from ..choices import require_choice
from .cube import checked_size
from .orthogonal import prime_power


def _sobol(n: int, d: int, rng: np.random.Generator | None) -> Array:
    return qmc.Sobol(d, scramble=rng is not None, rng=rng).random_base2((n - 1).bit_length())[:n]


def _halton(n: int, d: int, rng: np.random.Generator | None) -> Array:
    return qmc.Halton(d, scramble=rng is not None, rng=rng).random(n)


def _hammersley(n: int, d: int, rng: np.random.Generator | None) -> Array:
    first = (np.arange(n)[:, None] + (0.0 if rng is None else rng.random())) / n
    return first if d == 1 else np.hstack([first, _halton(n, d - 1, rng)])


def _faure(n: int, d: int, rng: np.random.Generator | None) -> Array:
    """Input j applies the j-th power of Pascal's matrix to the index's digits, in a prime base >= d."""
    base = next(b for b in itertools.count(max(d, 2)) if prime_power(b) == (b, 1))
    length = next(m for m in itertools.count(1) if base**m >= n)
    places = base ** np.arange(length)
    pascal = np.array([[math.comb(row, column) for column in range(length)] for row in range(length)]) % base
    digits = np.arange(n)[:, None] // places % base
    cells = np.empty((n, d))
    for axis in range(d):
        # Permuting each digit's values moves whole boxes, so the points stay a net.
        shown = digits if rng is None else np.column_stack([rng.permutation(base)[row] for row in digits.T])
        cells[:, axis] = shown @ places[::-1]
        digits = digits @ pascal % base
    return (cells + (0.0 if rng is None else rng.random((n, d)))) / base**length


SEQUENCES = {"sobol": _sobol, "halton": _halton, "hammersley": _hammersley, "faure": _faure}


def sequence(name: str, n: int, d: int) -> Array:
    """The first n points, from the origin, of "sobol", "halton", "hammersley" or "faure", unscrambled."""
    return SEQUENCES[require_choice(name, SEQUENCES, "sequence")](*checked_size(n, d), None)
