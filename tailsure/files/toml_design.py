"""A design optimisation in a study file: [design_variables] and [optimize]."""

from typing import Any

from .. import answers
from ..problem import Problem
from ..result.design import DesignResult
from .toml_keys import table, within


def read_design_variables(section: Any) -> dict[str, Any]:
    """As `Problem` takes them."""
    with within("design_variables"):
        table(section)
    found = {}
    for name, entry in section.items():
        with within(f"design_variables.{name}"):
            found[name] = _choices(entry)
    return found


def read_optimization(section: Any, problem: Problem, target: Any) -> answers.Question[DesignResult]:
    """`target` is that of [run], which serves if the section has none."""
    with within("optimize"):
        given = table(section, ["cost", "p", "beta", "each_limit", "constraints"], ["cost"])
        return answers.optimize(problem, **({} if "beta" in given else {"p": target}) | given)


def _choices(entry: Any) -> Any:
    if isinstance(entry, list) and len(entry) > 2:
        return entry
    if isinstance(entry, dict) and set(table(entry, ["low", "high", "values"])) == {"low", "high"}:
        return entry["low"], entry["high"]
    if isinstance(entry, dict) and set(entry) == {"values"} and isinstance(values := entry["values"], list):
        return values * 2 if len(values) == 2 else values  # a list of just two could be a range
    raise ValueError(
        f"It is {entry!r}. Give a range as {{ low = 4, high = 9 }}, or the values that it may take as "
        "{ values = [4, 6, 9] }."
    )
