"""`python -m benchmarks`. Each command imports what it needs when it runs, so that --help is quick."""

import argparse
import importlib
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from . import papers
from .columns import DEFAULT_PATH, SETTINGS, VERDICTS_PATH

_PARTS = ("free", "goals")


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    try:
        arguments.command(arguments)
    except (ValueError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        is_stored = arguments.command in (_run, _verdicts)
        print("Stopped." + " The same command carries on." * is_stored, file=sys.stderr)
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
    _add_study_flags(add, problems="suite", budget=200, out=DEFAULT_PATH)
    add(
        "--criteria",
        nargs="+",
        default=["J_Rn"],
        metavar="NAME",
        help="names (J_Rn), AK-MCS, random, all, module:name for your own, or default, which may draw runs",
    )

    add = command(
        "verdicts",
        _verdicts,
        "Count the wrong verdicts on targets of p / 3 and 3 p. Run it again to carry on.",
    ).add_argument
    _add_study_flags(add, problems="hard_late", budget=150, out=VERDICTS_PATH)
    add("--stored", action="store_true", help="run nothing, and print the table of all that --out holds")

    add = command("report", _report, "Print Markdown tables on the results, and save plots.").add_argument
    add("paths", nargs="*", default=[DEFAULT_PATH], metavar="CSV", help=f"results ({DEFAULT_PATH})")
    add("--baseline", help="a method of the results, or a JSON file of calls by problem")
    add("--plots", metavar="FOLDER", help="where the plots go (by default, beside the first CSV)")
    add("--no-plots", action="store_true", help="print the tables only")

    command("list", _list, "List the problems and the criteria.")

    add = command(
        "drawn", _drawn, "Measure the coverage of importance sampling, and the forecast."
    ).add_argument
    add("--seeds", type=_count, default=52, metavar="N", help="how many seeds (%(default)s)")
    add("--first-seed", type=int, default=1000, metavar="N", help="the first of them (%(default)s)")
    add("--workers", type=_count, default=1, metavar="N", help="processes, of one thread each (%(default)s)")

    add = command("references", _references, "Compute the reference p of problems again.").add_argument
    add(
        "--problems",
        nargs="+",
        default=["held_out"],
        metavar="NAME",
        help="as for run, with one output (held_out)",
    )
    add("--seed", type=int, default=0, metavar="N", help="(%(default)s)")

    add = command("speed", _speed, "Time the criteria and a study against the usual code.").add_argument
    add("--seeds", type=_count, default=3, metavar="N", help="whole studies to time (%(default)s)")
    add("--steps", type=_count, default=200, metavar="N", help="steps to follow the memory for (%(default)s)")

    add = command(
        "scaling", _scaling, "Measure the time and memory of a step, by runs and inputs."
    ).add_argument
    add("--runs", type=_count, nargs="+", default=[50, 500], metavar="N", help="(50 500)")
    add("--inputs", type=_count, nargs="+", default=[2, 20], metavar="N", help="(2 20)")
    add("--steps", type=_count, default=3, metavar="N", help="steps to time (%(default)s)")

    add = command("answers", _answers, "Measure the modes, sensitivities, safe set and curves.").add_argument
    add(
        "part",
        nargs="?",
        choices=_PARTS,
        help="what costs no run, or curves, quantiles and means; by default both",
    )
    add("--seeds", type=_count, default=10, metavar="N", help="how many seeds (%(default)s)")
    add("--first-seed", type=int, default=1000, metavar="N", help="the first of them (%(default)s)")

    add = command("optimize", _optimize, "Measure design optimisation against the true optima.").add_argument
    add("--problems", nargs="+", metavar="NAME", help="by default, all of the design problems")
    add("--seeds", type=_count, default=10, metavar="N", help="how many seeds (%(default)s)")
    add("--first-seed", type=int, default=1000, metavar="N", help="the first of them (%(default)s)")

    add = command("arrays", _arrays, "Measure the calls and the speed of array outputs.").add_argument
    add("part", choices=["calls", "curve", "speed"], help="of p, of p against time, or of the engine")
    add("--problems", nargs="+", metavar="NAME", help="for calls; NAME_worst is its worst row as one output")
    add("--seeds", type=_count, default=10, metavar="N", help="how many seeds (%(default)s)")
    add("--first-seed", type=int, default=1000, metavar="N", help="the first of them (%(default)s)")

    add = command("papers", _papers, "Run the source papers' experiments again.").add_argument
    add("name", nargs="?", choices=papers.NAMES, help="by default, all of them")
    add("--repeats", type=_count, metavar="N", help="by default, each experiment's own number")
    return parser


def _add_study_flags(add: Callable[..., object], *, problems: str, budget: int, out: str) -> None:
    add(
        "--problems",
        nargs="+",
        default=[problems],
        metavar="NAME",
        help="names, suite, field, hard, hard_late, late, held_out, all, "
        f"or module:name for your own ({problems})",
    )
    add("--seeds", type=_count, default=20, metavar="N", help="how many seeds (%(default)s)")
    add("--first-seed", type=int, default=0, metavar="N", help="the first of them (%(default)s)")
    add("--budget", type=_count, default=budget, metavar="N", help="the most calls of a study (%(default)s)")
    add("--rtol", type=float, default=0.1, help="where a study stops (%(default)s); 0 spends the budget")
    add("--batch", type=_count, default=1, metavar="N", help="points picked jointly (%(default)s)")
    add("--gradients", action="store_true", help="each call brings its gradient")
    add(
        "--refine",
        default="system",
        choices=["system", "largest_variance"],
        help="the rule for several outputs (%(default)s)",
    )
    add("--model", metavar="NAME", help="another surrogate: SingleTaskGP, or module:function for your own")
    add("--exploration", type=float, metavar="SHARE", help="of the hypothetical failure modes, to rule out")
    add("--workers", type=_count, default=1, metavar="N", help="processes, of one thread each (%(default)s)")
    add("--out", default=out, metavar="CSV", help="the results (%(default)s)")


def _studies(
    arguments: argparse.Namespace, criteria: Sequence[str], target_ratios: Sequence[float] = ()
) -> Any:
    from . import naming
    from .pool import processes
    from .runner import run

    problems, named = naming.problems(arguments.problems), naming.criteria(criteria)
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    settings = {name: value for name, value in vars(arguments).items() if name in SETTINGS}
    settings |= {"model": naming.model(arguments.model), "target_ratios": target_ratios}
    with processes(arguments.workers) as executor:
        return run(problems, named, seeds, out=arguments.out, executor=executor, **settings)


def _run(arguments: argparse.Namespace) -> None:
    studies = _studies(arguments, arguments.criteria)
    print(f"{len(studies)} studies are in {arguments.out}. `python -m benchmarks report` reads it.")


def _verdicts(arguments: argparse.Namespace) -> None:
    from . import verdicts
    from .reading import read_studies

    if arguments.stored:
        studies = read_studies([Path(arguments.out)])
    else:
        studies = _studies(arguments, ["default"], verdicts.TARGET_RATIOS)
    print(verdicts.report(studies), end="")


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


def _references(arguments: argparse.Namespace) -> None:
    from . import naming, references
    from .problems.catalogue import PROBLEMS
    from .runner import by_name

    problems = by_name(naming.problems(arguments.problems), PROBLEMS, "problem")
    print(references.report(problems, arguments.seed))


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


def _optimize(arguments: argparse.Namespace) -> None:
    from . import sizing

    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    print(sizing.report(arguments.problems, seeds))


def _arrays(arguments: argparse.Namespace) -> None:
    from . import arrays

    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    for text in arrays.report(arguments.part, arguments.problems, seeds):
        print(text, flush=True)


def _papers(arguments: argparse.Namespace) -> None:
    repeats = () if arguments.repeats is None else (arguments.repeats,)
    for name in [arguments.name] if arguments.name else papers.NAMES:
        print(importlib.import_module(f"{papers.__name__}.{name}").report(*repeats), end="\n\n", flush=True)
