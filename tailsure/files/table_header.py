"""A problem's columns in a table of runs."""

from dataclasses import dataclass

from ..problem import Problem
from ..simulation.runs import gradient_name, output_column, own_column
from ..text.grid import cell_at, find_columns
from ..text.saved_tables import NoTable, Row, Saved, find_saved
from ..text.tables import SAMPLE
from ..text.units import require_unit, unit_in


@dataclass(frozen=True)
class Header:
    """Column numbers. `inputs` is empty in a table that gives run numbers in their place."""

    saved: Saved
    rows: list[Row]
    cases: list[str]  # of all the inputs
    inputs: list[int]
    input_names: list[str]  # of those columns: constants may have none
    outputs: list[int]
    gradients: dict[tuple[int, int], int]  # by output and input
    run: int | None
    status: int | None
    cause: int | None
    exported: bool  # by us, so a number beside "failed" has been filled in since


def find_header(problem: Problem, data: bytes, sheet: str | None, most_runs: int) -> Header:
    wanted = (*problem.names, *(output_column(problem, output) for output in problem.outputs))
    saved = _find(problem, data, sheet, wanted, most_runs)
    titles, body = saved.table.titles, [saved.table.cells(text) for _, text in saved.below]
    taken: dict[int, str] = {}

    def column(*spellings: str) -> int | None:
        found = [i for name in spellings for i in find_columns(titles, name, rivals=wanted)]
        filled = {i for i in found if any(cell_at(cells, i) for cells in body)}
        if len(filled) > 1:
            raise ValueError(f"the header has {len(filled)} columns titled {spellings[0]!r}. Keep one")
        chosen = min(filled or found, default=None)
        if chosen is not None and taken.setdefault(chosen, spellings[0]) != spellings[0]:
            raise ValueError(
                f"column {titles[chosen]!r} may be {taken[chosen]!r} or {spellings[0]!r}. Title it exactly"
            )
        return chosen

    numbers, units = {name: found for name in wanted if (found := column(name)) is not None}, {}
    for name, title in zip((*problem.names, *problem.outputs), wanted, strict=True):
        if (place := numbers.get(title)) is not None:
            units[place] = problem.units.get(name)
            require_unit(f"the column {titles[place]!r}", unit_in(titles[place], title), units[place])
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
    cases = [case for marginal in problem.space.marginals for case in marginal.cases]
    rows = list(saved.rows(units if inputs or run is None else {run: None, **units}, cases))
    return Header(saved, rows, cases, inputs, names, outputs, gradients, run, status, cause, exported)


def _find(problem: Problem, data: bytes, sheet: str | None, wanted: tuple[str, ...], most_runs: int) -> Saved:
    """By the inputs and outputs, or else by run numbers in place of all the inputs."""

    def titled(*names: str) -> Saved:
        # There is room for a comment with each run, and a far longer table is not read to its end.
        most, limit = 2 * (most_runs + SAMPLE), f"this study holds at most {most_runs} runs"
        return find_saved(data, [*names, *wanted[problem.dimension :]], sheet, most, limit)

    try:
        return titled(*problem._varying.names)
    except NoTable as without_inputs:
        try:
            saved = titled(own_column(problem, "run"))
        except NoTable:
            raise without_inputs from None
        if any(find_columns(saved.table.titles, name, rivals=wanted) for name in problem._varying.names):
            raise
        return saved
