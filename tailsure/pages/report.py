"""A study as one HTML file that needs nothing else."""

import platform
from importlib import metadata
from pathlib import Path

from ..options import NAMES
from ..problem.problem import failure_table, input_tables
from ..result.result import shares_table
from ..simulation.runs import now
from ..snapshot import Showable, Snapshot
from ..text.encodings import write_whole
from ..text.html import Table, render
from . import other_fits, pictures, summary, tables

_LIBRARIES = ("tailsure", "numpy", "scipy", "numba", "torch", "gpytorch", "botorch", "matplotlib")
_SUFFIXES = (".html", ".htm")


def write_report(study: Showable, path: Path) -> Path:
    # The name keeps a slip from overwriting a study file, a journal or a table of results.
    if path.suffix.lower() not in _SUFFIXES:
        raise ValueError(f"Cannot write a report to {path}. End its name with .html.")
    if not path.parent.is_dir():
        raise ValueError(f"Cannot write {path}: there is no folder {path.parent}.")
    # A solver's message may hold a file name that is not valid text.
    page = _page(study._snapshot()).encode(errors="backslashreplace")
    write_whole(path, page)
    return path


def _page(snapshot: Snapshot) -> str:
    problem, result = snapshot.problem, snapshot.result
    return render(
        __package__,
        "report",
        title=problem.title or "Failure probability" + (f": {_name(snapshot.path)}" if snapshot.path else ""),
        result=result,
        answer=summary.answer(result),
        trust=list(summary.trust(snapshot)),
        pictures=list(pictures.draw(snapshot)),
        sections={
            "Inputs": input_tables(problem),
            **other_fits.sections(snapshot),
            "Failure": [failure_table(problem), shares_table(result)],
            "Settings": [_settings(snapshot)],
            "Versions": [_versions()],
            "Runs": [tables.run_list(problem, snapshot.runs)],
        },
    )


def _name(journal: Path) -> str:
    return (journal.parent if journal.parent.suffix == ".tailsure" else journal).stem


def _settings(snapshot: Snapshot) -> Table:
    rows = [(name, snapshot.options.describe(name)) for name in NAMES]
    budget = snapshot.budget or "none"
    return Table([*rows, ("budget", str(budget)), ("runs", tables.count_runs(snapshot.runs))])


def _versions() -> Table:
    installed = {
        one.name.lower(): one.version for name in _LIBRARIES for one in metadata.distributions(name=name)
    }
    return Table([*installed.items(), ("Python", platform.python_version()), ("report written", now())])
