"""Design variables as users state them: a range or a list of values, by input name."""

import math
from collections.abc import Mapping, Sequence, Set
from typing import Any

import numpy as np

from surrogate.arrays import as_count, as_number
from surrogate.choices import require_choice
from surrogate.expressions import Expression
from surrogate.inputs import InputSpace, Law
from surrogate.inputs.conditional import Conditional
from surrogate.inputs.design_variables import DesignVariable
from surrogate.inputs.fields import Term

MAX_DESIGN_VARIABLES, MAX_VALUES = 20, 1000

Choices = tuple[float, float] | Sequence[float] | Set[float]


def design_variables_of(
    stated: Any, inputs: Mapping[str, Law], space: InputSpace
) -> dict[str, DesignVariable]:
    """In the order of the inputs. Raises ValueError unless a study could vary each one."""
    if not isinstance(stated, Mapping | None):
        raise ValueError(f"design_variables is {stated!r}. Give a dict such as {{'width': (150, 350)}}.")
    if not stated:
        return {}
    as_count(len(stated), "The number of design variables", most=MAX_DESIGN_VARIABLES)
    for name in stated:
        require_choice(name, list(inputs), "input in design_variables")
    if all(law.discrete for law in space.marginals):
        raise ValueError(
            "design_variables is given, but no input has a continuous distribution, so p moves in steps that "
            "a search cannot follow. Give one input a continuous distribution."
        )
    found = {}
    for axis, name in enumerate(inputs):
        if name in stated:
            try:
                _require_free(name, inputs)
                found[name] = _checked(DesignVariable(axis, space.marginals[axis], *_choices(stated[name])))
            except ValueError as error:
                raise ValueError(f"Design variable {name!r}: {error}") from None
    return found


def as_stated(variable: DesignVariable) -> Choices:
    """What `design_variables_of` would read as this."""
    if not variable.values:
        return variable.low, variable.high
    return set(variable.values) if len(variable.values) == 2 else list(variable.values)


def choices_text(variable: DesignVariable) -> str:
    if variable.values:
        return f"one of {', '.join(f'{value:.10g}' for value in variable.values)}"
    return f"{variable.low:.10g} to {variable.high:.10g}"


def _choices(given: Any) -> tuple[float, float, tuple[float, ...]]:
    remedy = "Give a range as a tuple (low, high), or the values that it may take as a list."
    if isinstance(given, str | Mapping) or not (isinstance(given, Sequence | Set) or np.ndim(given) == 1):
        raise ValueError(f"it is {given!r}. {remedy}")
    as_count(len(given), "the number of its values", least=2, most=MAX_VALUES)
    numbers = [as_number(value, "a value") for value in given]
    if isinstance(given, tuple):
        if len(numbers) != 2 or not numbers[0] < numbers[1]:
            raise ValueError(f"it is {given!r}. {remedy}")
        return numbers[0], numbers[1], ()
    values = tuple(sorted(set(numbers)))
    if len(values) < 2:
        raise ValueError(f"it has only the value {values[0]:g}. {remedy}")
    if len(numbers) == 2 and not isinstance(given, Set):
        low, high = values
        raise ValueError(
            f"a list of two could be a range or two values. Give the tuple ({low:g}, {high:g}) for a range, "
            f"or the set {{{low:g}, {high:g}}} for just those two."
        )
    return values[0], values[-1], values


def _require_free(name: str, inputs: Mapping[str, Law]) -> None:
    if isinstance(inputs[name], Conditional | Term):
        raise ValueError("it is conditional or the term of a field, so it has no mean of its own to choose.")
    for child, law in inputs.items():
        texts = law.parameters.values() if isinstance(law, Conditional) else ()
        if any(name in Expression.parse(text, inputs).names for text in texts if isinstance(text, str)):
            raise ValueError(
                f"the distribution of {child!r} depends on it, and a search cannot follow that. Make "
                f"{child!r} a factor that does not, and let the simulator apply it."
            )


def _checked(variable: DesignVariable) -> DesignVariable:
    if math.isnan(variable.nominal):
        raise ValueError(
            "it is discrete, or has too heavy a tail for an sd, so its mean cannot be moved. To choose among "
            "values, make it a constant, and list them in design_variables."
        )
    _ = variable.spanning  # each end must be a mean that its distribution can have
    return variable
