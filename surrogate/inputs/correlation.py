"""Correlations as they are measured, turned into those of the normal scores that a Gaussian copula needs.

Pearson's is the Nataf transform. If two inputs have the coefficients a_k and b_k in the orthonormal Hermite
polynomials of their scores, and the scores have correlation rho, their covariance is sum a_k b_k rho^k
(Mehler's formula). That is solved for rho.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.polynomial import polynomial
from scipy import stats

from ..arrays import Array, as_array, require_finite
from .discrete import Atoms
from .marginal import Marginal

KINDS = {"normal": "normal scores", "pearson": "Pearson", "spearman": "Spearman", "kendall": "Kendall"}

_TERMS = 400  # a smooth distribution needs about 20, and a discrete one needs them all
_GRID = np.linspace(-12, 12, 1201)  # 15 points to a wave of the last polynomial


def checked_matrix(value: Any, dimension: int, what: str = "correlation") -> Array:
    matrix = require_finite(as_array(value, what), what)
    if matrix.shape != (dimension, dimension):
        raise ValueError(
            f"{what} has shape {matrix.shape}. Give a ({dimension}, {dimension}) matrix, "
            "in the order of the inputs."
        )
    expected = matrix.T.clip(-1, 1)
    np.fill_diagonal(expected, 1.0)
    wrong = np.argwhere(np.abs(matrix - expected) > 1e-6)
    if len(wrong):
        raise ValueError(
            f"{what}{wrong[0].tolist()} is {matrix[tuple(wrong[0])]}. "
            "Give a symmetric matrix with ones on its diagonal, and the rest between -1 and 1."
        )
    return matrix


def require_positive_definite(matrix: Array, what: str = "correlation") -> Array:
    smallest = np.linalg.eigvalsh(matrix)[0]
    if smallest < 1e-10:
        raise ValueError(
            f"{what} is not positive definite: its smallest eigenvalue is {smallest:.3g}. "
            "Weaken the strongest correlations, or drop an input that the others determine. "
            "For one quantity at many places, use RandomField(points, law, kernel=matrix)."
        )
    return matrix


def of_scores(matrix: Array, kind: str, laws: Sequence[Marginal], names: Sequence[str]) -> Array:
    """The correlation of the normal scores that gives the inputs `matrix`, which is of this kind."""
    pairs = np.argwhere(np.triu(matrix, 1))
    if kind == "normal" or not len(pairs):
        return matrix
    if kind == "pearson":
        scores, hard = matrix.copy(), pairs
    else:
        scores = np.sin(np.pi / 2 * matrix) if kind == "kendall" else 2 * np.sin(np.pi / 6 * matrix)
        hard = pairs[np.array([law.discrete for law in laws])[pairs].any(axis=1)]  # ties spoil the formulas
    if len(hard) and kind == "kendall":
        raise ValueError(
            f"One of {names[hard[0, 0]]!r} and {names[hard[0, 1]]!r} is discrete, and Kendall's tau has "
            'several meanings where there are ties. Give correlation_kind "spearman" or "pearson".'
        )
    if len(hard):
        first, second = hard.T
        seen = {j: _ranks(laws[j]) if kind == "spearman" else laws[j] for j in np.unique(hard)}
        scores[first, second] = scores[second, first] = _nataf(matrix[first, second], hard, seen, names, kind)
    np.fill_diagonal(scores, 1.0)
    return require_positive_definite(scores, f"Turned into that of normal scores, the {KINDS[kind]} matrix")


def _ranks(law: Marginal) -> Marginal:
    """Spearman's correlation is Pearson's of the ranks, where tied values share their middle one."""
    if not law.atoms:
        return Marginal(stats.uniform())
    kept = law.atoms.masses > 1e-14  # rarer values have the same rank to the last digit
    masses = law.atoms.masses[kept] / law.atoms.masses[kept].sum()
    return Marginal(stats.rv_discrete(values=(np.cumsum(masses) - masses / 2, masses)))


def _nataf(wanted: Array, pairs: Any, laws: dict[int, Marginal], names: Sequence[str], kind: str) -> Array:
    table = np.zeros((len(names), _TERMS + 1))
    for j, law in laws.items():
        table[j, 1:] = _of_steps(law.atoms) if law.atoms else _of_curve(law, names[j])
    table = table[:, : 1 + np.flatnonzero(np.abs(table).max(axis=0) > 1e-6)[-1]]
    series = (table[pairs[:, 0]] * table[pairs[:, 1]]).T
    summed = polynomial.polyval(np.array([-1.0, 1.0]), series).T  # (2, pairs)
    ends = summed.copy()
    for place, (i, j) in enumerate(pairs):
        if (a := laws[i].atoms) and (b := laws[j].atoms):
            ends[:, place] = _in_step(a, b, -1), _in_step(a, b, 1)
    for place in np.flatnonzero((wanted <= ends[0]) | (wanted >= ends[1]))[:1]:
        (i, j), (low, high) = pairs[place], ends[:, place]
        raise ValueError(
            f"The {KINDS[kind]} correlation of {names[i]!r} and {names[j]!r} is {wanted[place]:g}, which "
            f"their distributions cannot have. Give one between {low:.4g} and {high:.4g}."
        )
    rho, rest = np.zeros(len(pairs)), np.where(wanted < 0, *(ends - summed))
    for halving in range(1, 45):
        # The terms left out of the series matter only next to -1 and 1, where their sum is known.
        reached = polynomial.polyval(rho, series, tensor=False) + rest * np.abs(rho) ** (3 * _TERMS)
        rho += np.sign(wanted - reached) / 2**halving
    return rho


def _hermite_sums(z: Array, weights: Array) -> Array:
    """sum weights * h_k(z) * phi(z) for k from 0 to `_TERMS`."""
    before, now, sums = np.zeros(len(z)), stats.norm.pdf(z), np.empty(_TERMS + 1)
    for k in range(_TERMS + 1):
        sums[k] = weights @ now
        before, now = now, (z * now - np.sqrt(k) * before) / np.sqrt(k + 1)
    return sums


def _of_curve(law: Marginal, name: str) -> Array:
    """The coefficients from k = 1 on, for a variance of 1."""
    with np.errstate(all="ignore"):
        x = (law.from_score(_GRID) - law.from_score(np.zeros(1))) / law.spread
    known = np.isfinite(x)
    z, x = _GRID[known], x[known]
    weights = stats.norm.pdf(z) / stats.norm.pdf(z).sum()
    parts = weights * (x - weights @ x) ** 2
    if not max(parts[0], parts[-1]) < 1e-7 * parts.sum():
        raise ValueError(
            f"Input {name!r} has tails too heavy for a variance, and so for a Pearson correlation. "
            'Give its rank correlation, with correlation_kind "spearman".'
        )
    return _hermite_sums(z, x * (_GRID[1] - _GRID[0]))[1:] / np.sqrt(parts.sum())


def _of_steps(atoms: Atoms) -> Array:
    """Likewise, and exactly: a step of 1 at c has the coefficients h_(k-1)(c) phi(c) / sqrt(k)."""
    return _hermite_sums(atoms.cuts, np.diff(_standardised(atoms)))[:-1] / np.sqrt(np.arange(1, _TERMS + 1))


def _standardised(atoms: Atoms) -> Array:
    centred = atoms.values - atoms.masses @ atoms.values
    return centred / np.sqrt(atoms.masses @ centred**2)


def _in_step(a: Atoms, b: Atoms, sign: int) -> float:
    """The correlation of two discrete inputs that have the same score, or opposite ones."""
    edges = np.unique(np.concatenate([[-40, 40], a.cuts, sign * b.cuts]))
    middles = (edges[:-1] + edges[1:]) / 2
    first = _standardised(a)[np.searchsorted(a.cuts, middles)]
    second = _standardised(b)[np.searchsorted(b.cuts, sign * middles)]
    return float(np.diff(stats.norm.cdf(edges)) @ (first * second))
