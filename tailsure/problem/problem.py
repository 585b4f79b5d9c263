"""The question: uncertain inputs, and what counts as failure."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from surrogate.arrays import Array, as_array, as_points
from surrogate.choices import require_choice
from surrogate.inputs import Law, Marginal
from surrogate.inputs.conditional import Conditional
from surrogate.inputs.conditioning import joint
from surrogate.inputs.copulas import Copula
from surrogate.inputs.design_variables import domain_of

from ..text.html import Table, notebook_cell
from ..text.units import with_unit
from . import tables
from .axes import Axis
from .dependence import Dependence
from .design_variables import Choices, as_stated, design_variables_of
from .failure import Failure, outputs_in
from .labels import match_labels
from .packing import Packing
from .responses import Responses
from .unpacking import packed
from .values import as_values, unrounded
from .varying import Varying

if TYPE_CHECKING:
    import pandas as pd


class Problem:
    """A reliability problem: the random inputs, and the limit states that define failure.

    Args:
        inputs: A distribution for each input, by name: one of ours, a `Conditional`, any of scipy's, or a
            number for a constant.
        failure: `Above(t)`, `Below(t)` or `Outside(low, high)` for one output, where a limit may be
            an expression of inputs. For several, a dict of these by output name,
            which is a series system. `AllOf`, `AnyOf` and `AtLeast` group them further.
        correlation: A (d, d) matrix in the order of `inputs`, a DataFrame by name, or a dict by pair of
            names. It joins the inputs by a Gaussian copula.
        correlation_kind: What those numbers are: "normal" (the correlations of the inputs' normal scores),
            "pearson", "spearman" or "kendall".
        copula: A `Copula`, or a list of them, on inputs that `correlation` leaves independent.
        units: Text by input or output name, for plots, tables and the report. Nothing is converted.
        title: For plots and the report.
        design_variables: What `Study.optimize` may choose, by input name: a constant's value, or a random
            input's mean. Each is a tuple (low, high), or a list of the values that it may take.
        over: The rows of each output that is an array, by its name; with one output, just its rows. They
            are labels, such as `pandas.Index(years, name="year")`, or only a name if the first run is to
            give the labels. An array fails if any of its rows is beyond its limit.

    Attributes:
        names: The inputs' names, in the order of a point's coordinates. Constants have theirs too.
        outputs: The outputs' names. A sole unnamed output is "y".
        space: The joint distribution, with `to_normal` and `from_normal`.
    """

    def __init__(
        self,
        inputs: Mapping[str, Law],
        failure: Failure,
        *,
        correlation: Any = None,
        correlation_kind: str = "normal",
        copula: Copula | Sequence[Copula] | None = None,
        units: Mapping[str, str] | None = None,
        title: str | None = None,
        design_variables: Mapping[str, Choices] | None = None,
        over: Any = None,
    ) -> None:
        if not isinstance(inputs, Mapping) or not inputs:
            raise ValueError(f"inputs is {inputs!r}. Give a dict such as {{'load': Normal(mean=1, sd=0.1)}}.")
        laws = {name: _checked(name, law) for name, law in inputs.items()}
        self.names = tuple(inputs)
        self._inputs = {name: one.law if isinstance(one, Marginal) else one for name, one in laws.items()}
        self.failure = dict(failure) if isinstance(failure, Mapping) else failure
        self._dependence = Dependence.of(self.names, correlation, correlation_kind, copula)
        self.space = joint(laws, partial(self._dependence.join, self.names))
        self._design_variables = design_variables_of(design_variables, self._inputs, self.space)
        chosen = list(self._design_variables.values())
        self._domain = domain_of(self.space, chosen)
        # Each input's distribution. A constant that is a design variable gets one that spans its range.
        pairs = zip(self.space.marginals, self._domain.marginals, strict=True)
        self._run_laws = tuple(spanning if law.constant else law for law, spanning in pairs)
        # The space that `strategies` works in, and the way between its points and full ones.
        self._varying = Varying.of(self.names, self.space, chosen)
        # What `strategies` models, and the way to it from a run's outputs.
        self._responses = Responses.of(failure, self.names, self.space, self._run_laws, over)
        self.outputs, self.event = self._responses.outputs, self._responses.event
        self.units = _units(units, (*self.names, *self.outputs))
        self.title = None if title is None else _text(title, "title") or None

    def _replace(
        self, *, inputs: Mapping[str, Law] | None = None, failure: Failure | None = None, fixed: bool = False
    ) -> "Problem":
        """This problem with some other distributions, or another failure. A correlation keeps its kind.

        If `fixed`, it has no design variables.
        """
        if not isinstance(inputs, Mapping | None):
            raise ValueError(f"inputs is {inputs!r}. Give a dict of distributions by name.")
        for name in inputs or {}:
            require_choice(name, self.names, "input")
        changed = Problem(
            {**self._inputs, **(inputs or {})},
            self.failure if failure is None else failure,
            correlation=self._dependence.matrix,
            correlation_kind=self._dependence.kind,
            copula=self._dependence.copulas,
            title=self.title,
            design_variables=None if fixed else self.design_variables,
            over=self._over_for(self.failure if failure is None else failure),
        )
        changed.units = {
            name: unit for name, unit in self.units.items() if name in (*self.names, *changed.outputs)
        }
        return changed

    def _over_for(self, failure: Failure) -> dict[str, Axis]:
        return {name: axis for name, axis in self._packing.axes.items() if name in outputs_in(failure)}

    @property
    def _packing(self) -> Packing:
        return self._responses.packing

    def _labelled_as(self, axes: Mapping[str, Axis]) -> "Problem":
        """This problem, with the labels that it left to the first run."""
        if (packing := self._packing.labelled_as(axes)) is self._packing:
            return self
        labelled = copy(self)
        labelled._responses = replace(self._responses, packing=packing)
        return labelled

    @property
    def over(self) -> "Mapping[str, pd.Index]":
        """The labels of each array output's rows, by its name. They are empty until they are known."""
        import pandas as pd

        axes = self._packing.axes
        return MappingProxyType({name: pd.Index(axis.labels, name=axis.name) for name, axis in axes.items()})

    @property
    def inputs(self) -> Mapping[str, Law]:
        """Each input's distribution, by name."""
        return MappingProxyType(self._inputs)

    @property
    def design_variables(self) -> Mapping[str, Choices]:
        """Each design variable's range or values, by name."""
        return MappingProxyType({name: as_stated(one) for name, one in self._design_variables.items()})

    @property
    def correlation(self) -> Array | None:
        """The correlation of the normal scores, (d, d), if there is one. Another kind is turned into this."""
        return self.space.correlation

    @property
    def dimension(self) -> int:
        """The number of inputs, d, constants included."""
        return len(self.names)

    def points(self, x: Any) -> Array:
        """x as checked points, (n, d). A table or dict that names the inputs may have any order.

        It may also leave out the constants, and give cases by name.
        """
        constants = dict(self._varying.constants.values())
        laws = dict(zip(self.names, self.space.marginals, strict=True))
        x = as_points(_in_order(x, self.names, "x", constants, laws), "x", self.dimension)
        return self._varying.checked(unrounded(laws, x))

    def fails(self, y: Any, *, x: Any = None) -> NDArray[np.bool_]:
        """Whether each row of outputs y, (n,) or (n, k) or by name, is a failure.

        If a limit depends on the inputs, give the rows' points as `x`.
        """
        packing, y = packed(self._packing, y, None, "y") if self._packing.axes else (self._packing, y)
        count = packing.width
        y = y if packing.axes else as_array(_in_order(y, self.outputs, "y", {}, {}), "y")
        if count > 1 and y.shape[-1:] != (count,):
            raise ValueError(f"y has shape {y.shape}. Give a column for each of {list(self.outputs)}.")
        y, margins = y.reshape(-1, count), self._responses.margins
        x = self.points(x) if margins and x is not None else np.empty((0, self.dimension))
        if margins and len(x) != len(y):
            raise ValueError(
                f"Failure depends on {margins[0]!r}, so it needs the inputs too. Give x=, with a point for "
                f"each of the {len(y)} rows of y."
            )
        return self._labelled_as(packing.axes)._responses.fails(x, y)

    def __repr__(self) -> str:
        parts, stated = [f"inputs={list(self.names)}", f"failure={self.failure!r}"], self._dependence
        parts += [f"correlation_kind={stated.kind!r}"] * (stated.matrix is not None)
        parts += [f"copula={list(stated.copulas)}"] * bool(stated.copulas)
        parts += [f"design_variables={dict(self.design_variables)}"] * bool(self._design_variables)
        over = {name: axis.name for name, axis in self._packing.axes.items()}
        parts += [f"over={over}"] * bool(over)
        parts += [f"title={self.title!r}"] * bool(self.title)
        return f"Problem({', '.join(parts)})"

    def _repr_html_(self) -> str:
        title = Table([("title", self.title)] if self.title else [])
        return notebook_cell(title, *input_tables(self), failure_table(self))


def input_tables(problem: Problem) -> list[Table]:
    return [
        tables.inputs(problem.names, problem.space, problem.units),
        tables.correlations(problem.names, problem._dependence, problem.correlation),
        tables.copulas(problem._dependence.copulas),
        tables.design_variables(problem._design_variables, problem.units),
    ]


def failure_table(problem: Problem) -> Table:
    return tables.failure(problem._responses, problem.units)


def labelled(problem: Problem, name: str, text: str | None = None) -> str:
    """An input's, output's or margin's name, or `text` in its place, with its unit if it has one."""
    return with_unit(text or name, problem._responses.unit(name, problem.units))


def _checked(name: Any, law: Law) -> Marginal | Conditional:
    if not isinstance(name, str) or not name.strip():
        raise ValueError(f"An input is named {name!r}. Give each one a name as text.")
    try:
        return law if isinstance(law, Conditional) else Marginal(law)
    except ValueError as error:
        raise ValueError(f"Input {name!r}: {error}") from None


def _units(units: Any, names: Sequence[str]) -> dict[str, str]:
    if not isinstance(units, Mapping | None):
        raise ValueError(f"units is {units!r}. Give a dict such as {{{names[0]!r}: 'kN'}}.")
    return {
        require_choice(name, names, "input or output in units"): text
        for name, unit in (units or {}).items()
        if (text := _text(unit, f"The unit of {name!r}"))
    }


def _text(value: Any, what: str) -> str:
    if not isinstance(value, str):
        raise ValueError(f"{what} is {value!r}. Give it as text.")
    return " ".join(value.split())


def _in_order(
    table: Any, names: tuple[str, ...], what: str, defaults: Mapping[str, float], laws: Mapping[str, Marginal]
) -> Any:
    """The columns `names` of a table that labels them. Anything else is in that order already."""
    labels = match_labels(table, names, what, optional=defaults)
    if labels is None:
        return table
    given = {name: as_values(table[label], name, laws.get(name)) for name, label in labels.items()}
    shape = next(iter(given.values())).shape
    return np.column_stack(
        [given[name] if name in given else np.full(shape, defaults[name]) for name in names]
    )
