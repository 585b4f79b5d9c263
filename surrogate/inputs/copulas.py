"""Copulas on groups of inputs, for those that reach their extremes together."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array, as_number
from ..choices import require_choice
from .archimedean import Archimedean, Clayton, Frank, Gumbel, frank_tau, frank_theta
from .correlation import checked_matrix, require_positive_definite
from .student import Student

_FAMILIES = ("student", "gumbel", "clayton", "frank")
_OWN_TAIL = {"gumbel": "upper", "clayton": "lower"}
_LEAST_TAU, _MOST_TAU = 1e-4, 0.98  # outside these, the inputs may as well be independent or one
_MOST_INPUTS = 20  # of a Gumbel or Frank copula, whose cost grows as their square
_BLOCK = 4096
_NUDGE = 1e-5  # central differences are then right to about 1e-9


class Copula:
    """How a group of inputs depend on each other, where a correlation would make joint extremes too rare.

    Args:
        family: "gumbel" (they are high together), "clayton" (low together), "student" (extreme together,
            either way) or "frank" (dependent in the middle, and not in the tails).
        inputs: The names of two or more inputs; at most 20 for "gumbel" and "frank".
        tau: Kendall's tau of each pair, up to 0.98. It may be negative for "student", and for "frank" on two
            inputs. For "student" it may be a matrix.
        theta: In place of `tau`, the family's own parameter. For "student" that is the correlation.
        df: The degrees of freedom of "student", 1 or more. The fewer, the more often extremes coincide.
        tail: "upper" or "lower", to have the joint extremes of "gumbel" or "clayton" in that tail.
    """

    def __init__(
        self,
        family: str,
        inputs: Sequence[str],
        *,
        tau: Any = None,
        theta: Any = None,
        df: float | None = None,
        tail: str | None = None,
    ) -> None:
        family = str(family).lower()
        self.family = require_choice("student" if family == "t" else family, _FAMILIES, "copula")
        self.inputs = _checked_names(inputs, self.family)
        if (tau is None) == (theta is None):
            raise ValueError("Give the copula's strength as tau, Kendall's, or as theta, but not as both.")
        if (df is None) == (self.family == "student"):
            raise ValueError(f"df is {df!r}. Give it for a Student copula, such as df=4, and for no other.")
        if tail is not None and self.family not in _OWN_TAIL:
            raise ValueError(f"tail is {tail!r}, but a {family} copula has both tails alike. Leave it out.")
        self.df = None if df is None else as_number(df, "df")
        if self.df is not None and self.df < 1:
            raise ValueError(f"df is {df!r}. Give 1 or more.")
        own = _OWN_TAIL.get(self.family)
        self.tail = own if tail is None else require_choice(tail, ("upper", "lower"), "tail")
        self._given = "theta" if tau is None else "tau"  # the other is rounded
        both: tuple[Any, Any] = self._elliptical(tau, theta) if self.df else self._archimedean(tau, theta)
        self.tau, self.theta = both

    def _elliptical(self, tau: Any, theta: Any) -> tuple[Any, Any]:
        what, size, given = self._given, len(self.inputs), theta if tau is None else tau
        value: Any = as_number(given, what) if np.isscalar(given) else checked_matrix(given, size, what)
        if np.abs(value).max() > 1:
            raise ValueError(f"{what} is {given!r}. Give a number between -1 and 1.")
        if tau is None:
            tau, theta = 2 / np.pi * np.arcsin(value), value
        else:
            tau, theta = value, np.sin(np.pi / 2 * value)
        require_positive_definite(_filled(theta, len(self.inputs)), "The Student copula's correlation")
        return tau, theta

    def _archimedean(self, tau: Any, theta: Any) -> tuple[float, float]:
        family = self.family
        if tau is None:
            theta = as_number(theta, "theta")
            if family == "frank":
                tau = frank_tau(theta)
            else:
                tau = 0.0 if theta <= 0 else 1 - 1 / theta if family == "gumbel" else theta / (theta + 2)
        tau, signed = as_number(tau, "tau"), family == "frank" and len(self.inputs) == 2
        if not _LEAST_TAU <= (abs(tau) if signed else tau) <= _MOST_TAU:
            given = f"tau is {tau:g}" if theta is None else f"theta is {theta:g}"
            raise ValueError(
                f"{given}, and this copula takes a tau from {_LEAST_TAU} to {_MOST_TAU}"
                f"{', or its negative' if signed else ''}. Leave independent inputs out of it, and for two "
                'that move against each other use "student" or "frank".'
            )
        if theta is None:
            theta = (
                frank_theta(tau) if family == "frank" else (1 if family == "gumbel" else 2 * tau) / (1 - tau)
            )
        return tau, theta

    def __repr__(self) -> str:
        extras = f", df={self.df:g}" if self.df else f", tail={self.tail!r}" if self.tail else ""
        return f"Copula({self.family!r}, {list(self.inputs)}, tau={np.round(self.tau, 6).tolist()}{extras})"


def _checked_names(inputs: Any, family: str) -> tuple[str, ...]:
    names = tuple(inputs) if hasattr(inputs, "__iter__") and not isinstance(inputs, str) else ()
    if not all(isinstance(name, str) for name in names) or not 2 <= len(set(names)) == len(names):
        raise ValueError(f"A copula's inputs are {inputs!r}. Give a list of two or more names, each once.")
    if family in ("gumbel", "frank") and len(names) > _MOST_INPUTS:
        raise ValueError(
            f"A {family} copula has {len(names)} inputs, and takes at most {_MOST_INPUTS}. "
            'Use "student" or "clayton", or model their common cause as an input.'
        )
    return names


def _filled(value: Any, size: int) -> Any:
    return np.where(np.eye(size), 1.0, value) if np.isscalar(value) else value


@dataclass(frozen=True, eq=False)
class Group:
    """A copula on some columns of a point. Its methods take and give those columns alone, (..., k)."""

    columns: list[int]
    joint: Archimedean | Student
    signs: Array  # (k,), -1 for an input whose tails are swapped

    @classmethod
    def of(cls, copula: Copula, columns: Sequence[int]) -> "Group":
        signs = np.full(len(columns), 1.0 if copula.tail == _OWN_TAIL.get(copula.family) else -1.0)
        if copula.df:
            return cls(list(columns), Student(_filled(copula.theta, len(columns)), copula.df), signs)
        signs[-1] *= np.sign(copula.theta)
        family: Any = {"gumbel": Gumbel, "clayton": Clayton, "frank": Frank}[copula.family]
        return cls(list(columns), family(abs(copula.theta)), signs)

    def within(self, columns: list[int]) -> "Group | None":
        """What is left of it in a point that has only `columns`, drawn in their order."""
        kept = [self.columns.index(column) for column in columns if column in self.columns]
        if len(kept) < 2:
            return None
        joint = self.joint
        if isinstance(joint, Student):
            joint = Student(joint.correlation[np.ix_(kept, kept)], joint.df)
        return Group([columns.index(self.columns[place]) for place in kept], joint, self.signs[kept])

    def scores(self, u: Array, *, quickly: bool = False) -> Array:
        rows = (u * self.signs).reshape(-1, len(self.columns))
        # A copula works column by column, which is faster on blocks that stay in the processor's cache.
        blocks = map(np.asfortranarray, np.array_split(rows, len(rows) // _BLOCK + 1))
        scores = np.concatenate([self.joint.scores(block, quickly=quickly) for block in blocks])
        return scores.reshape(u.shape) * self.signs

    def normals(self, z: Array) -> Array:
        rows = (z * self.signs).reshape(-1, len(self.columns))
        return self.joint.normals(rows).reshape(z.shape) * self.signs

    def jacobian(self, u: Array) -> Array:
        """dz_i/du_j at points (n, k): (n, k, k)."""
        nudges = _NUDGE * np.eye(len(self.columns))
        slopes = [(self.scores(u + nudge) - self.scores(u - nudge)) / (2 * _NUDGE) for nudge in nudges]
        return np.stack(slopes, axis=-1)
