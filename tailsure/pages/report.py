"""A study as one HTML file that needs nothing else."""

import re
from pathlib import Path

from markupsafe import Markup, escape

from ..simulation.runs import now
from ..snapshot import Showable, Snapshot
from ..text.encodings import write_whole
from ..text.html import render
from . import front, method, optimum, other_fits, pictures, summary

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
        written=now().replace("T", " ").replace("+00:00", " UTC"),
        notices=snapshot.notices,
        verdict=summary.verdict(snapshot),
        figures=summary.figures(result),
        warnings=result.warnings,
        limits=front.limits(snapshot),
        inputs=front.inputs(snapshot),
        modes=front.modes(snapshot),
        where=front.where(snapshot),
        changes=front.changes(snapshot),
        optimum=optimum.page(snapshot),
        trust=list(summary.trust(snapshot)),
        evidence=pictures.evidence(snapshot),
        other_fits=other_fits.sections(snapshot),
        account=list(method.account(snapshot)),
        method=pictures.method(snapshot),
        sections=method.sections(snapshot),
        whole=_whole,
    )


def _whole(text: str) -> Markup:
    """Escaped, with no line break inside a number such as 1.4e-05."""
    return Markup(
        re.sub(r"(?<![\w.])-?[\d.]+e-\d+\b", r'<span class="number">\g<0></span>', str(escape(text)))
    )


def _name(journal: Path) -> str:
    return (journal.parent if journal.parent.suffix == ".tailsure" else journal).stem
