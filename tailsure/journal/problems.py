"""A Problem as JSON, and the differences between two that make their runs unfit to share."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..problem import Copula, Problem
from ..problem.axes import Axis
from ..problem.failure import Above, AllOf, AnyOf, AtLeast, Below, Outside, RowLimits, Threshold
from ..problem.stored_laws import describe_law, law_from_json, law_to_json, same_law

# What a study of format 1 is read as having.
ADDED_IN_FORMAT_2: Mapping[str, Any] = {
    "correlation_kind": "normal",
    "copulas": [],
    "units": {},
    "title": None,
}


def problem_to_json(problem: Problem) -> dict[str, Any]:
    stated = problem._dependence
    return {
        "inputs": [{"name": name, "law": law_to_json(law)} for name, law in problem.inputs.items()],
        "correlation": None if stated.matrix is None else stated.matrix.tolist(),
        "correlation_kind": stated.kind,
        "copulas": [_copula_to_json(one) for one in stated.copulas],
        "units": dict(problem.units),
        "title": problem.title,
        "design_variables": {
            name: {"values": list(one.values)} if one.values else {"low": one.low, "high": one.high}
            for name, one in problem._design_variables.items()
        },
        "over": over_to_json(problem),
        "failure": _failure_to_json(problem.failure),
    }


def problem_from_json(saved: Mapping[str, Any]) -> Problem:
    failure = _failure_from_json(saved["failure"])
    return Problem(
        {entry["name"]: law_from_json(entry["law"]) for entry in saved["inputs"]},
        failure.limits if isinstance(failure, AnyOf) else failure,
        copula=[Copula(**one) for one in saved["copulas"]],
        design_variables={
            name: set(one["values"]) if "values" in one else (one["low"], one["high"])
            for name, one in saved.get("design_variables", {}).items()
        },
        over=stored_axes(saved),
        **{key: saved[key] for key in ("correlation", "correlation_kind", "units", "title")},
    )


def over_to_json(problem: Problem) -> dict[str, Any]:
    return {
        name: {"name": one.name, "labels": list(one.labels)} for name, one in problem._packing.axes.items()
    }


def stored_axes(saved: Mapping[str, Any]) -> dict[str, Axis]:
    return {name: Axis(one["name"], tuple(one["labels"])) for name, one in saved.get("over", {}).items()}


def require_same_rows(stored: Mapping[str, Axis], problem: Problem) -> None:
    for name, axis in problem._packing.axes.items():
        if name in stored and axis.labels not in ((), stored[name].labels):
            raise ValueError(
                f"The labels of output {name!r} are not those of the runs that were made. Undo the change, "
                "or start a new study under another name; export and tell can carry the runs over to it."
            )


def require_same_inputs(stored: Mapping[str, Any], asked: Mapping[str, Any], path: Path) -> None:
    if differences := list(dict.fromkeys(_differences(stored, asked))):
        raise ValueError(
            f"The inputs have changed since {path} was made: {'; '.join(differences)}. Undo the change, or "
            "start a new study under another name; export and tell can carry the runs over to it."
        )


def _differences(stored: Mapping[str, Any], asked: Mapping[str, Any]) -> Iterator[str]:
    old, new = ({entry["name"]: entry["law"] for entry in side["inputs"]} for side in (stored, asked))
    yield from (f"input {name!r} is gone" for name in old if name not in new)
    for name, law in new.items():
        if name not in old:
            yield f"input {name!r} is new"
        elif same_law(old[name], law):
            continue
        elif "field" in law and "field" in old[name]:
            yield (
                f"the field {law['field']['name']!r} has other points, another distribution or another "
                "correlation"
            )
        else:
            yield f"input {name!r} was {describe_law(old[name])} and is now {describe_law(law)}"
    for name in stored.get("design_variables", {}):
        if name not in asked["design_variables"] and "constant" in new.get(name, ()):
            yield f"the constant {name!r} varies in the runs, and is no longer a design variable"
    if set(old) != set(new):
        return
    if list(old) != list(new):
        yield f"their order was {list(old)} and is now {list(new)}"
        return
    before, after = (np.array(side["correlation"] or np.eye(len(old))) for side in (stored, asked))
    names = list(old)
    for i, j in np.argwhere(np.triu(np.abs(before - after) > 1e-12)):
        yield f"the correlation of {names[i]!r} and {names[j]!r} was {before[i, j]} and is now {after[i, j]}"
    kinds = stored["correlation_kind"], asked["correlation_kind"]
    if kinds[0] != kinds[1] and np.triu(after, 1).any():
        yield f"the correlation's kind was {kinds[0]!r} and is now {kinds[1]!r}"
    was, now = (sorted(repr(Copula(**one)) for one in side["copulas"]) for side in (stored, asked))
    if was != now:
        yield f"the copulas were {', '.join(was) or 'none'} and are now {', '.join(now) or 'none'}"


def _copula_to_json(copula: Copula) -> dict[str, Any]:
    saved = {"family": copula.family, "inputs": list(copula.inputs), "df": copula.df, "tail": copula.tail}
    return {**saved, copula._given: np.asarray(getattr(copula, copula._given)).tolist()}


def _limit_to_json(limit: Threshold) -> Any:
    return (
        {"levels": list(limit.levels), "labels": list(limit.labels)}
        if isinstance(limit, RowLimits)
        else limit
    )


def _limit_from_json(saved: Any) -> Threshold:
    return RowLimits(tuple(saved["levels"]), tuple(saved["labels"])) if isinstance(saved, dict) else saved


def _failure_to_json(rule: Any) -> dict[str, Any]:
    if isinstance(rule, Above):
        return {"above": _limit_to_json(rule.threshold)}
    if isinstance(rule, Below):
        return {"below": _limit_to_json(rule.threshold)}
    if isinstance(rule, Outside):
        return {"outside": [_limit_to_json(rule.low), _limit_to_json(rule.high)]}
    rules = rule if isinstance(rule, Mapping) else rule.limits
    parts = [[name, _failure_to_json(part)] for name, part in rules.items()]
    if isinstance(rule, AtLeast):
        return {"at_least": [rule.count, parts]}
    return {"all_of" if isinstance(rule, AllOf) else "any_of": parts}


def _failure_from_json(saved: Mapping[str, Any]) -> Any:
    ((kind, value),) = saved.items()
    if kind == "outside":
        return Outside(*map(_limit_from_json, value))
    if kind in ("above", "below"):
        return (Above if kind == "above" else Below)(_limit_from_json(value))
    count, parts = value if kind == "at_least" else (None, value)
    rules = {name: _failure_from_json(part) for name, part in parts}
    return AtLeast(count, rules) if count else AllOf(rules) if kind == "all_of" else AnyOf(rules)
