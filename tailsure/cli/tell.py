"""tailsure tell"""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..study_file import StudyFile
from ..text import read_bytes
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
        study._record(merge.changes)
    except ValueError as error:
        raise ValueError(f"{arguments.table}: {str(error).rstrip('.')}. Nothing was recorded.") from None
    if not arguments.json:
        counts = [f"{merge.tally[kind]} {words}" for kind, words in _TALLY.items() if merge.tally[kind]]
        print(f"Rows read: {', '.join(counts) or 'none'}.", flush=True)
    slopes = [run.outcome.gradients is not None for run in merge.changes if run.outcome and not run.cause]
    if study._setup.gradients and slopes and not any(slopes):
        note("Warning: the table has no gradients. Their columns are titled like d(output)/d(input).")
    if not study._setup.gradients and any(slopes):
        note("Warning: the gradients are kept, but not used until [run] has gradients = true.")
    rows = {kind: merge.tally[kind] for kind in _TALLY}
    print_result(study, study.estimate(), as_json=arguments.json, rows=rows)
