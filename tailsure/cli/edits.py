"""A study as its file now states it, for the commands that read its runs and write nothing."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ..files.study_file import StudyFile
from ..journal import Journal, problem_to_json
from ..options import NAMES, options_to_json
from ..problem import tables
from ..simulation.runs import having
from ..snapshot import Snapshot
from ..solver import Solver
from ..solver.study_runs import differences
from ..study import Study, state_of
from ..study.state import State
from .shared import note, open_to_read

_SET_BY_FLAGS = ("rtol", "target")  # so the journal may have them although the file never did


def look_at(path: Path) -> Snapshot:
    """Its notices, which are printed too, say how the file differs from the study that was run."""
    stored = state_of(open_to_read(path))
    state, notices = (
        _as_edited(path, stored) if stored.path and path.suffix.lower() == ".toml" else (stored, [])
    )
    for notice in notices:
        note(f"Notice: {notice}")
    return replace(state.snapshot(), notices=tuple(notices))


def require_a_model(snapshot: Snapshot) -> Snapshot:
    if snapshot.predictions is None:
        raise ValueError("There are too few successful runs to fit a surrogate. Make more with tailsure run.")
    return snapshot


def solver_changes(state: State, solver: Solver | None) -> str:
    """How it differs from the solver that made the study's runs. Empty if it does not."""
    stored = state.records.settings.get("solver")
    if not (solver and stored and having(state.records.runs, "done")):
        return ""
    return "; ".join(differences(stored, solver._fingerprint()))


def _as_edited(path: Path, stored: State) -> tuple[State, list[str]]:
    try:
        described = StudyFile.load(path)
        blank = state_of(Study(described.problem, **described.options))
        kept = {
            name: getattr(stored.options, name) for name in _SET_BY_FLAGS if name not in described.options
        }
        state = State(described.problem, replace(blank.options, **kept), Journal(path, read_only=True))
    except ValueError as error:
        return stored, [f"This is the study as it was last run, not as {path.name} now states it. {error}"]
    state.optimization, notices = described.optimization, []
    if edits := list(_edits(stored, state)):
        notices.append(
            f"{path.name} differs from the study as it was last run: {'; '.join(edits)}. This is the answer "
            "for the file as it is now, from the runs already made."
        )
    if changes := solver_changes(stored, described.solver):
        notices.append(
            f"The runs were made by an earlier solver, and this is its answer. Since then, {changes}."
        )
    return state, notices


def _edits(old: State, new: State) -> Iterator[str]:
    if problem_to_json(old.problem)["failure"] != problem_to_json(new.problem)["failure"]:
        before, after = (
            [text for _, text in tables.failure(one._responses, new.problem.units).rows]
            for one in (old.problem, new.problem)
        )
        yield from (f"the limit {text} is gone" for text in before if text not in after)
        yield from (f"the limit {text} is new" for text in after if text not in before)
    saved = [options_to_json(state.problem, state.options, state.setup) for state in (old, new)]
    for name in NAMES:
        if saved[0][name] != saved[1][name]:
            yield f"{name} was {old.options.describe(name)} and is now {new.options.describe(name)}"
