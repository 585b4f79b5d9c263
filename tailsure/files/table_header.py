"""A problem's columns in a table of runs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ..problem import Problem
from ..problem.axes import Axis
from ..problem.packing import AT, Packing
from ..problem.unpacking import array_columns
from ..simulation.runs import gradient_name, output_column, own_column
from ..text.grid import cell_at, find_columns
from ..text.numbers import is_number
from ..text.saved_tables import NoTable, Row, Saved, find_saved
from ..text.tables import SAMPLE
from ..text.units import require_unit, unit_in

_IN_A_UNIT = re.compile(r"(.*\S) ?(?:\([^()]*\)|\[[^][]*\])")


@dataclass(frozen=True)
class Header:
    """Column numbers. `inputs` is empty in a table that gives run numbers in their place."""

    saved: Saved
    rows: list[Row]
    cases: list[str]  # of all the inputs
    inputs: list[int]
    input_names: list[str]  # of those columns: constants may have none
    outputs: list[int]
    packing: Packing  # of those columns
    gradients: dict[tuple[int, int], int]  # by output and input
    run: int | None
    status: int | None
    cause: int | None
    exported: bool  # by us, so a number beside "failed" has been filled in since


def find_header(problem: Problem, data: bytes, sheet: str | None, most_runs: int) -> Header:
    plain = [output for output in problem.outputs if output not in problem._packing.axes]
    wanted = (*problem.names, *(output_column(problem, output) for output in plain))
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
    for name, title in zip((*problem.names, *plain), wanted, strict=True):
        if (place := numbers.get(title)) is not None:
            units[place] = problem.units.get(name)
            require_unit(f"the column {titles[place]!r}", unit_in(titles[place], title), units[place])
    names = [name for name in problem.names if name in numbers and problem._varying.names[0] in numbers]
    arrays, inputs, outputs = _arrays(problem, titles), [numbers[name] for name in names], list[int]()
    for name in problem.outputs:
        outputs += arrays[name][1] if name in arrays else [numbers[output_column(problem, name)]]
        units |= dict.fromkeys(arrays[name][1] if name in arrays else (), problem.units.get(name))
    packing = Packing(problem.outputs, {name: axis for name, (axis, _) in arrays.items()})
    gradients = {
        (i, j): found
        for i, y in enumerate(() if arrays else problem.outputs)
        for j, x in enumerate(problem.names)
        if (found := column(gradient_name(y, x), f"d{y}/d{x}", f"d{y}_d{x}")) is not None
    }
    run, status, cause = (column(own_column(problem, name)) for name in ("run", "status", "cause"))
    exported = all(find_columns(titles, own_column(problem, name)) for name in ("purpose", "asked_at"))
    cases = [case for marginal in problem.space.marginals for case in marginal.cases]
    rows = list(saved.rows(units if inputs or run is None else {run: None, **units}, cases))
    return Header(
        saved, rows, cases, inputs, names, outputs, packing, gradients, run, status, cause, exported
    )


def _arrays(problem: Problem, titles: Sequence[str]) -> dict[str, tuple[Axis, list[int]]]:
    """Each array's labels and columns, from titles such as "sag@2.5 (mm)"."""
    bare = [title.removeprefix("'") for title in titles]
    for name in problem._packing.axes:
        unit = problem.units.get(name)
        for at, title in enumerate(bare):
            found = title.casefold().startswith(f"{name}{AT}".casefold()) and _IN_A_UNIT.fullmatch(title)
            if found and (unit or is_number(found[1][len(name) + 1 :])):
                require_unit(f"the column {title!r}", unit_in(title, name), unit)
                bare[at] = found[1]
    arrays = array_columns(problem._packing, bare)
    for name, axis in problem._packing.axes.items():
        if name not in arrays:
            raise ValueError(
                f"the header has no columns for the array {name!r}. Give one for each {axis.name}, titled as "
                f"in {name}{AT}{axis.labels[0] if axis.labels else 1}"
            )
    return arrays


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
