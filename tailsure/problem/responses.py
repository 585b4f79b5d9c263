"""The quantities that the failure event is on. `strategies` sees only these, in place of the outputs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from strategies.events import Event, Limit, excess
from strategies.state import Rows
from surrogate.arrays import Array
from surrogate.choices import require_choice
from surrogate.expressions import Expression, number_or_expression
from surrogate.inputs import InputSpace, Marginal
from surrogate.inputs.conditioning import CHECKED_TO, far_and_near

from .axes import Axis
from .failure import Failure, RowLimits, Threshold, compile_failure, outputs_in
from .packing import Packing

_STEP = 1e-5  # of an input's spread, in a central difference
Value = TypeVar("Value")


@dataclass(frozen=True)
class Response:
    """An output; or, if its `limit` varies with the inputs, its margin: the output minus that limit.

    Of an array it is the worst row: the greatest if `side` is 1, and the least if it is -1.
    """

    output: int
    limit: Expression | None = None
    side: int = 0
    levels: tuple[float, ...] = ()  # a limit for each row, which makes it a margin too


@dataclass(frozen=True, eq=False)
class Responses:
    """With no margin or array among them, they are the outputs in their order."""

    columns: tuple[Response, ...]
    event: Event  # on `columns`
    packing: Packing
    typical_limits: tuple[tuple[float, ...], ...]  # of each output, at the median point
    inputs: tuple[str, ...]
    laws: Sequence[Marginal]  # of each input over the runs

    @classmethod
    def of(
        cls, failure: Failure, inputs: tuple[str, ...], space: InputSpace, laws: Sequence[Marginal], over: Any
    ) -> "Responses":
        columns: list[Response] = []
        typical: dict[str, list[float]] = {}
        axes = _axes(over, failure)

        def limit(output: str, stated: Threshold, sign: int) -> tuple[Limit, float | Array]:
            where = f"The limit of {output!r}"
            levels = _row_levels(stated, axes.get(output), where) if isinstance(stated, RowLimits) else ()
            stated = float(np.median(levels)) if isinstance(stated, RowLimits) else stated
            level, varying = _level(number_or_expression(stated, inputs, where), inputs, space, laws, where)
            typical.setdefault(output, []).append(level)
            column = Response(list(typical).index(output), varying, sign * (output in axes), levels)
            if column not in columns:
                columns.append(column)
            threshold = 0.0 if varying or levels else level
            return Limit(columns.index(column), threshold, sign), np.array(levels) if levels else level

        event, outputs = compile_failure(failure, limit), tuple(typical)
        sides = {name: sum({one.side for one in columns if outputs[one.output] == name}) for name in axes}
        packing = Packing(outputs, axes, sides)
        found = cls(tuple(columns), event, packing, tuple(map(tuple, typical.values())), inputs, laws)
        if twice := [name for name in found.names if found.names.count(name) > 1]:
            raise ValueError(f"{twice[0]!r} names both an output and another's margin. Rename the output.")
        return found

    @property
    def outputs(self) -> tuple[str, ...]:
        return self.packing.outputs

    @cached_property
    def names(self) -> tuple[str, ...]:
        """A margin's is such as "stress - strength". An array with limits on both sides has "max(sag)"."""

        def name(one: Response) -> str:
            text = self.outputs[one.output] + (" - limit" if one.levels else _minus(one.limit))
            both = one.side and not self.packing.sides[self.outputs[one.output]]
            return f"{'max' if one.side > 0 else 'min'}({text})" if both else text

        return tuple(map(name, self.columns))

    @property
    def margins(self) -> list[str]:
        return [name for name, one in zip(self.names, self.columns, strict=True) if one.limit]

    @property
    def in_limits(self) -> set[str]:
        """The inputs that matter to failure even if the simulator ignores them."""
        return {name for one in self.columns if one.limit for name in one.limit.names}

    def values(self, x: Array, y: Array) -> Array:
        """(n, m) from full points x (n, d) and packed outputs y. A run that lacks a value is all NaN."""
        if not (self.margins or self.packing.axes):
            return y
        values = np.column_stack([self._rows(one, x, y).worst for one in self.columns])
        return np.where(np.isfinite(values).all(axis=1, keepdims=True), values, np.nan)

    def arrays(self, x: Array, y: Array) -> dict[int, Rows]:
        """The rows behind each of `values` that is the worst of an array."""
        return {number: self._rows(one, x, y) for number, one in enumerate(self.columns) if one.side}

    def _rows(self, column: Response, x: Array, y: Array) -> Rows:
        values = y[:, self.packing.places[self.outputs[column.output]]]
        if column.limit or column.levels:
            values = values - (column.levels or np.reshape(self._limit_at(column, x), (-1, 1)))
        return Rows(values, column.side or 1)

    def gradients(self, x: Array, of_outputs: Array) -> Array:
        """(n, m, d) from the outputs' gradients (n, k, d)."""
        if not self.margins:
            return of_outputs
        slopes = of_outputs[:, [one.output for one in self.columns]]
        for number, one in enumerate(self.columns):
            for j in map(self.inputs.index, one.limit.names if one.limit else ()):
                step = _STEP * self.laws[j].spread * (np.arange(len(self.inputs)) == j)
                with np.errstate(all="ignore"):  # a constant's is not used
                    slopes[:, number, j] -= (
                        self._limit_at(one, x + step) - self._limit_at(one, x - step)
                    ) / (2 * step[j])
        return np.where(np.isfinite(slopes), slopes, np.nan)

    def fails(self, x: Array, y: Array) -> NDArray[np.bool_]:
        return excess(self.event, self.values(x, y)) > 0

    def number(self, name: str | None) -> int:
        """The column that a user names with output=. An output is never taken to mean its margin."""
        names = self.names
        if name is None and len(self.outputs) > 1:
            raise ValueError(f"The problem has outputs {list(self.outputs)}. Name one, with output=.")
        name = self.outputs[0] if name is None else name
        if name in self.outputs and name not in names:
            own = [names[k] for k, one in enumerate(self.columns) if self.outputs[one.output] == name]
            if name in self.packing.axes:
                raise ValueError(f"Of the array {name!r}, the study models {own}. Name one, with output=.")
            margin = own[0]
            raise ValueError(
                f"The limit of {name!r} depends on the inputs, so the study models the margin {margin!r} "
                f"and not {name!r} itself. Ask about the output {margin!r}, or give {name!r} a fixed limit "
                "with what_if."
            )
        return names.index(require_choice(name, names, "output"))

    def with_output(self, name: str | None) -> tuple["Responses", int]:
        """These, with a column for the output `name` itself if they lack one; and the column of `name`."""
        plain = (Response(k) for k, output in enumerate(self.outputs) if output not in self.packing.axes)
        lacking = (one for one in plain if one not in self.columns)
        widened = replace(self, columns=(*self.columns, *lacking))
        return widened, widened.number(name)

    def from_outputs(self, values: Sequence[Value]) -> tuple[Value, ...]:
        """One for each column, from one for each output, as for the noise."""
        return tuple(values[one.output] for one in self.columns)

    def by_output(self, values: Sequence[Value]) -> dict[str, Value]:
        """The inverse of `from_outputs`, by name."""
        return {self.outputs[one.output]: value for one, value in zip(self.columns, values, strict=True)}

    def unit(self, name: str, units: Mapping[str, str]) -> str | None:
        """The unit of an input, an output or a margin."""
        return units.get(
            self.outputs[self.columns[self.names.index(name)].output] if name in self.names else name
        )

    def _limit_at(self, column: Response, x: Array) -> Array | float:
        if column.limit is None:
            return 0.0
        return column.limit({name: x[:, self.inputs.index(name)] for name in column.limit.names})


def _axes(over: Any, failure: Failure) -> dict[str, Axis]:
    if over is None:
        return {}
    names = outputs_in(failure)
    if not isinstance(over, Mapping) and len(names) > 1:
        raise ValueError(f"There are the outputs {names}. Give over as a dict, for those that are arrays.")
    given = over if isinstance(over, Mapping) else dict.fromkeys(names, over)
    return {
        require_choice(name, names, "output in over"): Axis.of(labels, f"over[{name!r}]")
        for name, labels in given.items()
    }


def _row_levels(stated: RowLimits, axis: Axis | None, where: str) -> tuple[float, ...]:
    if axis is None or not axis.labels:
        raise ValueError(
            f"{where} has {len(stated.levels)} numbers. Give one, or state the rows' labels in over."
        )
    if len(stated.levels) != len(axis.labels):
        raise ValueError(
            f"{where} has {len(stated.levels)} numbers. Give one, or {len(axis.labels)} for its rows."
        )
    by_label = dict(zip(stated.labels or axis.labels, stated.levels, strict=False))
    if lacking := [label for label in axis.labels if label not in by_label]:
        raise ValueError(f"{where} has none for {axis.name} {lacking[0]!r}. Give one for each label.")
    return tuple(by_label[label] for label in axis.labels)


def _minus(limit: Expression | None) -> str:
    if limit is None:
        return ""
    text = " ".join(limit.text.split())
    return f" - ({text})" if "+" in text or "-" in text else f" - {text.replace('`', '')}"


def _level(
    limit: float | Expression,
    inputs: tuple[str, ...],
    space: InputSpace,
    laws: Sequence[Marginal],
    where: str,
) -> tuple[float, Expression | None]:
    """The limit at the median point, and the limit itself if it varies."""
    if not isinstance(limit, Expression):
        return limit, None
    used = [inputs.index(name) for name in limit.names]
    needed = space._ancestry(used)
    x = far_and_near(space.subset(needed))[:, [needed.index(j) for j in used]]
    levels = limit(dict(zip(limit.names, x.T, strict=True)))
    if not (known := np.isfinite(levels)).all():
        point = " and ".join(
            f"{name} = {value:.6g}" for name, value in zip(limit.names, x[known.argmin()], strict=True)
        )
        raise ValueError(
            f"{where}, {limit.text}, has no value where {point}. It must have one while each input is within "
            f"{CHECKED_TO:g} sd. Bound it with max or min, or give the input a distribution that "
            "stays in range."
        )
    return float(levels[0]), None if all(laws[j].constant for j in used) else limit
