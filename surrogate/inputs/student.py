"""The Student copula, as a map between independent normals u and the inputs' scores z.

Given k earlier coordinates of a spherical Student vector, the next one is Student with k more degrees of
freedom, and wider the larger they were. The correlation's Cholesky factor then mixes the coordinates.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, special

from ..arrays import Array
from .lookup import Lookup

_REACH = 12.0  # standard deviations: with 1 degree of freedom the squares are then 1e65
_STEPS = 8193


@dataclass(frozen=True, eq=False)
class Student:
    correlation: Array
    df: float

    @cached_property
    def _factor(self) -> Array:
        return linalg.cholesky(self.correlation, lower=True)

    @cached_property
    def _freedoms(self) -> Array:
        return np.arange(len(self.correlation), dtype=np.float64) + self.df

    @cached_property
    def _tables(self) -> tuple[Lookup, Lookup]:
        """From scores to asinh(t), which is smooth however heavy the tail, and back."""
        rows = np.arcsinh(_from_score(self._freedoms[:, None], np.linspace(-_REACH, _REACH, _STEPS)))
        back = _to_score(self.df, np.sinh(np.linspace(-rows[0, -1], rows[0, -1], 4 * _STEPS)))
        return Lookup(_REACH, rows), Lookup(rows[0, -1], back[None])

    def scores(self, u: Array, *, quickly: bool = False) -> Array:
        t = np.sinh(self._tables[0](u)) if quickly else _from_score(self._freedoms, u)
        squares = np.full(len(t), self.df)
        for k, freedom in enumerate(self._freedoms):
            t[:, k] *= np.sqrt(squares / freedom)
            squares += t[:, k] ** 2
        t = t @ self._factor.T
        return self._tables[1](np.arcsinh(t)) if quickly else _to_score(self.df, t)

    def normals(self, z: Array) -> Array:
        t = linalg.solve_triangular(self._factor, _from_score(self.df, z).T, lower=True).T
        earlier = np.cumsum(np.column_stack([np.full(len(t), self.df), t[:, :-1] ** 2]), axis=1)
        return _to_score(self._freedoms, t * np.sqrt(self._freedoms / earlier))


def _from_score(df: Array | float, z: Array) -> Array:
    return -np.sign(z) * special.stdtrit(df, special.ndtr(-np.minimum(np.abs(z), _REACH)))


def _to_score(df: Array | float, t: Array) -> Array:
    return np.sign(t) * np.minimum(-special.ndtri(special.stdtr(df, -np.abs(t))), _REACH)
