"""tailsure export"""

from argparse import ArgumentParser, Namespace

from ..runs import columns
from .shared import add_study, open_to_read
from .table_files import add_destination, check_destination, write_table


def add_arguments(parser: ArgumentParser) -> None:
    add_study(parser)
    add_destination(parser)


def main(arguments: Namespace) -> None:
    study = open_to_read(arguments.study)
    check_destination(study, arguments)
    write_table(
        columns(study.problem, study._ledger.runs, gradients=study._setup.gradients), arguments.output
    )
