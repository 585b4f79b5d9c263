"""The joint distribution of the inputs, and the map between it and standard normal space."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg

from ..arrays import Array, as_array
from .conditional import Link
from .copulas import Group
from .correlation import checked_matrix, require_positive_definite
from .lookup import Lookup
from .marginal import TABLE_SCORES, Marginal
from .wrappers import Law

_STEP = 1e-5  # of a normal score, in a central difference


class InputSpace:
    """Marginal distributions joined by a Gaussian copula, and by other copulas on `groups` of inputs.

    `correlation` (d, d) is that of the inputs' normal scores; None makes the inputs independent.
    Points are in rows: x in the user's units, u in independent standard normal space.
    """

    def __init__(self, laws: Sequence[Law], *, correlation: Any = None, groups: Sequence[Group] = ()) -> None:
        self.marginals = tuple(law if isinstance(law, Marginal) else Marginal(law) for law in laws)
        self.dimension = len(self.marginals)
        self.groups = tuple(groups)
        # The conditional inputs, each after those that it depends on. Such an input's normal score is that
        # within its conditional distribution, as in the Rosenblatt transformation.
        self._links: tuple[Link, ...] = ()
        self.correlation = self._factor = None
        if correlation is not None:
            self.correlation = require_positive_definite(checked_matrix(correlation, self.dimension))
            self._factor = np.linalg.cholesky(self.correlation)
        self._discrete = [(j, law.atoms) for j, law in enumerate(self.marginals) if law.atoms]

    def _linked(self, links: Iterable[Link]) -> "InputSpace":
        """This new space, with these inputs conditional."""
        self._links = tuple(links)
        return self

    def _replace(self, column: int, law: Marginal) -> "InputSpace":
        """With another marginal for one input. The copula stays, and conditional inputs follow."""
        laws = [law if j == column else own for j, own in enumerate(self.marginals)]
        return InputSpace(laws, correlation=self.correlation, groups=self.groups)._linked(self._links)

    @property
    def independent(self) -> bool:
        return self.correlation is None and not self.groups and not self._links

    @property
    def _joined(self) -> set[int]:
        """The inputs that are in a correlation or a copula."""
        joined = {j for group in self.groups for j in group.columns}
        if self.correlation is not None:
            joined.update(np.flatnonzero(np.count_nonzero(self.correlation, axis=0) > 1).tolist())
        return joined

    @property
    def rare_coordinates(self) -> dict[int, Marginal]:
        """The coordinates of u that each set an independent input with rare values, and those inputs."""
        joined = self._joined
        return {j: law for j, law in enumerate(self.marginals) if law.rare_values and j not in joined}

    def _ancestry(self, columns: Iterable[int]) -> list[int]:
        """These inputs, and all that they are conditional on."""
        found = set(columns)
        for link in reversed(self._links):
            found.update(link.parents.values() if link.column in found else ())
        return sorted(found)

    def subset(self, columns: Sequence[int]) -> "InputSpace":
        """The joint distribution of these inputs alone. Its u draws each one given those before it.

        A conditional input whose parents are left out keeps only its marginal, which is fit for a plot.
        """
        columns = list(columns)
        links = [
            replace(
                link,
                column=columns.index(link.column),
                parents={name: columns.index(j) for name, j in link.parents.items()},
            )
            for link in self._links
            if {link.column, *link.parents.values()} <= set(columns)
        ]
        return InputSpace(
            [self.marginals[j] for j in columns],
            correlation=None if self.correlation is None else self.correlation[np.ix_(columns, columns)],
            groups=[part for group in self.groups if (part := group.within(columns))],
        )._linked(links)

    def scores(self, u: Array) -> Array:
        """Each input's own normal score at the points u."""
        return self._scores(u, quickly=False)

    def _scores(self, u: Array, *, quickly: bool) -> Array:
        if np.shape(u)[-1:] != (self.dimension,):
            raise ValueError(f"u has shape {np.shape(u)}. Give points in rows, (n, {self.dimension}).")
        z = u @ self._factor.T if self._factor is not None else np.array(u, float) if self.groups else u
        for group in self.groups:
            z[..., group.columns] = group.scores(u[..., group.columns], quickly=quickly)
        return z

    def from_scores(self, z: Array) -> Array:
        return self._conditioned(self._each(z), z)

    def _quantiles(self, scores: Sequence[float] | Array) -> Array:
        """Each input's marginal quantiles at these m normal scores, (m, d). A row need not be a point."""
        return self._each(np.outer(scores, np.ones(self.dimension)))

    def _each(self, z: Array) -> Array:
        return np.stack([law.from_score(z[..., j]) for j, law in enumerate(self.marginals)], axis=-1)

    def _conditioned(self, x: Array, z: Array) -> Array:
        """x, with each conditional input set in place from its parents and its column of z, or of u."""
        for link in self._links:
            x[..., link.column] = link.from_score(z[..., link.column], x)
        return x

    def from_normal(self, u: Any) -> Array:
        """The points x, (n, d), that u maps to. A constant ignores its column of u."""
        return self.from_scores(self.scores(as_array(u, "u")))

    def to_normal(self, x: Any) -> Array:
        """The inverse of `from_normal`. Many u give a discrete input's value, and this is the middle one."""
        x = as_array(x, "x")
        z = np.stack([law.to_score(x[..., j]) for j, law in enumerate(self.marginals)], -1)
        for link in self._links:
            z[..., link.column] = link.to_score(x)
        return self.normals(z)

    def normals(self, z: Array) -> Array:
        """The inverse of `scores`."""
        u = (
            np.array(z, float)
            if self._factor is None
            else linalg.solve_triangular(self._factor, z.T, lower=True).T
        )
        for group in self.groups:
            u[..., group.columns] = group.normals(z[..., group.columns])
        return u

    def gradient_to_normal(self, u: Array, gradient: Array) -> Array:
        """Gradients in x, (n, d), as gradients in u."""
        z = self.scores(u)
        slopes = [law.slope(law.from_score(z[:, j]), z[:, j]) for j, law in enumerate(self.marginals)]
        in_scores = gradient * np.stack(slopes, axis=-1)
        if children := [link.column for link in self._links]:
            in_scores[:, children] = 0.0
            for j in self._ancestry(children):
                ahead, behind = (self.from_scores(z + h * np.eye(self.dimension)[j]) for h in (_STEP, -_STEP))
                moves = (ahead - behind)[:, children] / (2 * _STEP)
                in_scores[:, j] += np.where(moves == 0, 0.0, gradient[:, children] * moves).sum(axis=1)
        in_scores[:, [j for j, _ in self._discrete]] = 0.0  # a simulator may well give NaN for these
        in_normals = in_scores if self._factor is None else in_scores @ self._factor
        for group in self.groups:
            jacobian = group.jacobian(u[:, group.columns])
            in_normals[:, group.columns] = np.einsum("ni,nij->nj", in_scores[:, group.columns], jacobian)
        return in_normals

    def from_normal_quickly(self, u: Array) -> Array:
        """`from_normal` read off a table, right to about 1e-5 sd within 8.5 sd and constant beyond.

        Some scipy distributions take milliseconds a point, and a population has 1e5 points. Discrete inputs
        are exact.
        """
        z = self._scores(u, quickly=True)
        x = self._table(z)
        for j, atoms in self._discrete:
            x[..., j] = atoms.from_score(z[..., j])
        return self._conditioned(x, z)

    @cached_property
    def _table(self) -> Lookup:
        return Lookup(TABLE_SCORES[-1], np.array([law.table for law in self.marginals]))
