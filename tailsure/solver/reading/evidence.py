"""Where a number came from, in words, so that a person can see that it is the one they meant."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from ...errors import RunFailed
from ...text.blocks import shown
from .outputs import Rule

_REDUCED = {"max": "largest", "min": "smallest", "absmax": "largest in size", "mean": "mean", "sum": "sum"}


@dataclass(frozen=True)
class Evidence:
    file: str
    count: int  # of rows, matches or entries
    left_out: int  # lines of their shape that are elsewhere in the file
    line: int | None
    text: str | None  # of that line
    table: str | None  # its heading
    words: tuple[str, ...]
    doubt: str | None  # about lines that are left out, if nothing explains them


def evidence(rule: Rule, folder: Path) -> Evidence:
    reading = rule.reading(folder)
    number, text = reading.line or (None, None)
    words = [f"from {rule.file}, {shown(reading.line) if reading.line else f'key {rule.key!r}'}"]
    if reading.table:
        words.append(f"in the table under {shown(reading.table)}")
    words += _choice(rule, folder, reading.count)
    if left_out := max(0, reading.count_all() - reading.count):
        words.append(f"Left out: {left_out} more of that shape, elsewhere in the file.")
    table, doubt = reading.table and reading.table[1].strip(), reading.shape.get("doubt")
    return Evidence(
        rule.file, reading.count, left_out, number, text and text.strip(), table, tuple(words), doubt
    )


def value_range(rule: Rule, folder: Path) -> tuple[float, float]:
    """The least and the greatest of the values that a rule chooses among."""
    return replace(rule, reduce="min").read(folder), replace(rule, reduce="max").read(folder)


def _choice(rule: Rule, folder: Path, count: int) -> Iterator[str]:
    among = f"{count} {rule.counts}"
    if rule.over:
        yield f"the largest in size of {among}, which are all kept"
        return
    if count == 1:
        if rule.key is None:
            yield f"the only {'match' if rule.pattern else rule.counts.removesuffix('s')}"
        return
    if rule.reduce:
        yield f"the {_REDUCED[rule.reduce]} of {among}"
        return
    yield f"the last of {among}" if rule.index == -1 else f"index {rule.index} of {among}"
    if rule.counts != "lines":
        with suppress(RunFailed):
            low, high = value_range(rule, folder)
            if low < high:
                yield f"They range from {low:.6g} to {high:.6g}. If the limit is on a peak, give reduce."
