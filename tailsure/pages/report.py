"""A study as one HTML file that needs nothing else."""

import platform
from importlib import metadata
from pathlib import Path

from ..options import NAMES
from ..runs import now
from ..snapshot import Snapshot
from ..study import Study
from ..text import write_whole
from . import pictures, render, tables, wording
from .tables import Table

_LIBRARIES = ("tailsure", "numpy", "scipy", "numba", "torch", "gpytorch", "botorch", "matplotlib")
_SUFFIXES = (".html", ".htm")


def write_report(study: Study, path: Path) -> Path:
    # The name keeps a slip from overwriting a study file, a journal or a table of results.
    if path.suffix.lower() not in _SUFFIXES:
        raise ValueError(f"Cannot write a report to {path}. End its name with .html.")
    if not path.parent.is_dir():
        raise ValueError(f"Cannot write {path}: there is no folder {path.parent}.")
    # A solver's message may hold a file name that is not valid text.
    page = _page(study).encode(errors="backslashreplace")
    write_whole(path, page)
    return path


def _page(study: Study) -> str:
    snapshot = study._snapshot()
    problem, result = snapshot.problem, snapshot.result
    return render(
        "report",
        title="Failure probability" + (f": {_name(study.path)}" if study.path else ""),
        result=result,
        answer=wording.answer(result),
        trust=list(wording.trust(snapshot)),
        pictures=list(pictures.draw(study, snapshot)),
        sections={
            "Inputs": [tables.inputs(problem), tables.correlations(problem)],
            "Failure": [tables.failure(problem), tables.shares(result)],
            "Settings": [_settings(study, snapshot)],
            "Versions": [_versions()],
            "Runs": [tables.run_list(problem, snapshot.runs)],
        },
    )


def _name(journal: Path) -> str:
    return (journal.parent if journal.parent.suffix == ".tailsure" else journal).stem


def _settings(study: Study, snapshot: Snapshot) -> Table:
    rows = [(name, snapshot.options.describe(name)) for name in NAMES]
    budget = study._ledger.settings.get("budget", "none")
    return Table([*rows, ("budget", str(budget)), ("runs", tables.count_runs(snapshot.runs))])


def _versions() -> Table:
    installed = {
        one.name.lower(): one.version for name in _LIBRARIES for one in metadata.distributions(name=name)
    }
    return Table([*installed.items(), ("Python", platform.python_version()), ("report written", now())])
