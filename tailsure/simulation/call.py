"""One call of the user's simulator, and the forms its answer may take."""

import re
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from surrogate.arrays import Array, as_array

from ..errors import NotAFailedRun, RunFailed
from ..problem.failure import SOLE_OUTPUT
from ..problem.labels import match_labels
from ..problem.packing import Packing
from ..problem.unpacking import of_one_run

if TYPE_CHECKING:
    from ..problem import Problem

Simulator = Callable[[Array], Any]


@dataclass(frozen=True, eq=False)
class Outcome:
    """What one run gave. A crashed run has NaN for every output, and its cause in `error`."""

    y: Array  # (k,); with arrays, all their rows too, as the problem's Packing has them
    gradients: Array | None = None  # (k, d), NaN where missing; None unless gradients were asked for
    error: str | None = None
    shapes: Mapping[str, Any] = field(default_factory=dict)  # by output: the table that it was read from
    packing: Packing | None = None  # of y, if the run was made before the problem had all its labels


class Outputs(dict[str, Any]):
    """An external solver's answer, which brings the `shapes` of its tables to the Outcome."""

    def __init__(self) -> None:
        self.shapes: dict[str, Any] = {}


@dataclass(frozen=True)
class Layout:
    """The part of a Problem that a worker needs. It has no distributions, since not all of them pickle."""

    names: tuple[str, ...]
    outputs: tuple[str, ...]
    _packing: Packing = field(compare=False)
    arrays: frozenset[str]

    @classmethod
    def of(cls, problem: "Problem") -> "Layout":
        return cls(problem.names, problem.outputs, problem._packing, frozenset(problem._packing.axes))


Shape: TypeAlias = "Problem | Layout"


def call(problem: Shape, simulator: Simulator, x: Array, *, gradients: bool = False) -> Outcome:
    """Run `simulator` at x, (d,). An exception or an unusable answer is a crashed run; Ctrl-C passes."""
    try:
        answer = simulator(np.array(x, dtype=np.float64))  # a copy, since simulators do scale x in place
    except NotAFailedRun:
        raise
    except RunFailed as error:
        return failed(problem, str(error), gradients=gradients)
    except Exception as error:
        return failed(problem, describe(error), gradients=gradients)
    try:
        outcome = interpret(problem, answer, gradients=gradients)
    except ValueError as error:
        return failed(problem, str(error), gradients=gradients)
    values = answer[0] if gradients and isinstance(answer, tuple) else answer
    return replace(outcome, shapes=values.shapes) if isinstance(values, Outputs) else outcome


def can_kill_its_worker(simulator: object) -> bool:
    """An external solver has a process of its own, so it is never to blame for the loss of a worker."""
    return not getattr(simulator, "_runs_apart", False)


def failed(problem: Shape, cause: str, *, gradients: bool = False) -> Outcome:
    k = len(problem.outputs)
    slopes = np.full((k, len(problem.names)), np.nan) if gradients else None
    return Outcome(np.full(problem._packing.width, np.nan), slopes, cause or "No cause was given.")


def finished(problem: Shape, y: Array, slopes: Array | None, given: Packing | None = None) -> Outcome:
    """The outcome of a run that returned: a crash all the same if an output is NaN or infinite.

    If y is packed as `given`, its rows are put on the problem's. Raises ValueError if they cannot be.
    """
    for place in np.flatnonzero(~np.isfinite(y))[:1]:
        title = (given or problem._packing).titles[place][1]
        return failed(problem, f"Output {title!r} is {y[place]}.", gradients=slopes is not None)
    if given and given.axes:
        packing = problem._packing.labelled_as(given.axes)
        return Outcome(packing.repacked(given, y), packing=packing if problem._packing.unlabelled else None)
    return Outcome(y, None if slopes is None else np.where(np.isfinite(slopes), slopes, np.nan))


def describe(error: BaseException) -> str:
    """An exception's type and message, and the line that raised it."""
    frames = traceback.extract_tb(error.__traceback__)
    place = f" ({frames[-1].filename}, line {frames[-1].lineno})" if len(frames) > 1 else ""
    return f"{type(error).__name__}: {error}{place}"


def interpret(problem: Shape, answer: Any, *, gradients: bool) -> Outcome:
    """A simulator's return value as an Outcome. Raises ValueError if it has none of the accepted forms."""
    if problem._packing.axes:
        given, y = of_one_run(problem._packing, answer, "The simulator's answer")
        return finished(problem, y, None, given)
    if not gradients:
        if isinstance(answer, tuple) and len(answer) == 2 and len(problem.outputs) == 1:
            raise ValueError("The simulator returned a pair. If it is (value, gradient), set gradients=True.")
        return finished(problem, _values(problem, answer), None)
    if isinstance(answer, float) and not np.isfinite(answer):
        return failed(problem, f"The simulator returned {answer}.", gradients=True)
    if not isinstance(answer, tuple | list) or len(answer) != 2:
        raise ValueError(
            f"The simulator returned {answer!r}. With gradients=True, return the pair (value, gradient)."
        )
    return finished(problem, _values(problem, answer[0]), _slopes(problem, answer[1]))


def by_name(value: Any, names: Sequence[str], what: str) -> Any:
    """A dict's or Series' entries in the order of `names`. Anything else is in that order already."""
    labels = match_labels(value, names, what)
    return value if labels is None else [value[labels[name]] for name in names]


def by_input(slopes: Any, names: Sequence[str], what: str) -> Any:
    """`by_name` for derivatives, which may also be labelled as in dy/dx, dy_dx, d(y)/d(x) or dx."""
    if hasattr(slopes, "keys") and not set(names) <= set(slopes.keys()):
        spelt = {
            name: re.compile(rf"(d.+[/_])?d(\({re.escape(name)}\)|_?{re.escape(name)})") for name in names
        }
        found = [
            [label for label in list(slopes.keys()) if spelt[name].fullmatch(str(label))] for name in names
        ]
        if all(len(labels) == 1 for labels in found):
            return [slopes[label] for (label,) in found]
    return by_name(slopes, names, what)


def _numbers(value: Any, what: str) -> Array:
    if value is None or isinstance(value, str | bytes):
        raise ValueError(f"{what} is {value!r}. Return a number.")
    if isinstance(value, tuple | list) and value:
        parts = [_numbers(part, what) for part in value]  # each may be a tensor, or an array of one
        return as_array([part.squeeze() for part in parts], what)
    return as_array(value, what)


def _values(problem: Shape, value: Any) -> Array:
    what, k = "The simulator's answer", len(problem.outputs)
    if isinstance(value, Mapping) and len(value) == 1 and problem.outputs == (SOLE_OUTPUT,):
        value = list(value.values())  # the problem gave its sole output no name to look for
    y = _numbers(by_name(value, problem.outputs, what), what).ravel()
    if y.size == 1 and not np.isfinite(y[0]):
        return np.full(k, y[0])
    if y.size != k:
        raise ValueError(f"{what} has {y.size} numbers. Return {k}, for {list(problem.outputs)}.")
    return y


def _slopes(problem: Shape, gradient: Any) -> Array:
    what, shape = "The simulator's gradient", (len(problem.outputs), len(problem.names))
    if gradient is None:
        return np.full(shape, np.nan)
    if isinstance(gradient, Mapping) and (shape[0] > 1 or set(gradient) == set(problem.outputs)):
        rows = [by_input(row, problem.names, what) for row in by_name(gradient, problem.outputs, what)]
        gradient = [np.full(shape[1], np.nan) if row is None else row for row in rows]
    slopes = _numbers(by_input(gradient, problem.names, what), what)
    if slopes.squeeze().shape != np.empty(shape).squeeze().shape:
        raise ValueError(
            f"{what} has shape {slopes.shape}. Return shape {shape if shape[0] > 1 else shape[1:]}: "
            "for each output, its derivative by each input."
        )
    return slopes.reshape(shape)
