"""A rule that finds one number in what a solver wrote: by pattern, JSON key, column or expression."""

import csv
import io
import math
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, fields
from pathlib import Path, PurePath
from typing import Any

from surrogate.choices import require_choice

from ...errors import RunFailed
from ...simulation.call import Outputs
from ...text.blocks import lines_of, read_blocks
from ...text.grid import is_workbook, read_grids
from . import json_keys, patterns, tables
from .expressions import Expression
from .readings import REDUCTIONS, Found, Reading, Unreadable, pick, reduce

_WAYS = ("pattern", "key", "column", "expression")
_ANY_LINE = r"^[ \t]*(\S.*)$"


@dataclass(frozen=True, kw_only=True)
class Rule:
    """Where one number is. `index` picks among matches or rows, as in Python; `reduce` takes them all."""

    file: str = "stdout"
    pattern: str | None = None
    key: str | None = None
    column: str | int | None = None
    expression: str | None = None
    after: str | None = None
    reduce: str | None = None
    index: int = -1

    @classmethod
    def of(cls, table: Any, where: str) -> "Rule":
        try:
            if not isinstance(table, Mapping):
                raise ValueError(f"It is {table!r}. Give a table with a file, and a pattern, key or column.")
            for name in table:
                require_choice(name, [field.name for field in fields(cls)], "key")
            given: dict[str, Any] = {k: str(v) if isinstance(v, PurePath) else v for k, v in table.items()}
            rule = cls(**given)
            rule._check_kinds()
            rule._check_values()
            if rule.reduce is not None and "index" in table:
                raise ValueError("Give only one of index and reduce.")
        except ValueError as error:
            raise ValueError(f"{where}: {error}") from None
        return rule

    def _check_kinds(self) -> None:
        kinds = {"file": str, "column": str | int | None, "index": int}
        for name in (field.name for field in fields(self)):
            value = getattr(self, name)
            if not isinstance(value, kinds.get(name, str | None)) or isinstance(value, bool):
                raise ValueError(
                    f"{name} is {value!r}. Give {'a whole number' if name == 'index' else 'text'}."
                )
        ways = [way for way in _WAYS if getattr(self, way) is not None]
        if len(ways) > 1:
            raise ValueError("Give only one of pattern, key, column and expression.")
        if self.reduce is not None and not ways:
            raise ValueError("reduce needs a pattern, a key, a column or an expression to work on.")
        if self.after is not None and ways in ([], ["key"]):
            raise ValueError("after needs a pattern, a column or an expression to look for below it.")

    def _check_values(self) -> None:
        if PurePath(self.file).anchor or ".." in PurePath(self.file).parts:
            raise ValueError(f"file is {self.file!r}. Give one inside the run's folder, so that it is fresh.")
        if isinstance(self.column, int) and self.column < 1:
            raise ValueError(f"column is {self.column}. Give its title, or its number counted from 1.")
        for name, pattern in (("pattern", self.pattern), ("after", self.after)):
            compiled = patterns.require_pattern(name, pattern or "")
            if name == "after" and pattern is not None and compiled.fullmatch(""):
                raise ValueError(f"after {pattern!r} matches anywhere. Give words from the table's heading.")
        if (groups := len(patterns.outer_groups(self.pattern or ""))) > 1:
            raise ValueError(
                f"pattern has {groups} groups. Put (...) round the number only, and (?:...) round the others."
            )
        if self.reduce is not None:
            require_choice(self.reduce, REDUCTIONS, "reduce")
        if self.expression is not None:
            Expression.parse(self.expression)

    @property
    def counts(self) -> str:
        """What it finds, in the plural."""
        if self.key is not None:
            return "entries"
        if self.column is not None or self.expression is not None:
            return "rows"
        return "matches" if self.pattern else "lines"

    def fingerprint(self) -> dict[str, Any]:
        """The keys that decide which number is read."""
        return {key: value for key, value in asdict(self).items() if value is not None and key != "length"}

    def read(self, folder: Path) -> float:
        return self.reading(folder).value

    def reading(self, folder: Path) -> Reading:
        """Raises RunFailed, with the cause and the line, if the number is not there or is in doubt."""
        what = f"matches of the pattern '{self.pattern}'" if self.pattern else self.counts
        try:
            found = self._found(folder / self.file)
            if self.reduce:
                return reduce(found, self.reduce, what)
            return pick(found, -1 if self.key is not None else self.index, what)
        except (FileNotFoundError, IsADirectoryError, NotADirectoryError):
            raise RunFailed(f"the solver wrote no file {self.file}") from None
        except Unreadable as error:
            raise RunFailed(f"in {self.file}, {error}") from None

    def _found(self, path: Path) -> Iterable[Found]:
        words = tuple(map(str, self.fingerprint().values()))

        def blocks() -> Iterator[str]:
            return (
                _workbook_as_text(path)
                if self.counts == "rows" and is_workbook(path)
                else read_blocks(path, words)
            )

        if self.key is not None:
            return json_keys.entries(blocks, self.key, many=self.reduce is not None)
        start = None
        if self.after is not None:
            start = next(iter(deque(patterns.matches(blocks(), self.after), maxlen=1)), None)
            if start is None:
                raise Unreadable(f"nothing matches after = '{self.after}'")
        if self.counts != "rows":
            beyond = start.offset + start.match.end() if start else 0
            return patterns.numbers(blocks, self.pattern or _ANY_LINE, beyond)
        expression = (
            Expression.of_column(self.column)
            if self.column is not None
            else Expression.parse(str(self.expression))
        )
        first = start.line_number + start.match[0].rstrip().count("\n") if start else 1
        return tables.rows(
            lines_of(blocks(), first), expression, named=bool(start), all_count=bool(self.reduce)
        )


def read_outputs(rules: Mapping[str, Rule], folder: Path) -> Outputs:
    """A run's outputs, with the shapes of their tables. Raises RunFailed unless each is a finite number."""
    outputs = Outputs()
    for name, rule in rules.items():
        try:
            reading = rule.reading(folder)
        except RunFailed as error:
            raise RunFailed(f"No output {name!r}, despite exit code 0: {error}.") from None
        if not math.isfinite(reading.value):
            raise RunFailed(f"Output {name!r} is {reading.value}.")
        outputs[name] = reading.value
        if reading.shape:
            outputs.shapes[name] = reading.shape
    return outputs


def _workbook_as_text(path: Path) -> Iterator[str]:
    """Each sheet under its name."""
    try:
        sheets = list(read_grids(path.read_bytes(), ()))
    except ValueError as error:
        raise Unreadable(str(error)) from None
    for sheet in sheets:
        text, width = io.StringIO(), max((len(cells) for _, cells in sheet.rows), default=0)
        rows = (
            [" ".join(str(cell).split()) for cell in cells] + [""] * (width - len(cells))
            for _, cells in sheet.rows
        )
        csv.writer(text, delimiter=";", lineterminator="\n").writerows(rows)
        yield f"\nsheet {sheet.sheet}\n{text.getvalue()}"
