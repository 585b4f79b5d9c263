"""tailsure report"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..pages.report import write_report
from .edits import look_at
from .shared import add_study

_MARK = b'<meta name="generator" content="tailsure">'


def add_arguments(parser: ArgumentParser) -> None:
    add_study(parser)
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="an .html file (default: beside the study, by its name)",
    )


def main(arguments: Namespace) -> None:
    path = arguments.output or _beside(arguments.study)
    print(write_report(look_at(arguments.study), path.expanduser()))


def _beside(study: Path) -> Path:
    """The user did not choose this name, so it may only replace an earlier report."""
    path = study.absolute().with_suffix(".html")
    if path.is_file() and _MARK not in path.read_bytes():
        raise ValueError(f"{path} exists, and is not a report. Name the report's file with -o.")
    return path
