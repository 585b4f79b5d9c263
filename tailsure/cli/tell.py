"""tailsure tell"""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..files.study_file import StudyFile
from ..problem import Problem
from ..simulation.runs import Run, points
from ..study import Study, state_of
from ..study.tell import spreads
from ..text.encodings import read_bytes
from .shared import add_json, add_study, note, print_result
from .table_files import merge_table

_TALLY = {
    "answered": "asked for",
    "new": "never asked for",
    "updated": "updated",
    "known": "already known",
    "blank": "left blank",
}


def add_arguments(parser: ArgumentParser) -> None:
    add_study(parser)
    parser.add_argument(
        "table", type=Path, help="a column for each input and output; - is the standard input"
    )
    parser.add_argument("--sheet", metavar="NAME", help="the sheet, if several in a workbook hold runs")
    parser.add_argument("--replace", action="store_true", help="correct the runs that the table contradicts")
    add_json(parser)


def main(arguments: Namespace) -> None:
    if arguments.table.suffix.lower() == ".toml":
        raise ValueError("Give the table after the study file: tailsure tell study.toml results.csv")
    described = StudyFile.load(arguments.study)
    data = sys.stdin.buffer.read() if str(arguments.table) == "-" else read_bytes(arguments.table, "table")
    study = described.open()
    try:
        merge = merge_table(study, data, sheet=arguments.sheet, overwrite=arguments.replace)
        state_of(study).record(merge.changes)
    except ValueError as error:
        raise ValueError(f"{arguments.table}: {str(error).rstrip('.')}. Nothing was recorded.") from None
    if not arguments.json:
        counts = [f"{merge.tally[kind]} {words}" for kind, words in _TALLY.items() if merge.tally[kind]]
        print(f"Rows read: {', '.join(counts) or 'none'}.", flush=True)
    _warn_of_gradients(study, merge.changes)
    _warn_of_far_points(study.problem, merge.changes)
    rows = {kind: merge.tally[kind] for kind in _TALLY}
    print_result(study, study.estimate(), as_json=arguments.json, rows=rows)


def _warn_of_gradients(study: Study, runs: Sequence[Run]) -> None:
    slopes = [run.outcome.gradients is not None for run in runs if run.outcome and not run.cause]
    if state_of(study).setup.gradients and slopes and not any(slopes):
        note("Warning: the table has no gradients. Their columns are titled like d(output)/d(input).")
    if not state_of(study).setup.gradients and any(slopes):
        note("Warning: the gradients are kept, but not used until [run] has gradients = true.")


def _warn_of_far_points(problem: Problem, runs: Sequence[Run]) -> None:
    """A value far outside its distribution is most likely in another unit."""
    low, high = problem._domain._quantiles([-8.0, 8.0])
    x, margin = points(problem, runs), spreads(problem)
    far = (x < low - margin) | (x > high + margin)
    for j in np.flatnonzero(far.any(axis=0)):
        i = int(np.argmax(far[:, j]))
        note(
            f"Warning: run {runs[i].number} has {problem.names[j]} = {x[i, j]:g}, far outside its "
            "distribution. Is the column in the study's unit?"
        )
