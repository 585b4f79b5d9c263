"""Random fields: one quantity at many points, from a few Karhunen-Loève terms."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, stats
from scipy.spatial import distance

from ..arrays import Array, as_array, as_count, as_number, as_points, require_finite
from ..choices import require_choice
from .marginal import Marginal
from .wrappers import Law, Wrapper

MAX_POINTS = 200_000
_MAX_TERMS = 1000
_ANCHORS = 1500  # with more points the terms are sought among the correlations with this many (Nyström)
_CHUNK = 4096
_ROUNDING = 1e-10  # of the largest eigenvalue: a smaller one is rounding error, and may be negative
_TIED = 1e-6  # eigenvalues this close, as on a square mesh, do not settle their vectors

_KERNELS: dict[str, Callable[[Array], Array]] = {
    "gaussian": lambda h: np.exp(-(h**2)),
    "exponential": lambda h: np.exp(-h),
    "matern32": lambda h: (1 + 3**0.5 * h) * np.exp(-(3**0.5) * h),
    "matern52": lambda h: (1 + 5**0.5 * h + 5 / 3 * h**2) * np.exp(-(5**0.5) * h),
}


class RandomField:
    """A random field with one marginal distribution, discretised by a Karhunen-Loève expansion.

    The values' normal scores are a sum of fixed shapes, each times a standard normal input. The sum is scaled
    so that every point has exactly `law`, although some of the variance is left out.

    Args:
        points: Where values are wanted, such as the centres of a mesh's cells: (m,) or (m, axes).
        law: The distribution of the value at any one point.
        length: The correlation length, in the units of `points`: one number, or one for each axis.
        explained: The least share of the scores' variance that the terms keep, on average over the points.
        kernel: The scores' correlation at h lengths apart: "gaussian", exp(-h^2); "exponential", exp(-h);
            "matern32" or "matern52". Or, with no `length`, an (m, m) covariance, which may be singular.

    Attributes:
        terms: The number of inputs that the field takes.
        explained: The share of the variance that they do keep.
    """

    def __init__(
        self, points: Any, law: Law, *, length: Any = None, explained: float = 0.99, kernel: Any = "gaussian"
    ) -> None:
        self.points, self._marginal = as_points(points, "points"), Marginal(law)
        self.law = self._marginal.law
        if self._marginal.constant:
            raise ValueError(
                "The field's distribution is a constant. Give that number as an input, with no field."
            )
        as_count(len(self.points), "The number of points", most=MAX_POINTS)
        if not 0 < as_number(explained, "explained") <= 1:
            raise ValueError(f"explained is {explained!r}. Give a share above 0 and up to 1, such as 0.99.")
        if isinstance(kernel, str):
            correlate = _KERNELS[require_choice(kernel.lower(), _KERNELS, "kernel")]
            variances, shapes = _on_points(self.points / _lengths(length, self.points.shape[1]), correlate)
        elif length is not None:
            raise ValueError("A covariance matrix has its own correlation length. Leave length out.")
        else:
            variances, shapes = _of_matrix(_correlation(kernel, len(self.points)))
        modes = _leading(variances, shapes, len(self.points), explained)
        kept = (modes**2).sum(axis=1)
        self.terms, self.explained = modes.shape[1], min(1.0, float(kept.mean()))
        self._modes = modes / np.sqrt(kept)[:, None]

    def inputs(self, name: str) -> dict[str, Law]:
        """The terms' coefficients as inputs of a `Problem`: name_1, name_2, ..., the largest first."""
        if not isinstance(name, str) or not name.strip():
            raise ValueError(f"A field is named {name!r}. Give it a name as text.")
        quantiles = self._marginal.from_score(np.array([-4, -1.96, 0, 1.96, 4])).tolist()
        prints = self._modes.T @ _probes(len(self.points), 3) / np.sqrt(len(self.points))
        about = name, len(self.points), self.terms, self.explained
        return {
            f"{name}_{k}": Term(Origin(*about, k, quantiles, row), self)
            for k, row in enumerate(prints.tolist(), 1)
        }

    def values(self, coefficients: Any) -> Array:
        """The field at its points, (m,), for the coefficients (terms,). Rows of them give rows of values."""
        coefficients = require_finite(np.atleast_1d(as_array(coefficients, "coefficients")), "coefficients")
        if coefficients.shape[-1] != self.terms:
            raise ValueError(
                f"coefficients has shape {coefficients.shape}, and the field has {self.terms} terms. "
                f"Give only its part of x, such as x[:{self.terms}] if its inputs come first."
            )
        return self._marginal.from_score(coefficients @ self._modes.T)

    def __repr__(self) -> str:
        kept = f"{self.terms} terms, {self.explained:.2%} of the variance"
        return f"RandomField({len(self.points)} points, {kept})"


@dataclass(frozen=True)
class Origin:
    """Which term of which field an input is. The last two are enough to notice that the field has changed."""

    name: str
    points: int
    terms: int
    explained: float
    number: int  # from 1
    quantiles: list[float]  # of the field's distribution: at -4 sd, 2.5%, 50%, 97.5% and 4 sd
    fingerprint: list[float]  # of the term's shape, against three fixed vectors


class Term(Wrapper):
    """One standard normal coefficient of a field. In a study read from its journal, it has no `field`."""

    _law = stats.norm()

    def __init__(self, origin: Origin, field: RandomField | None = None) -> None:
        self.origin, self.field = origin, field

    def __repr__(self) -> str:
        return f"<term {self.origin.number} of the random field {self.origin.name!r}>"


def _lengths(length: Any, axes: int) -> Array:
    lengths = [as_number(one, "length", positive=True) for one in np.ravel(np.array(length, dtype=object))]
    if len(lengths) not in (1, axes):
        raise ValueError(f"length is {length!r}. Give one number, or one for each of the {axes} axes.")
    return np.array(lengths)


def _correlation(covariance: Any, count: int) -> Array:
    as_count(count, "With a matrix as the kernel, the number of points", most=2 * _ANCHORS)
    matrix = require_finite(as_array(covariance, "kernel"), "kernel")
    if matrix.shape != (count, count) or not (np.diag(matrix) > 0).all():
        raise ValueError(
            f"kernel has shape {matrix.shape}. Give a name, or a ({count}, {count}) covariance whose "
            "diagonal is positive."
        )
    matrix /= np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))
    if np.abs(matrix - matrix.T).max() > 1e-6:
        raise ValueError("kernel is not symmetric. Give a covariance matrix.")
    return matrix


Shapes = Callable[[int], Array]  # the first k terms at every point, (m, k), each scaled by its sd


def _of_matrix(correlation: Array) -> tuple[Array, Shapes]:
    variances, vectors = _eigen(correlation)
    # Rounded entries give small negative eigenvalues. Leaving them out adds this much variance.
    if (excess := variances.sum() / len(correlation) - 1) > 1e-3:
        raise ValueError(
            f"kernel is not a covariance: its negative eigenvalues come to {excess:.2%} of the variance. "
            "Give it more digits, or name a kernel and give its length."
        )
    return variances, lambda k: vectors[:, :k] * np.sqrt(variances[:k])


def _on_points(points: Array, correlate: Callable[[Array], Array]) -> tuple[Array, Shapes]:
    """`points` are in units of the correlation length."""
    if len(points) <= _ANCHORS:
        return _of_matrix(correlate(distance.cdist(points, points)))
    anchors, chunks = _spread_out(points), np.array_split(points, len(points) // _CHUNK + 1)
    sizes, vectors = _eigen(correlate(distance.cdist(anchors, anchors)))
    whitening = vectors / np.sqrt(sizes)
    features = (correlate(distance.cdist(chunk, anchors)) @ whitening for chunk in chunks)
    variances, turn = _eigen(sum(part.T @ part for part in features))

    def shapes(k: int) -> Array:
        weights = whitening @ turn[:, :k]
        return np.vstack([correlate(distance.cdist(chunk, anchors)) @ weights for chunk in chunks])

    return variances, shapes


def _spread_out(points: Array) -> Array:
    gaps, chosen = np.full(len(points), np.inf), [0]
    while len(chosen) < _ANCHORS:
        gaps = np.minimum(gaps, distance.cdist(points[chosen[-1:]], points, "sqeuclidean")[0])
        chosen.append(int((gaps >= (1 - _TIED) * gaps.max()).argmax()))  # so that rounding breaks no tie
    return points[chosen]


def _eigen(matrix: Any) -> tuple[Array, Array]:
    """Those that are more than rounding, largest first."""
    values, vectors = linalg.eigh(matrix)
    real = values > _ROUNDING * values[-1]
    return values[real][::-1], vectors[:, real][:, ::-1]


def _leading(variances: Array, shapes: Shapes, count: int, explained: float) -> Array:
    """The fewest terms, (m, k), that keep `explained` on average, and half of that at every point."""
    shares = np.cumsum(variances) / count
    ends = np.flatnonzero(np.append(variances[1:] < (1 - _TIED) * variances[:-1], True)) + 1  # of the ties
    ends = ends[ends <= _MAX_TERMS]
    enough = ends[shares[ends - 1] >= min(explained, 1 - 1e-7)]
    for size in (*enough[:1], *enough[-1:]):  # the second only if some point keeps too little variance
        modes = shapes(size)
        covered = np.cumsum(modes**2, axis=1).min(axis=0) >= explained / 2
        for end in enough[enough <= size]:
            if covered[end - 1]:
                return np.hstack(
                    [_settled(tie) for tie in np.split(modes[:, :end], ends[ends < end], axis=1)]
                )
    raise ValueError(
        f"The field varies too quickly for {_MAX_TERMS} terms to keep {explained:g} of its variance. Give a "
        "smaller `explained` or a smoother kernel, and check that length is in the units of the points."
    )


def _settled(tie: Array) -> Array:
    """Tied terms with their signs and their mix fixed, so a stored run means one field on any machine."""
    turn, triangle = np.linalg.qr(tie.T @ _probes(*tie.shape))
    return tie @ (turn * np.where(np.diag(triangle) < 0, -1, 1))


def _probes(count: int, columns: int) -> Array:
    """Fixed vectors in no special direction. Their mean is positive, so a field rises with its first term."""
    return np.random.RandomState(0).random_sample((columns, count)).T
