"""What a notebook shows for a study."""

from collections.abc import Sequence
from pathlib import Path

from ..options import Options
from ..problem.problem import Problem, failure_table, input_tables
from ..result.result import Result, answer_table
from ..simulation.runs import Run
from ..text.html import Table, notebook_cell
from . import tables


def study_html(
    problem: Problem, options: Options, runs: Sequence[Run], result: Result | None, path: Path | None
) -> str:
    rows = [("runs", tables.count_runs(runs)), ("criterion", options.describe("criterion"))]
    if path:
        rows.append(("journal", str(path)))
    answer = answer_table(result).rows if result else []
    return notebook_cell(Table([*answer, *rows]), *input_tables(problem), failure_table(problem))
