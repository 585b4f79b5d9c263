"""SampledEstimate a number in what a solver wrote: by pattern, JSON key or CSV column."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path, PurePath
from typing import Any

from surrogate.choices import require_choice

from ..errors import RunFailed
from ..text.encodings import decode, without_colours
from ..text.grid import Cell, find_columns, read_grids
from ..text.numbers import decimal_marks, parse_number, read_number


@dataclass(frozen=True, kw_only=True)
class Rule:
    """Where one number is. `index` picks among matches or rows, as in Python: the last by default."""

    file: str = "stdout"
    pattern: str | None = None
    key: str | None = None
    column: str | int | None = None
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
            rule._check()
        except ValueError as error:
            raise ValueError(f"{where}: {error}") from None
        return rule

    def _check(self) -> None:
        kinds = {
            "file": str,
            "pattern": str | None,
            "key": str | None,
            "column": str | int | None,
            "index": int,
        }
        for name, kind in kinds.items():
            if not isinstance(getattr(self, name), kind) or isinstance(getattr(self, name), bool):
                wanted = "a whole number" if name == "index" else "text"
                raise ValueError(f"{name} is {getattr(self, name)!r}. Give {wanted}.")
        if sum(way is not None for way in (self.pattern, self.key, self.column)) > 1:
            raise ValueError("Give only one of pattern, key and column.")
        if PurePath(self.file).is_absolute() or ".." in PurePath(self.file).parts:
            raise ValueError(f"file is {self.file!r}. Give one inside the run's folder, so that it is fresh.")
        if isinstance(self.column, int) and self.column < 1:
            raise ValueError(f"column is {self.column}. Give its title, or its number counted from 1.")
        try:
            groups = re.compile(self.pattern or "").groups
        except re.error as error:
            raise ValueError(f"pattern {self.pattern!r} is not a regular expression: {error}.") from None
        if groups > 1 and _outer_groups(self.pattern or "") > 1:
            raise ValueError(
                f"pattern has {groups} groups. Put (...) round the number only, and (?:...) round the others."
            )

    def read(self, folder: Path) -> float:
        """Raises RunFailed, with the cause, if the number is not there."""
        try:
            data = (folder / self.file).read_bytes()
        except (FileNotFoundError, IsADirectoryError):
            raise RunFailed(f"the solver wrote no file {self.file}") from None
        try:
            if self.key is not None:
                return _by_key(decode(data, (self.key,)), self.key)
            if self.column is not None:
                return _by_column(data, self.column, self.index)
            return _by_pattern(data, self.pattern, self.index)
        except ValueError as error:
            raise RunFailed(f"in {self.file}, {error}") from None


def _outer_groups(pattern: str) -> int:
    """How many of a valid pattern's groups lie in no other. A number's own parts are often groups."""
    count, captures = 0, []  # of each bracket that is open
    for token in re.findall(r"\\.|\[\^?\]?(?:\\.|[^\]\\])*\]|\(\?P<|\(\?|[()]", pattern, re.DOTALL):
        if token.startswith("("):
            count += token != "(?" and True not in captures
            captures.append(token != "(?")
        elif token == ")":
            del captures[-1:]
    return count


def _by_pattern(data: bytes, pattern: str | None, index: int) -> float:
    words = tuple(re.findall(r"[^\x00-\x7f]+", pattern or ""))
    text = re.sub(r"\r\n?", "\n", without_colours(decode(data, words)))
    matches = re.findall(pattern or r"^[ \t]*(\S.*)$", text, re.MULTILINE)
    found = _pick(matches, index, f"matches of the pattern '{pattern}'" if pattern else "lines")
    number = found if isinstance(found, str) else found[0]
    return read_number(number.strip().rstrip(",;"), set())


def _by_key(text: str, key: str) -> float:
    try:
        value = json.loads(text)
    except json.JSONDecodeError as error:
        value = _last_json_line(text, error)
    # "a.b[0]" goes down through objects and lists, unless it is itself a key.
    for part in [key] if isinstance(value, dict) and key in value else re.findall(r"[^.\[\]]+", key):
        try:
            value = value[int(part)] if isinstance(value, list) else value[part]
        except (KeyError, IndexError, TypeError, ValueError):
            there = f", only {list(value)[:20]}" if isinstance(value, dict) else ""
            raise ValueError(f"there is no key {key!r}{there}") from None
    if isinstance(value, list) and len(value) == 1:
        (value,) = value
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise ValueError(f"key {key!r} holds {json.dumps(value)[:60]}, which is not a number")
    return read_number(value, set()) if isinstance(value, str) else float(value)


def _last_json_line(text: str, error: json.JSONDecodeError) -> Any:
    """Solvers that print JSON print their log around it."""
    starts = [match.start() for match in re.finditer(r"^\{", text, re.MULTILINE)]
    try:
        return json.JSONDecoder().raw_decode(text, starts[-1])[0]
    except (IndexError, json.JSONDecodeError):
        raise ValueError(f"the text is not JSON: {error}") from None


def _by_column(data: bytes, column: str | int, index: int) -> float:
    for grid in read_grids(data, (str(column),)):
        rows = [cells for _, cells in grid.rows]
        if isinstance(column, int):
            rows = [row for row in rows if len(row) >= column and _is_number(row[0])]
            if rows:
                return _cell(rows, column - 1, index, grid.separator)
            continue
        for at, header in enumerate(rows):
            if found := find_columns(header, column):
                if grid.flaw or len(found) > 1:
                    raise ValueError(grid.flaw or f"{len(found)} columns are titled {column!r}")
                below = [row for row in rows[at + 1 :] if not str(row[0]).startswith("#")]
                if any(cell != "" for row in below for cell in row[len(header) :]):
                    raise ValueError("a row has more cells than the header")
                return _cell(below, found[0], index, grid.separator)
    raise ValueError(f"there is no column {column!r}")


def _cell(rows: list[list[Cell]], column: int, index: int, separator: str | None) -> float:
    row = _pick(rows, index, "rows")
    cell = row[column] if column < len(row) else ""
    if not isinstance(cell, str):
        return cell
    marks = decimal_marks(text for row in rows[-50:] for text in row if isinstance(text, str))
    return read_number(cell, marks or ({","} if separator == ";" and "," in cell else set()))


def _is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or any(parse_number(cell, mark) is not None for mark in ".,")


def _pick(items: list[Any], index: int, what: str) -> Any:
    if not -len(items) <= index < len(items):
        raise ValueError(f"there are {f'only {len(items)}' if items else 'no'} {what}")
    return items[index]
