"""How the user says that inputs depend on each other: a correlation of some kind, and copulas."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from surrogate.arrays import Array, as_number
from surrogate.choices import require_choice
from surrogate.inputs import InputSpace, Marginal
from surrogate.inputs.copulas import Copula, Group
from surrogate.inputs.correlation import KINDS, checked_matrix, of_scores

from .labels import match_labels


@dataclass(frozen=True, eq=False)
class Dependence:
    """As stated, so that it can be printed, stored, and applied to other distributions."""

    matrix: Array | None  # (d, d)
    kind: str
    copulas: tuple[Copula, ...]

    @classmethod
    def of(cls, names: Sequence[str], correlation: Any, kind: Any, copula: Any) -> "Dependence":
        kind = require_choice(str(kind).lower(), KINDS, "kind of correlation")
        matrix = None if correlation is None else _matrix(list(names), correlation)
        copulas = tuple(copula) if isinstance(copula, list | tuple) else () if copula is None else (copula,)
        correlated = np.count_nonzero(matrix, axis=0) > 1 if matrix is not None else [False] * len(names)
        taken = {name: "the correlation" for name, flag in zip(names, correlated, strict=True) if flag}
        for one in copulas:
            if not isinstance(one, Copula):
                raise ValueError(
                    f"copula is {one!r}. Give Copula('gumbel', inputs=[...], tau=0.5), or a list."
                )
            for name in one.inputs:
                if require_choice(name, names, "input in a copula") in taken:
                    raise ValueError(
                        f"Input {name!r} is in a {one.family} copula and in {taken[name]}. Keep one, or put "
                        "all these inputs in one Student copula, whose tau may be a matrix."
                    )
                taken[name] = "another"
        return cls(matrix, kind, copulas)

    def join(self, names: Sequence[str], laws: Sequence[Marginal]) -> InputSpace:
        matrix = self.matrix
        if matrix is not None:
            varies = np.array([not law.constant for law in laws])  # so that sd=0 is enough to fix an input
            matrix = np.where(np.outer(varies, varies), matrix, np.eye(len(laws)))
            matrix = of_scores(matrix, self.kind, laws, names)
        groups = [Group.of(one, [names.index(name) for name in one.inputs]) for one in self.copulas]
        return InputSpace(laws, correlation=matrix, groups=groups)


def _matrix(names: list[str], given: Any) -> Array:
    if isinstance(given, Mapping):
        return _of_pairs(names, given)
    is_frame = hasattr(given, "loc") and hasattr(given, "columns")
    labels = match_labels(given, names, "correlation", optional=names) if is_frame else None
    if labels is None:
        return checked_matrix(given, len(names))
    chosen, given = list(labels), given.rename(columns={label: name for name, label in labels.items()})
    if len(chosen) < len(names):
        for label in given.columns:  # it may be a misspelt one of those that are missing
            require_choice(label, names, "input in correlation")
    # Rows without names are in the order of the columns.
    by_row = match_labels(given.T, chosen, "The correlation's index")
    rows = (
        given.rename(index={label: name for name, label in by_row.items()}).index if by_row else given.columns
    )
    matrix, places = np.eye(len(names)), [names.index(name) for name in chosen]
    matrix[np.ix_(places, places)] = checked_matrix(given.set_axis(rows).loc[chosen, chosen], len(chosen))
    return matrix


def _of_pairs(names: list[str], pairs: Mapping[Any, Any]) -> Array:
    matrix = np.eye(len(names))
    for pair, value in pairs.items():
        if not isinstance(pair, tuple) or len(pair) != 2 or pair[0] == pair[1]:
            raise ValueError(
                f"correlation has the key {pair!r}. Give pairs of names, as in {{('a', 'b'): 0.5}}."
            )
        i, j = (names.index(require_choice(name, names, "input in correlation")) for name in pair)
        what = f"The correlation of {pair[0]!r} and {pair[1]!r}"
        if not abs(as_number(value, what)) < 1:
            raise ValueError(f"{what} is {value}. Give a number between -1 and 1.")
        if (other := pairs.get(pair[::-1], value)) != value:
            raise ValueError(f"{what} is given as {value} and as {other}. Keep one.")
        matrix[i, j] = matrix[j, i] = value
    return matrix
