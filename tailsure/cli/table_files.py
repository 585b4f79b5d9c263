"""Tables between a study and the user's files."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from strategies import step

from ..files.table_merging import Merge
from ..files.table_rows import read_rows
from ..study import Study, state_of
from ..text import spreadsheets
from ..text.encodings import write_whole


def add_destination(parser: ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="a .csv, .tsv or .xlsx file (default: print CSV)"
    )
    parser.add_argument("--force", action="store_true", help="overwrite FILE whatever it holds")


def merge_table(study: Study, data: bytes, *, sheet: str | None = None, overwrite: bool = False) -> Merge:
    """What the table would add to the study. Nothing is recorded."""
    records, setup = state_of(study).records, state_of(study).setup
    noisy = setup.noise is not None or setup.random
    rows = read_rows(
        study.problem,
        data,
        sheet=sheet,
        most_runs=max(step.max_runs(state_of(study).setup), len(records.runs)),
    )
    state_of(study).require_room(len(rows))
    merge = Merge(study.problem, records.runs, records.next_number, noisy=noisy, overwrite=overwrite)
    for row in rows:
        merge.add(row)
    return merge


def check_destination(study: Study, arguments: Namespace) -> None:
    """Refuse to overwrite a file, unless it is a table whose results are all in the study already."""
    path = arguments.output
    if path is None:
        return
    if path.suffix.lower() not in spreadsheets.SUFFIXES:
        raise ValueError(
            f"Cannot write a table to {path}. End its name with {' or '.join(spreadsheets.SUFFIXES)}."
        )
    if not path.parent.is_dir():
        raise ValueError(f"Cannot write {path}: there is no folder {path.parent}.")
    if arguments.force or not path.exists() or not (data := path.read_bytes()):
        return
    try:
        safe = not merge_table(study, data).changes
    except ValueError:
        safe = False
    if not safe:
        raise ValueError(
            f"{path} exists, and holds something that the study does not. "
            "Tell it first, choose another name, or use --force."
        )


def write_table(table: spreadsheets.Table, path: Path | None) -> None:
    if path is None:
        sys.stdout.write(spreadsheets.to_text(table))
        return
    write_whole(path, spreadsheets.to_bytes(table, path.suffix.lower()))
