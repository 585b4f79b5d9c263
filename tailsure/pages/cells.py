"""What a notebook shows for each of our objects."""

from typing import TYPE_CHECKING

from ..options import Unsaved
from ..problem import Problem
from ..result import QuantileResult, Result
from . import render, tables

if TYPE_CHECKING:
    from ..study import Study


def problem_html(problem: Problem) -> str:
    return render("cell", tables=_question(problem))


def result_html(result: Result | QuantileResult) -> str:
    shares = [tables.shares(result)] if isinstance(result, Result) else []
    return render("cell", tables=[tables.answer(result), *shares])


def study_html(study: "Study") -> str:
    rows = [
        ("runs", tables.count_runs(study._ledger.runs)),
        ("criterion", study._options.describe("criterion")),
    ]
    if study.path:
        rows.append(("journal", str(study.path)))
    # Without its kernel a stored study has no model, but can still be looked at.
    answer = [] if isinstance(study._options.kernel, Unsaved) else tables.answer(study.estimate()).rows
    return render("cell", tables=[tables.Table([*answer, *rows]), *_question(study.problem)])


def _question(problem: Problem) -> list[tables.Table]:
    return [tables.inputs(problem), tables.correlations(problem), tables.failure(problem)]
