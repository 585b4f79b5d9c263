"""tailsure export"""

from argparse import ArgumentParser, Namespace

from ..simulation.runs import columns
from ..study import state_of
from .shared import add_study, open_to_read
from .table_files import add_destination, check_destination, write_table


def add_arguments(parser: ArgumentParser) -> None:
    add_study(parser)
    add_destination(parser)
    parser.add_argument("--verifying", action="store_true", help="give the runs of tailsure verify instead")


def main(arguments: Namespace) -> None:
    study = open_to_read(arguments.study)
    check_destination(study, arguments)
    state = state_of(study)
    runs = state.records.verifying if arguments.verifying else state.records.runs
    write_table(columns(study.problem, runs, gradients=state.setup.gradients, units=True), arguments.output)
