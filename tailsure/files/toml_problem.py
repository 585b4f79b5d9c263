"""The problem in a study file: its title, [inputs], [correlation], [[copula]] and [failure]."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from surrogate.arrays import Array, as_count, as_number
from surrogate.choices import require_choice
from surrogate.inputs import Law

from ..problem import Copula, Problem
from ..problem.axes import MAX_VALUES, Axis
from ..problem.failure import Above, AllOf, AnyOf, AtLeast, Below, Outside, Rule, outputs_in
from .toml_design import read_design_variables
from .toml_inputs import read_input
from .toml_keys import table, within

PROBLEM_KEYS = ("title", "inputs", "correlation", "copula", "failure", "design_variables")
_RULE_KEYS = ("above", "below", "outside", "all_of", "any_of", "at_least", "of", "unit", "over")


def read_problem(document: dict[str, Any], folder: Path) -> Problem:
    """The files that it names are in `folder`."""
    inputs: dict[str, Law] = {}
    units: dict[str, str] = {}
    lines = _entries(document["inputs"], "inputs", lambda name, entry: read_input(name, entry, folder))
    for name, (made, unit) in lines.items():
        if twice := [one for one in made if one in inputs]:
            raise ValueError(f"inputs.{name}: {twice[0]!r} is both an input and a field's term. Rename one.")
        inputs.update(made)
        units.update({name: unit} if unit else {})
    over = _kept_by_the_solver(document)
    failure = _entries(document["failure"], "failure", lambda name, entry: _rule(name, entry, units, over))
    with within("correlation"):
        pairs = dict(table(document.get("correlation", {})))
        kind = pairs.pop("kind") if isinstance(pairs.get("kind"), str) else "normal"
        table(pairs, [*inputs, "kind"])
    return Problem(
        inputs,
        failure,
        correlation=_correlation(pairs, list(inputs)) if "correlation" in document else None,
        correlation_kind=kind,
        copula=_copulas(document.get("copula", [])),
        units=units,
        title=document.get("title"),
        design_variables=read_design_variables(document.get("design_variables", {})),
        over={name: over[name] for name in outputs_in(failure) if name in over},
    )


def _entries(section: Any, where: str, read: Callable[[str, Any], Any]) -> dict[str, Any]:
    with within(where):
        if not table(section):
            raise ValueError("It is empty. Give at least one entry.")
    entries = {}
    for name, entry in section.items():
        with within(f"{where}.{name}"):
            entries[name] = read(name, entry)
    return entries


def _rule(name: str, entry: Any, units: dict[str, str], over: dict[str, Axis]) -> Rule:
    """It adds the output's unit to `units`, and its rows to `over`."""
    entry = dict(table(entry, _RULE_KEYS))

    def parts(key: str) -> dict[str, Rule]:
        return _entries(entry[key], key, lambda name, part: _rule(name, part, units, over))

    if set(entry) == {"all_of"}:
        return AllOf(parts("all_of"))
    if set(entry) == {"any_of"}:
        return AnyOf(parts("any_of"))
    if set(entry) == {"at_least", "of"}:
        return AtLeast(entry["at_least"], parts("of"))
    if "unit" in entry and units.setdefault(name, entry["unit"]) != (unit := entry.pop("unit")):
        raise ValueError(f"unit is {unit!r}, but {name!r} is in {units[name]!r} elsewhere. Keep one.")
    if "over" in entry:
        with within("over"):
            over[name] = _axis(entry.pop("over"), over.get(name, Axis()).name)
    keys = set(entry)
    if keys == {"outside"}:
        if not isinstance(entry["outside"], list) or len(entry["outside"]) != 2:
            raise ValueError(f"outside is {entry['outside']!r}. Give [low, high].")
        return Outside(*entry["outside"])
    if not keys or not keys <= {"above", "below"}:
        raise ValueError(
            "Give above, below, both of them, or outside = [low, high]. For a group, give only all_of, only "
            "any_of, or at_least = k with of."
        )
    limits = {
        key: value if isinstance(value, str | list) else as_number(value, key) for key, value in entry.items()
    }
    if len(limits) == 2:
        return Outside(limits["below"], limits["above"])
    return Above(limits["above"]) if "above" in limits else Below(limits["below"])


def _kept_by_the_solver(document: dict[str, Any]) -> dict[str, Axis]:
    """The outputs whose rule has `over`. The rules themselves are checked with the solver."""
    rules = solver.get("outputs") if isinstance(solver := document.get("solver"), dict) else None
    return {
        name: Axis(rule["over"]) if isinstance(rule["over"], str) else Axis()
        for name, rule in (rules.items() if isinstance(rules, dict) else ())
        if isinstance(rule, dict) and "over" in rule
    }


def _axis(entry: Any, name: str) -> Axis:
    """The rows' name, their labels, or a table of the name with the labels or their even steps."""
    if isinstance(entry, str):
        return Axis.of(entry, "It")
    if not isinstance(entry, list | dict):
        raise ValueError(
            f'It is {entry!r}. Give the rows\' name, such as "node", or their labels. The column that holds '
            "the labels goes in the solver's rule."
        )
    entry = {"labels": entry} if isinstance(entry, list) else entry
    table(entry, ["name", "labels", "from", "to", "count"])
    if set(entry) - {"name"} == {"from", "to", "count"}:
        count = as_count(entry["count"], "count", least=2, most=MAX_VALUES)
        steps = np.linspace(as_number(entry["from"], "from"), as_number(entry["to"], "to"), count)
        labels = [float(f"{step:.14g}") for step in steps]
    elif set(entry) - {"name"} != {"labels"} or not isinstance(labels := entry["labels"], list):
        raise ValueError("Give labels, as a list, or else from, to and count.")
    return Axis(str(entry.get("name", name)), Axis.of(labels, "It").labels)


def _copulas(section: Any) -> list[Copula]:
    keys = ["family", "inputs", "tau", "theta", "df", "tail"]
    with within("copula"):
        return [
            Copula(**table(one, keys, keys[:2]))
            for one in (section if isinstance(section, list) else [section])
        ]


def _correlation(section: Any, names: list[str]) -> Array:
    matrix = np.full((len(names), len(names)), np.nan)
    for first, partners in section.items():
        with within(f"correlation.{first}"):
            require_choice(first, names, "input")
            for second, value in table(partners, [name for name in names if name != first]).items():
                i, j = names.index(first), names.index(second)
                if not abs(as_number(value, second)) < 1:
                    raise ValueError(f"{second} is {value}. Give a number between -1 and 1.")
                if not np.isnan(matrix[i, j]) and matrix[i, j] != value:
                    raise ValueError(
                        f"{second} is {value}, but {second}.{first} is {matrix[i, j]}. Keep one."
                    )
                matrix[i, j] = matrix[j, i] = value
    return np.nan_to_num(matrix) + np.eye(len(names))
