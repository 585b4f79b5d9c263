"""The joint law of the inputs, and the map between it and standard normal space."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import integrate, linalg, special, stats

from .arrays import Array, as_array, require_finite
from .laws import Law

# A law may put a point on the edge of its range, where the exact normal score is infinite.
_LARGEST_SCORE = 37.0
_TABLE_REACH = 8.5
_TABLE_SCORES = np.linspace(-_TABLE_REACH, _TABLE_REACH, 2177)


@dataclass(frozen=True, eq=False)
class Marginal:
    """One input's law. Each tail is computed from its own side, so that both keep their digits."""

    law: Law

    def __post_init__(self) -> None:
        law = self.law
        if (
            isinstance(law, stats.rv_continuous)
            and not isinstance(law, stats.rv_histogram)
            and (law.numargs or type(law).__module__.startswith("scipy."))
        ):
            raise ValueError(f"scipy.stats.{law.name} has no parameters yet. Call it, as in norm(0, 1).")
        discrete = isinstance(getattr(law, "dist", law), stats.rv_discrete) or any(
            base.__name__ == "DiscreteDistribution" for base in type(law).__mro__
        )
        if discrete or not (hasattr(law, "pdf") and (hasattr(law, "ppf") or hasattr(law, "icdf"))):
            raise ValueError(
                f"{law!r} is not a continuous law. Give one such as Normal(mean=0, sd=1) or a continuous "
                "scipy.stats law, and keep constants inside the simulator."
            )
        median = self._method("ppf", "icdf")(0.5)
        if np.ndim(median) or not np.isfinite(median):
            raise ValueError(f"The law's median is {median}. Give it valid parameters, one number each.")

    def _method(self, classic: str, newer: str) -> Any:
        return getattr(self.law, classic if hasattr(self.law, classic) else newer)

    @cached_property
    def support(self) -> tuple[float, float]:
        low, high = self.law.support()
        return float(low), float(high)

    @cached_property
    def _normal_parameters(self) -> tuple[float, float] | None:
        is_normal = type(getattr(self.law, "dist", None)) is type(stats.norm)
        return (float(self.law.mean()), float(self.law.std())) if is_normal else None

    def from_score(self, z: Array) -> Array:
        """The values whose normal scores are z."""
        if self._normal_parameters:
            return self._normal_parameters[0] + self._normal_parameters[1] * z
        tail = special.ndtr(-np.minimum(np.abs(z), _LARGEST_SCORE))
        upper = z > 0
        x = np.empty(z.shape)
        x[~upper] = self._method("ppf", "icdf")(tail[~upper])
        x[upper] = self._method("isf", "iccdf")(tail[upper])
        far = np.abs(z) > 5
        if far.any():
            # Some scipy laws give NaN where the quantile is the end of their range to the last digit.
            rough = np.where(np.isnan(x[far]), np.take(self.support, upper[far]), x[far])
            x[far] = self._polish_tails(rough, z[far])
        return np.clip(x, *self.support)

    def _polish_tails(self, x: Array, z: Array) -> Array:
        # Some scipy laws get isf(q) as ppf(1 - q), which has lost its digits by now. Newton gets them back.
        with np.errstate(all="ignore"):
            for _ in range(4):
                miss = self.to_score(x) - z
                if not (np.abs(miss) > 1e-10).any():
                    break
                trial = x - miss * self.slope(x, z + miss)
                x = np.where(np.abs(self.to_score(trial) - z) < np.abs(miss), trial, x)
        return x

    def to_score(self, x: Array) -> Array:
        if self._normal_parameters:
            return (x - self._normal_parameters[0]) / self._normal_parameters[1]
        below = self._exact_tail(self.law.cdf(x), x, self.support[0])
        above = self._exact_tail(self._method("sf", "ccdf")(x), x, self.support[1])
        z = np.where(below < above, special.ndtri(below), -special.ndtri(above))
        return np.clip(z, -_LARGEST_SCORE, _LARGEST_SCORE)

    def _exact_tail(self, tail: Array, x: Array, end: float) -> Array:
        """Some scipy laws get a tail as 1 minus the rest, a multiple of 2^-53. Those are integrated anew."""
        if end != 0 and np.isfinite(end):  # there x itself has too few digits
            return tail
        steps, inside = tail * 2.0**53, (x > self.support[0]) & (x < self.support[1])
        coarse = inside & (tail < 1e-8) & (np.abs(steps - np.round(steps)) <= 1e-13 * steps)
        if not coarse.any():
            return tail
        tail, start = np.array(tail), np.asarray(x)[coarse]
        unit = -start if end == 0 else start - self.law.median()
        area = integrate.tanhsinh(
            lambda t, start, unit: self.law.pdf(start + t * unit), 0, np.inf if end else 1, args=(start, unit)
        )
        tail[coarse] = np.where(area.success, area.integral * np.abs(unit), tail[coarse])
        return tail

    def slope(self, x: Array, z: Array) -> Array:
        """dx/dz at values x whose scores are z."""
        return np.exp(stats.norm.logpdf(z) - self.law.logpdf(x))


class InputSpace:
    """Input laws joined by a Gaussian copula.

    `correlation` (d, d) is that of the inputs' normal scores; None makes the inputs independent.
    Points are in rows: x in the user's units, u in independent standard normal space.
    """

    def __init__(self, laws: Sequence[Law], *, correlation: Any = None) -> None:
        self.marginals = tuple(Marginal(law) for law in laws)
        self.dimension = len(self.marginals)
        self.correlation = None if correlation is None else _checked_correlation(correlation, self.dimension)
        self._factor = None if self.correlation is None else np.linalg.cholesky(self.correlation)

    def scores(self, u: Array) -> Array:
        """Each input's own normal score at the points u."""
        return u if self._factor is None else u @ self._factor.T

    def from_scores(self, z: Array) -> Array:
        return np.stack([law.from_score(z[..., j]) for j, law in enumerate(self.marginals)], axis=-1)

    def from_normal(self, u: Any) -> Array:
        """The points x, (n, d), that u maps to."""
        return self.from_scores(self.scores(as_array(u, "u")))

    def to_normal(self, x: Any) -> Array:
        """The inverse of `from_normal`."""
        x = as_array(x, "x")
        z = np.stack([law.to_score(x[..., j]) for j, law in enumerate(self.marginals)], axis=-1)
        return z if self._factor is None else linalg.solve_triangular(self._factor, z.T, lower=True).T

    def gradient_to_normal(self, u: Array, gradient: Array) -> Array:
        """Gradients in x, (n, d), as gradients in u."""
        z = self.scores(u)
        slopes = [law.slope(law.from_score(z[:, j]), z[:, j]) for j, law in enumerate(self.marginals)]
        in_scores = gradient * np.stack(slopes, axis=-1)
        return in_scores if self._factor is None else in_scores @ self._factor

    def from_normal_quickly(self, u: Array) -> Array:
        """`from_normal` read off a table, right to about 1e-5 sd within 8.5 sd and constant beyond.

        Some scipy laws take milliseconds a point, and a population has 1e5 points.
        """
        last = len(_TABLE_SCORES) - 1
        position = np.clip((self.scores(u) + _TABLE_REACH) * (last / (2 * _TABLE_REACH)), 0, last - 1e-9)
        cell = position.astype(np.intp)
        position -= cell
        cell += np.arange(self.dimension) * (last + 1)
        values, steps = self._table
        return values.take(cell) + position * steps.take(cell)

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        rows = []
        for law in self.marginals:
            row = law.from_score(_TABLE_SCORES)
            known = np.isfinite(row)
            rows.append(np.interp(_TABLE_SCORES, _TABLE_SCORES[known], row[known]))
        values = np.concatenate(rows)
        return values, np.diff(values, append=0.0)


def _checked_correlation(value: Any, dimension: int) -> Array:
    matrix = require_finite(as_array(value, "correlation"), "correlation")
    if matrix.shape != (dimension, dimension):
        raise ValueError(
            f"correlation has shape {matrix.shape}. Give a ({dimension}, {dimension}) matrix, "
            "in the order of the inputs."
        )
    expected = matrix.T.copy()
    np.fill_diagonal(expected, 1.0)
    wrong = np.argwhere(np.abs(matrix - expected) > 1e-6)
    if len(wrong):
        raise ValueError(
            f"correlation{wrong[0].tolist()} is {matrix[tuple(wrong[0])]}. "
            "Give a symmetric matrix with ones on its diagonal."
        )
    smallest = np.linalg.eigvalsh(matrix)[0]
    if smallest < 1e-10:
        raise ValueError(
            f"correlation is not positive definite: its smallest eigenvalue is {smallest:.3g}. "
            "Weaken the strongest correlations, or drop an input that the others determine."
        )
    return matrix
