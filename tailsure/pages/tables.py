"""A study's runs as rows of plain text."""

from collections.abc import Sequence

from ..problem import Problem
from ..problem.problem import labelled
from ..problem.tables import value_text
from ..simulation.runs import Run, having
from ..text.html import Table


def count_runs(runs: Sequence[Run]) -> str:
    return ", ".join(f"{len(having(runs, status))} {status}" for status in ("done", "failed", "pending"))


def run_list(problem: Problem, runs: Sequence[Run]) -> Table:
    rows = []
    for run in runs:
        y = run.outcome.y if run.outcome and run.status == "done" else None
        state = run.status if y is None else "part fails" if problem.fails(y)[0] else "part passes"
        values = [""] * len(problem.outputs) if y is None else [f"{value:.6g}" for value in y]
        x = [value_text(law, value, 6) for law, value in zip(problem.space.marginals, run.x, strict=True)]
        outcome = "no result" if run.status == "failed" else state
        rows.append((str(run.number), run.purpose.origin, outcome, *x, *values, run.cause or ""))
    cause = "solver's message" if having(runs, "failed") else ""
    names = [labelled(problem, name) for name in (*problem.names, *problem.outputs)]
    return Table(rows, ("run", "purpose", "outcome", *names, cause))
