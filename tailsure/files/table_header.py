"""The row of titles in a file, and a problem's columns in that row."""

import difflib
from dataclasses import dataclass, replace

from ..problem import Problem
from ..simulation.runs import gradient_name, output_column, own_column
from ..text.grid import (
    COMMENT_MARKS,
    SEARCHED_ROWS,
    TOO_LONG,
    Cell,
    Grid,
    cell_at,
    find_columns,
    fold,
    on_sheet,
    read_grids,
)
from ..text.units import require_unit


@dataclass(frozen=True)
class Header:
    """Column numbers. `inputs` is empty in a table that gives run numbers in their place."""

    grid: Grid
    titles: list[Cell]
    body: list[tuple[int, list[Cell]]]
    inputs: list[int]
    input_names: list[str]  # of those columns: constants may have none
    outputs: list[int]
    gradients: dict[tuple[int, int], int]  # by output and input
    run: int | None
    status: int | None
    cause: int | None
    exported: bool  # by us, so a number beside "failed" has been filled in since


def find_header(problem: Problem, data: bytes, sheet: str | None, most_runs: int | None = None) -> Header:
    wanted = (*problem.names, *(output_column(problem, output) for output in problem.outputs))
    # There is room for a comment with each run, and a far longer table is not read to its end.
    grids = list(read_grids(data, wanted, most_rows=most_runs and 2 * most_runs + SEARCHED_ROWS))
    grids = on_sheet([_without_comment_mark(grid) for grid in grids], sheet)
    best = [max(_candidates(problem, grid, wanted), key=lambda c: c.score) for grid in grids if grid.rows]
    complete = [candidate for candidate in best if not candidate.missing]
    if not complete:
        raise ValueError(_explain(max(best, key=lambda candidate: candidate.score), wanted))
    if len(sheets := [candidate.grid.sheet for candidate in complete if candidate.grid.sheet]) > 1:
        raise ValueError(f"the sheets {sheets} all hold runs. Choose one with --sheet")
    if complete[0].grid.flaw == TOO_LONG:
        raise ValueError(
            f"it has over {2 * (most_runs or 0)} rows, and this study holds at most {most_runs} runs"
        )
    return _header(problem, complete[0], wanted)


def _without_comment_mark(grid: Grid) -> Grid:
    """Between spaces, the # that numpy.savetxt puts before its titles would count as one of them."""
    if grid.separator != " ":
        return grid
    rows = [
        (
            number,
            [f"# {cells[1]}", *cells[2:]] if cells[1:] and cells[0] in COMMENT_MARKS else cells,
        )
        for number, cells in grid.rows
    ]
    return replace(grid, rows=rows)


@dataclass(frozen=True)
class _Candidate:
    grid: Grid
    at: int
    missing: list[str]
    score: tuple[bool, int]


def _candidates(problem: Problem, grid: Grid, wanted: tuple[str, ...]) -> list[_Candidate]:
    candidates, varying = [], list(problem._varying.names)
    for at, (_, titles) in enumerate(grid.rows[:SEARCHED_ROWS]):
        missing = [name for name in wanted if not find_columns(titles, name, rivals=wanted)]
        missing = [name for name in missing if name in varying or name not in problem.names]
        by_number = missing == varying and bool(find_columns(titles, own_column(problem, "run")))
        score = not missing or by_number, len(wanted) - len(missing)
        candidates.append(_Candidate(grid, at, [] if by_number else missing, score))
    return candidates


def _explain(candidate: _Candidate, wanted: tuple[str, ...]) -> str:
    number, titles = candidate.grid.rows[candidate.at]
    if len(candidate.missing) == len(wanted):
        return f"no row holds the column titles {', '.join(wanted)}. Put them above the numbers"
    name = candidate.missing[0]
    spare = {fold(title): title for title in titles if fold(title) not in map(fold, wanted)}
    nearest = difflib.get_close_matches(fold(name), spare, n=1)
    hint = f" Is it {spare[nearest[0]]!r}?" if nearest else ""
    return f"the header in row {number} has no column {name!r}.{hint} It needs {', '.join(wanted)}"


def _header(problem: Problem, candidate: _Candidate, wanted: tuple[str, ...]) -> Header:
    grid = candidate.grid
    if grid.flaw:
        raise ValueError(grid.flaw)
    (number, titles), *body = grid.rows[candidate.at :]
    taken: dict[int, str] = {}

    def column(*spellings: str) -> int | None:
        found = [i for name in spellings for i in find_columns(titles, name, rivals=wanted)]
        filled = {i for i in found if any(cell_at(cells, i) != "" for _, cells in body)}
        if len(filled) > 1:
            raise ValueError(f"row {number} has {len(filled)} columns titled {spellings[0]!r}. Keep one")
        chosen = min(filled or found, default=None)
        if chosen is not None and taken.setdefault(chosen, spellings[0]) != spellings[0]:
            raise ValueError(
                f"row {number}, column {titles[chosen]!r} may be {taken[chosen]!r} or {spellings[0]!r}. "
                "Title it exactly"
            )
        return chosen

    numbers = {name: found for name in wanted if (found := column(name)) is not None}
    for name, title in zip((*problem.names, *problem.outputs), wanted, strict=True):
        if title in numbers:
            require_unit(titles[numbers[title]], title, problem.units.get(name))
    names = [name for name in problem.names if name in numbers and problem._varying.names[0] in numbers]
    inputs, outputs = ([numbers[name] for name in part] for part in (names, wanted[problem.dimension :]))
    gradients = {
        (i, j): found
        for i, y in enumerate(problem.outputs)
        for j, x in enumerate(problem.names)
        if (found := column(gradient_name(y, x), f"d{y}/d{x}", f"d{y}_d{x}")) is not None
    }
    run, status, cause = (column(own_column(problem, name)) for name in ("run", "status", "cause"))
    exported = all(find_columns(titles, own_column(problem, name)) for name in ("purpose", "asked_at"))
    return Header(grid, titles, body, inputs, names, outputs, gradients, run, status, cause, exported)
