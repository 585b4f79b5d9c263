"""`python -m benchmarks`. Each command imports what it needs when it runs, so that --help is quick."""

import argparse
import importlib
import sys
from collections.abc import Sequence
from pathlib import Path

from . import papers
from .columns import DEFAULT_PATH, SETTINGS

_PARTS = ("free", "goals")


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    try:
        arguments.command(arguments)
    except (ValueError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Stopped." + " The same command carries on." * (arguments.command is _run), file=sys.stderr)
        return 130
    return 0


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least 1")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description="Compare methods on problems with a known failure probability.",
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, function: object, summary: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=summary, description=summary)
        added.set_defaults(command=function)
        return added

    add = command("run", _run, "Run problems x criteria x seeds. Run it again to carry on.").add_argument
    add(
        "--problems",
        nargs="+",
        default=["suite"],
        metavar="NAME",
        help="names, suite (the default), field, hard, hard_late, all, or module:name for your own",
    )
    add(
        "--criteria",
        nargs="+",
        default=["J_Rn"],
        metavar="NAME",
        help="names (J_Rn), AK-MCS, random, all, module:name for your own, or default, which may draw runs",
    )
    add("--seeds", type=_count, default=20, metavar="N", help="how many seeds (%(default)s)")
    add("--first-seed", type=int, default=0, metavar="N", help="the first of them (%(default)s)")
    add("--budget", type=_count, default=200, metavar="N", help="the most calls of a study (%(default)s)")
    add("--rtol", type=float, default=0.1, help="where a study stops (%(default)s); 0 spends the budget")
    add("--batch", type=_count, default=1, metavar="N", help="points picked jointly (%(default)s)")
    add("--gradients", action="store_true", help="each call brings its gradient")
    add(
        "--refine",
        default="system",
        choices=["system", "largest_variance"],
        help="the rule for several outputs (%(default)s)",
    )
    add("--workers", type=_count, default=1, metavar="N", help="processes, of one thread each (%(default)s)")
    add("--out", default=DEFAULT_PATH, metavar="CSV", help="the results (%(default)s)")

    add = command("report", _report, "Print Markdown tables on the results, and save plots.").add_argument
    add("paths", nargs="*", default=[DEFAULT_PATH], metavar="CSV", help=f"results ({DEFAULT_PATH})")
    add("--baseline", help="a method of the results, or a JSON file of calls by problem")
    add("--plots", metavar="FOLDER", help="where the plots go (by default, beside the first CSV)")
    add("--no-plots", action="store_true", help="print the tables only")

    command("list", _list, "List the problems and the criteria.")

    add = command("drawn", _drawn, "Measure the cover of drawn runs, and the forecast.").add_argument
    add("--seeds", type=_count, default=52, metavar="N", help="how many seeds (%(default)s)")
    add("--first-seed", type=int, default=1000, metavar="N", help="the first of them (%(default)s)")
    add("--workers", type=_count, default=1, metavar="N", help="processes, of one thread each (%(default)s)")

    add = command("speed", _speed, "Time the criteria and a study against the usual code.").add_argument
    add("--seeds", type=_count, default=3, metavar="N", help="whole studies to time (%(default)s)")
    add("--steps", type=_count, default=200, metavar="N", help="steps to follow the memory for (%(default)s)")

    add = command(
        "scaling", _scaling, "Measure the time and memory of a step, by runs and inputs."
    ).add_argument
    add("--runs", type=_count, nargs="+", default=[50, 500], metavar="N", help="(50 500)")
    add("--inputs", type=_count, nargs="+", default=[2, 20], metavar="N", help="(2 20)")
    add("--steps", type=_count, default=3, metavar="N", help="steps to time (%(default)s)")

    add = command("answers", _answers, "Measure the modes, sensitivities, safe set and goals.").add_argument
    add("part", nargs="?", choices=_PARTS, help="what costs no run, or the goals; by default both")
    add("--seeds", type=_count, default=10, metavar="N", help="how many seeds (%(default)s)")
    add("--first-seed", type=int, default=1000, metavar="N", help="the first of them (%(default)s)")

    add = command("papers", _papers, "Run the source papers' experiments again.").add_argument
    add("name", nargs="?", choices=papers.NAMES, help="by default, all of them")
    add("--repeats", type=_count, metavar="N", help="by default, each experiment's own number")
    return parser


def _run(arguments: argparse.Namespace) -> None:
    from . import naming
    from .pool import processes
    from .runner import run

    problems, criteria = naming.problems(arguments.problems), naming.criteria(arguments.criteria)
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    settings = {name: getattr(arguments, name) for name in SETTINGS}
    with processes(arguments.workers) as executor:
        studies = run(problems, criteria, seeds, out=arguments.out, executor=executor, **settings)
    print(f"{len(studies)} studies are in {arguments.out}. `python -m benchmarks report` reads it.")


def _report(arguments: argparse.Namespace) -> None:
    from .reporting import report

    first = Path(arguments.paths[0])
    plots = None if arguments.no_plots else arguments.plots or first.parent / f"{first.stem}.plots"
    print(report(*arguments.paths, baseline=arguments.baseline, plots=plots), end="")


def _list(arguments: argparse.Namespace) -> None:
    from . import naming

    print(naming.listing())


def _drawn(arguments: argparse.Namespace) -> None:
    from . import drawn
    from .pool import processes

    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    with processes(arguments.workers) as executor:
        print(drawn.report(seeds, executor), end="")


def _speed(arguments: argparse.Namespace) -> None:
    from . import speed

    print(speed.report(seeds=arguments.seeds, steps=arguments.steps), end="")


def _scaling(arguments: argparse.Namespace) -> None:
    from . import scaling

    print(scaling.report(runs=arguments.runs, inputs=arguments.inputs, steps=arguments.steps), end="")


def _answers(arguments: argparse.Namespace) -> None:
    from . import answers

    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    for part in [arguments.part] if arguments.part else _PARTS:
        print(answers.report(part, seeds), end="\n\n", flush=True)


def _papers(arguments: argparse.Namespace) -> None:
    repeats = () if arguments.repeats is None else (arguments.repeats,)
    for name in [arguments.name] if arguments.name else papers.NAMES:
        print(importlib.import_module(f"{papers.__name__}.{name}").report(*repeats), end="\n\n", flush=True)
