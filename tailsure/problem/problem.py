"""The question: uncertain inputs, and what counts as failure."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from strategies.events import excess
from surrogate.arrays import Array, as_array, as_points
from surrogate.inputs import InputSpace, Marginal
from surrogate.laws import Law

from ..text.html import Table, notebook_cell
from . import tables
from .failure import Failure, compile_failure


class Problem:
    """Uncertain inputs and a failure event.

    Args:
        inputs: A law for each input, by name: one of ours, or any continuous scipy law.
        failure: `Above(t)`, `Below(t)` or `Outside(low, high)` for one output. For several, a dict of these
            by output name, where any one fails the part; `AllOf` groups those that must fail together.
        correlation: The (d, d) correlation of a Gaussian copula, in the order of `inputs` or as a DataFrame.

    Attributes:
        names: The inputs' names, in the order of a point's coordinates.
        outputs: The outputs' names. A sole unnamed output is "y".
        space: The joint law, with `to_normal` and `from_normal`.
    """

    def __init__(self, inputs: Mapping[str, Law], failure: Failure, *, correlation: Any = None) -> None:
        if not isinstance(inputs, Mapping) or not inputs:
            raise ValueError(f"inputs is {inputs!r}. Give a dict such as {{'load': Normal(mean=1, sd=0.1)}}.")
        for name, law in inputs.items():
            if not isinstance(name, str) or not name.strip():
                raise ValueError(f"An input is named {name!r}. Give each one a name as text.")
            try:
                Marginal(law)
            except ValueError as error:
                raise ValueError(f"Input {name!r}: {error}") from None
        self._inputs = dict(inputs)
        self.failure = dict(failure) if isinstance(failure, Mapping) else failure
        self.names = tuple(inputs)
        self.outputs, self.event = compile_failure(failure)
        if hasattr(correlation, "loc") and set(self.names) <= set(getattr(correlation, "columns", [])):
            # Rows without names are in the order of the columns.
            rows = correlation.index if set(self.names) <= set(correlation.index) else correlation.columns
            correlation = correlation.set_axis(rows).loc[list(self.names), list(self.names)]
        self.space = InputSpace(list(inputs.values()), correlation=correlation)

    @property
    def inputs(self) -> Mapping[str, Law]:
        """Each input's law, by name."""
        return MappingProxyType(self._inputs)

    @property
    def correlation(self) -> Array | None:
        """The copula's correlation, (d, d), if there is one."""
        return self.space.correlation

    @property
    def dimension(self) -> int:
        """The number of inputs, d."""
        return len(self.names)

    def points(self, x: Any) -> Array:
        """x as checked points, (n, d). A table or dict that names the inputs may have any order."""
        return as_points(_in_order(x, self.names, "x"), "x", self.dimension)

    def fails(self, y: Any) -> NDArray[np.bool_]:
        """Whether each row of outputs y, (n,) or (n, k) or by name, is a failure."""
        y, count = as_array(_in_order(y, self.outputs, "y"), "y"), len(self.outputs)
        if count > 1 and y.shape[-1:] != (count,):
            raise ValueError(f"y has shape {y.shape}. Give a column for each of {list(self.outputs)}.")
        return excess(self.event, y.reshape(-1, count)) > 0

    def __repr__(self) -> str:
        return f"Problem(inputs={list(self.names)}, failure={self.failure!r})"

    def _repr_html_(self) -> str:
        return notebook_cell(*input_tables(self), failure_table(self))


def input_tables(problem: Problem) -> list[Table]:
    return [
        tables.inputs(problem.inputs, problem.space),
        tables.correlations(problem.names, problem.correlation),
    ]


def failure_table(problem: Problem) -> Table:
    return tables.failure(problem.outputs, problem.event)


def _in_order(table: Any, names: tuple[str, ...], what: str) -> Any:
    """The columns `names` of a table that labels them. Anything else is in that order already."""
    labels = list(table.keys() if hasattr(table, "keys") else getattr(table, "columns", []))
    if not (isinstance(table, Mapping) or any(label in names for label in labels)):
        return table
    if missing := [name for name in names if name not in labels]:
        raise ValueError(f"{what} has no column {missing[0]!r}. Give one for each of {list(names)}.")
    return np.column_stack([as_array(table[name], name) for name in names])
