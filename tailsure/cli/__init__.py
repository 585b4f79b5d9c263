"""The `tailsure` command.

A command is a module of this package with `add_arguments(parser)` and `main(arguments)`, and a line in
COMMANDS. Only the chosen one is imported, so `--help` answers at once.
"""

import argparse
import importlib
import io
import os
import sys
import warnings
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor
from importlib import metadata

from ..errors import JournalBusy, JournalError, RunFailed

COMMANDS = {
    "init": "write a commented study that runs as it is",
    "check": "run the solver once at the nominal point, and show what was read",
    "run": "run the study, or carry it on from where it stopped",
    "status": "show the estimate so far, even during a run",
    "ask": "give the next points, to be run by hand",
    "tell": "record results from a CSV, TSV or xlsx table",
    "explain": "show beta, the failure modes, and how much each input matters",
    "answer": "give a curve, a quantile, the mean that meets a target, or whether a point is safe",
    "optimize": "find the cheapest design that meets the target",
    "what-if": "carry the runs over to a study file with other distributions or limits",
    "verify": "check the estimate with new runs, by a method that does not rely on the surrogate",
    "export": "write every run as a table",
    "report": "write the answer, its evidence and the method as one HTML file",
}

# The first that fits. docs/commands.md promises these.
_EXIT_CODES: tuple[tuple[type[Exception], int], ...] = (
    (RunFailed, 3),
    (JournalBusy, 4),
    (JournalError, 5),
    (ValueError, 2),
    (OSError, 6),
    (BrokenExecutor, 6),
)
_INTERRUPTED, _BROKEN_PIPE = 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit code."""
    argv = sys.argv[1:] if argv is None else list(argv)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a console that lacks a name's letters
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: print(f"Warning: {message}", file=sys.stderr)
            arguments = _parse(argv)
            arguments.main(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        print("\nInterrupted. Finished runs are kept, and the same command carries on.", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains as it exits
        return _BROKEN_PIPE
    except tuple(kind for kind, _ in _EXIT_CODES) as error:
        print(f"Error: {error}", *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)
        return next(code for kind, code in _EXIT_CODES if isinstance(error, kind))
    return 0


def _parse(argv: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="tailsure",
        description="Estimate a failure probability and its 95% interval from few runs of an expensive "
        "solver.",
        epilog="Start with: tailsure init, tailsure check, tailsure run.",
    )
    parser.add_argument("--version", action="version", version=f"tailsure {metadata.version('tailsure')}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        if argv[:1] == [name]:
            module = importlib.import_module(f"{__name__}.{name.replace('-', '_')}")
            module.add_arguments(command)
            command.set_defaults(main=module.main)
            return command.parse_intermixed_args(argv[1:])
    return parser.parse_args(argv or ["--help"])
