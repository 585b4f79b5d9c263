"""tailsure report"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from .shared import add_study, open_to_read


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
    study = open_to_read(arguments.study)
    print(study.report(arguments.output or arguments.study.absolute().with_suffix(".html")))
