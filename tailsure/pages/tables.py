"""A problem, its runs and its results as rows of plain text."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from strategies.events import Event, Limit
from surrogate.laws import Law

from ..journal.laws import law_to_json
from ..problem import Problem
from ..result import QuantileResult, Result, Verification, format_probability
from ..runs import Run, having

# Given by their mean and sd, which say more than scipy's parameters do.
_FAMILIAR = {"norm": "normal", "lognorm": "log-normal", "gumbel_r": "Gumbel", "weibull_min": "Weibull"}


class Table(NamedTuple):
    rows: Sequence[Sequence[str]]
    header: Sequence[str] = ()


def inputs(problem: Problem) -> Table:
    middles = [law.from_score(np.array([0, -1.96, 1.96])) for law in problem.space.marginals]
    rows = [
        (name, _law(law), f"{median:.5g}", f"{low:.5g} to {high:.5g}")
        for (name, law), (median, low, high) in zip(problem.inputs.items(), middles, strict=True)
    ]
    return Table(rows, ("input", "law", "median", "95% of parts"))


def correlations(problem: Problem) -> Table:
    matrix, names = problem.correlation, problem.names
    if matrix is None:
        return Table([])
    rows = [(f"{names[i]} and {names[j]}", f"{matrix[i, j]:g}") for i, j in np.argwhere(np.triu(matrix, 1))]
    return Table(rows, ("inputs", "correlation"))


def failure(problem: Problem) -> Table:
    event = problem.event
    ways = (event,) if isinstance(event, Limit) or event.needs_all else event.parts
    return Table([("or if" if i else "fails if", _event(problem, way)) for i, way in enumerate(ways)])


def answer(result: Result | QuantileResult) -> Table:
    if isinstance(result, Result):
        name, value, show = "failure probability p", result.p, format_probability
    else:
        name, value, show = f"quantile at {format_probability(result.level)}", result.value, "{:.6g}".format
    rows = [
        (name, "no estimate" if math.isnan(value) else show(value)),
        ("95% interval", " to ".join(map(show, result.interval))),
        ("calls", f"{result.calls}" + (f", of which {result.failed} failed" if result.failed else "")),
        ("method", result.method),
        ("converged", _yes(result.converged)),
        ("status", result.message),
    ]
    if isinstance(result, Verification):
        rows.append(("agrees with the study", _yes(result.agrees)))
    return Table([*rows, *(("warning", warning) for warning in result.warnings)])


def shares(result: Result) -> Table:
    ranked = sorted(result.shares.items(), key=lambda item: -item[1]) if len(result.shares) > 1 else []
    return Table([(name, f"{share:.1%}") for name, share in ranked], ("output", "share of p"))


def count_runs(runs: Sequence[Run]) -> str:
    return ", ".join(f"{len(having(runs, status))} {status}" for status in ("done", "failed", "pending"))


def run_list(problem: Problem, runs: Sequence[Run]) -> Table:
    rows = []
    for run in runs:
        y = run.outcome.y if run.outcome and run.status == "done" else None
        verdict = run.status if y is None else "part fails" if problem.fails(y)[0] else "part passes"
        values = [""] * len(problem.outputs) if y is None else [f"{value:.6g}" for value in y]
        x = [f"{value:.6g}" for value in run.x]
        outcome = "no result" if run.status == "failed" else verdict
        rows.append((str(run.number), run.purpose.origin, outcome, *x, *values, run.cause or ""))
    cause = "solver's message" if having(runs, "failed") else ""
    return Table(rows, ("run", "purpose", "outcome", *problem.names, *problem.outputs, cause))


def _yes(flag: bool) -> str:
    return "yes" if flag else "no"


def _event(problem: Problem, event: Event) -> str:
    if isinstance(event, Limit):
        return f"{problem.outputs[event.output]} {'>' if event.sign > 0 else '<'} {event.threshold:.12g}"
    texts = [
        _event(problem, one) if isinstance(one, Limit) else f"({_event(problem, one)})" for one in event.parts
    ]
    return (" and " if event.needs_all else " or ").join(texts)


def _law(law: Law) -> str:
    saved: dict[str, Any] = law_to_json(law)
    if "scipy" not in saved:
        return saved.get("class", "histogram")
    family, given = saved["scipy"], {name: float(value) for name, value in saved["parameters"].items()}
    low, high = law.support()
    if family in _FAMILIAR and (len(given) == 2 or not given["loc"]):
        return f"{_FAMILIAR[family]}, mean {law.mean():.6g}, sd {law.std():.6g}"
    if family == "uniform":
        return f"uniform, {low:.6g} to {high:.6g}"
    if family == "truncnorm":
        return f"normal, mean {given['loc']:.6g}, sd {given['scale']:.6g}, cut to [{low:.6g}, {high:.6g}]"
    return ", ".join([family, *(f"{name} {value:.6g}" for name, value in given.items())])
