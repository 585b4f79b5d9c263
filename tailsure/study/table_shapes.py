"""Runs whose table does not look like the others': the sign of a solver that gave up, or of a misreading."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..simulation.runs import Run, having

Shapes = Mapping[int, Mapping[str, Any]]  # of one output's table, by run number

_LISTED = 8  # runs that a warning names
_SAME_END = 1e-6  # solvers print six digits or more of a time


def unlike_tables(runs: Sequence[Run]) -> Iterator[str]:
    """Warnings, from the shapes that the solver's reader recorded with each run."""
    by_output: dict[str, dict[int, Mapping[str, Any]]] = {}
    for run in having(runs, "done"):
        for name, shape in (run.outcome.shapes if run.outcome else {}).items():
            by_output.setdefault(name, {})[run.number] = shape
    for name, shapes in by_output.items():
        latest = shapes[max(shapes)]
        yield from _other_headings(name, shapes)
        if not latest.get("varies"):
            yield from _other_lengths(name, shapes, "rows", "end")
            yield from _other_lengths(name, shapes, "steps", "last_step")
        if doubted := [number for number, shape in shapes.items() if "doubt" in shape]:
            yield f"Output {name!r} may be misread in {_runs(doubted)}: {shapes[doubted[-1]]['doubt']}."


def _other_headings(name: str, shapes: Shapes) -> Iterator[str]:
    ((usual, _),) = Counter(shape["heading"] for shape in shapes.values()).most_common(1)
    if odd := [number for number, shape in shapes.items() if shape["heading"] != usual]:
        yield (
            f"Output {name!r} is read under the heading {shapes[odd[0]]['heading']!r} in {_runs(odd)}, and "
            f"under {usual!r} in the others. If these are different tables, p is wrong: name the right one "
            "with after, and start the study again."
        )


def _other_lengths(name: str, shapes: Shapes, length: str, end: str) -> Iterator[str]:
    """A history with adaptive steps has any length, but ends at the same time in each finished run."""
    counts = Counter(shape[length] for shape in shapes.values())
    usual = max(shapes.values(), key=lambda shape: (counts[shape[length]], shape[length]))
    ends = [shape[end] for shape in shapes.values() if shape[end]]
    full = max([usual[end], *ends], key=lambda one: sum(_same_end(one, other) for other in ends))
    like = [shape[length] for shape in shapes.values() if _same_end(shape[end], full)] or [usual[length]]
    odd = {
        number: shape[length]
        for number, shape in shapes.items()
        if not _same_end(shape[end], full) and set(like) != {shape[length]}
    }
    if odd:
        yield (
            f"The lengths of the table of output {name!r} differ: it has {_span(list(odd.values()))} "
            f"{length} in {_runs(list(odd))}, and {_span(like)} in the others. If the solver gave up in some "
            "runs, their numbers are not results and p is wrong: look at what it printed, give require or "
            "forbid in [solver], and start the study again. If the length may vary, give the output "
            'length = "varies".'
        )


def _same_end(one: Sequence[float], other: Sequence[float]) -> bool:
    pairs = zip(one, other, strict=False)
    return 0 < len(one) == len(other) and all(math.isclose(*pair, rel_tol=_SAME_END) for pair in pairs)


def _span(counts: Sequence[int]) -> str:
    return str(counts[0]) if len(set(counts)) == 1 else f"{min(counts)} to {max(counts)}"


def _runs(numbers: Sequence[int]) -> str:
    more = f" and {len(numbers) - _LISTED} more" * (len(numbers) > _LISTED)
    return f"run{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:_LISTED]))}{more}"
