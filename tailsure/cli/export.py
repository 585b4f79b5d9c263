"""tailsure export"""

from argparse import ArgumentParser, Namespace

from ..simulation.runs import columns
from ..study import state_of
from .shared import add_study, open_to_read
from .table_files import add_destination, check_destination, write_table


def add_arguments(parser: ArgumentParser) -> None:
    add_study(parser)
    add_destination(parser)


def main(arguments: Namespace) -> None:
    study = open_to_read(arguments.study)
    check_destination(study, arguments)
    write_table(
        columns(
            study.problem, state_of(study).records.runs, gradients=state_of(study).setup.gradients, units=True
        ),
        arguments.output,
    )
