"""A study's runs as rows of plain text."""

from collections.abc import Sequence

from surrogate.arrays import Array

from ..problem import Problem
from ..problem.problem import labelled
from ..problem.tables import value_text
from ..simulation.runs import Run, having
from ..text.html import Table

MOST_LIMITS = 12  # on the report's first page
_COLUMNS = 9  # of numbers, across a sheet


def count_runs(runs: Sequence[Run]) -> str:
    done, crashed, pending = (len(having(runs, status)) for status in ("done", "failed", "pending"))
    return f"{done} done, {crashed} crashed, {pending} pending"


def _text(values: Array) -> str:
    return f"{values[0]:.6g}" if len(values) == 1 else f"{values.min():.6g} to {values.max():.6g}"


def run_lists(problem: Problem, runs: Sequence[Run]) -> list[Table]:
    """In tables narrow enough to print, and then what the solver said of the runs that crashed."""
    rows = []
    for run in runs:
        y = run.outcome.y if run.outcome and run.status == "done" else None
        state = (
            run.status if y is None else "system fails" if problem.fails(y, x=run.x)[0] else "system is safe"
        )
        values = (
            [""] * len(problem.outputs)
            if y is None
            else [_text(y[at]) for at in problem._packing.places.values()]
        )
        x = [value_text(law, value, 6) for law, value in zip(problem.space.marginals, run.x, strict=True)]
        rows.append((run.purpose.word, "crashed" if run.status == "failed" else state, *values, *x))
    names = ["purpose", "outcome", *(labelled(problem, name) for name in (*problem.outputs, *problem.names))]
    blocks = [slice(start, start + _COLUMNS) for start in range(0, len(names), _COLUMNS)]
    causes = [(str(run.number), run.cause) for run in runs if run.cause]
    return [
        *(
            Table(
                [(str(run.number), *row[block]) for run, row in zip(runs, rows, strict=True)],
                ("run", *names[block]),
            )
            for block in blocks
        ),
        Table(causes, ("run", "solver's message")),
    ]
