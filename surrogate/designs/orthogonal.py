"""Orthogonal arrays, their two-stage samples (Jourdan 2002, 3.2), and fractional factorials.

Every array here is linear. Its rows are all the vectors of GF(q)^k, and a column holds their products with
one fixed vector. If any t of the fixed vectors are independent, the array has strength t.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, as_count
from .cube import Levels, checked_size, thinned
from .factorials import all_cells, factorial, grid

MAX_LEVELS = 256


def prime_power(q: int) -> tuple[int, int] | None:
    """(p, m) with p prime and p^m = q, if there are any."""
    prime = next((p for p in range(2, math.isqrt(q) + 1) if q % p == 0), q)
    power = round(math.log(q, prime))
    return (prime, power) if prime**power == q else None


_FIELD_SIZES = {q: factors for q in range(2, MAX_LEVELS + 1) if (factors := prime_power(q))}


@dataclass(frozen=True, eq=False)
class _Field:
    """The tables of GF(q). An element's digits in base p are the coefficients of a polynomial."""

    plus: Levels
    times: Levels

    @classmethod
    def of(cls, q: int) -> "_Field":
        prime, power = _FIELD_SIZES[q]
        places = prime ** np.arange(power)
        digits = np.arange(q)[:, None] // places % prime
        for remainder in digits:  # of x^power; it makes a field when no product of non-zeros is zero
            times_x = np.vstack([np.eye(power, dtype=np.intp)[1:], remainder])
            shifted = np.array([digits @ np.linalg.matrix_power(times_x, k) for k in range(power)])
            times = np.einsum("ak,kbm->abm", digits, shifted) % prime @ places
            if times[1:, 1:].all():
                break
        return cls((digits[:, None] + digits) % prime @ places, times)


def orthogonal_array(levels: int, d: int, *, strength: int = 2) -> Levels:
    """An array (n, d) of the symbols 0 to levels - 1, in which any `strength` columns hold each combination
    equally often. `levels` is a prime or a power of one, and n is the least power of it that we can reach.
    """
    q, d = as_count(levels, "levels", least=2, most=MAX_LEVELS), as_count(d, "d")
    strength = as_count(strength, "strength", most=d)
    if q not in _FIELD_SIZES:
        nearest = min(_FIELD_SIZES, key=lambda size: abs(size - q))
        raise ValueError(f"levels is {q}. Give a prime or a power of one, such as {nearest}.")
    field, k = _Field.of(q), strength
    while (vectors := _independent_vectors(field, k, d, strength)) is None:
        k += 1
    return _products(field, vectors)


def _independent_vectors(field: _Field, k: int, d: int, strength: int) -> Levels | None:
    """d vectors of GF(q)^k of which any `strength` are independent, or None if we find too few."""
    q = len(field.plus)
    checked_size(q**k, d)
    if strength == 1:
        return np.ones((d, k), dtype=np.intp)
    if strength == k and d <= q + 1:  # Bush (1952): a polynomial's leading coefficient, then its values
        vectors = np.ones((q, k), dtype=np.intp)
        for degree in range(1, k):
            vectors[:, degree] = field.times[vectors[:, degree - 1], np.arange(q)]
        return np.vstack([np.eye(k, dtype=np.intp)[-1], vectors])[:d]
    space, places = all_cells([q] * k), q ** np.arange(k)[::-1]
    terms = np.where(space.any(axis=1), strength, 0)  # how many chosen vectors it takes to make each vector
    chosen: list[int] = []
    while len(chosen) < d:
        if terms.max() < strength:
            return None
        # The basis goes first, so that no row of the array repeats.
        chosen.append(places[len(chosen)] if len(chosen) < k else int(terms.argmax()))
        multiples = field.times[1:, space[chosen[-1]]]
        for multiple in multiples:
            terms = np.minimum(terms, terms[field.plus[space, multiple] @ places] + 1)
    return space[chosen]


def _products(field: _Field, vectors: Levels) -> Levels:
    space = all_cells([len(field.plus)] * vectors.shape[1])
    array = np.zeros((len(space), len(vectors)), dtype=np.intp)
    for coordinate, weights in zip(space.T, vectors.T, strict=True):
        array = field.plus[array, field.times[coordinate[:, None], weights]]
    return array


def _sizes(n: int, d: int) -> list[tuple[int, int]]:
    """Each q with the least k at which q^k rows number n or more, are distinct, and have strength 2."""

    def least_power(q: int) -> int:
        return next(k for k in itertools.count(2) if q**k >= n and (q**k - 1) // (q - 1) >= d)

    return [(q, k) for q in _FIELD_SIZES if (k := least_power(q)) <= d]


def _strongest(q: int, k: int, n: int, d: int, rng: np.random.Generator) -> Levels:
    """n rows of the strongest array of q^k that we can build, each column's symbols shuffled."""
    field = _Field.of(q)
    attempts = (_independent_vectors(field, k, d, strength) for strength in range(k, 1, -1))
    array = _products(field, next(vectors for vectors in attempts if vectors is not None))
    return thinned(np.column_stack([rng.permutation(q)[column] for column in array.T]), n, rng)


def array_sample(n: int, d: int, rng: np.random.Generator, *, jitter: bool = False) -> Array:
    """The centres of the cells that an array picks, or with `jitter` a uniform point in each."""
    if d <= 2:  # strength 2 is then the whole grid
        return grid(n, d, rng, jitter=jitter)
    q, k = min(_sizes(n, d), key=lambda size: (size[0] ** size[1], size[1]))
    return (_strongest(q, k, n, d, rng) + (rng.random((n, d)) if jitter else 0.5)) / q


def fractional_factorial(n: int, d: int, rng: np.random.Generator) -> Array:
    """A regular fraction on two levels, or on more if two do not give n distinct points."""
    if d <= 2:
        return factorial(n, d, rng)
    q, k = _sizes(n, d)[0]
    return _strongest(q, k, n, d, rng) / (q - 1)
