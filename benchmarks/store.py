"""Writing results. Rows are only ever appended, and a study counts as done once its own row is there."""

import csv
import io
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import filelock

from .columns import ADDED, STEPS, STUDIES, Row, key_of
from .reading import read_table, steps_path


@contextmanager
def appending(path: Path) -> Iterator[None]:
    """Both files ready for more rows, and no other run writing to them."""
    if path.is_dir():
        raise ValueError(f"{path} is a folder. Give a file, such as {path / 'benchmark.csv'}.")
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        held = filelock.FileLock(f"{path}.lock").acquire(timeout=0)
    except filelock.Timeout:
        raise ValueError(f"Another run is writing to {path}. Wait for it, or give another file.") from None
    with held:
        _prepare(path, list(STUDIES))
        _prepare(steps_path(path), list(STEPS))
        yield


def _prepare(path: Path, columns: list[str]) -> None:
    data = path.read_bytes() if path.exists() else b""
    if not data:
        _write(path, [columns])
        return
    header = data.splitlines()[0].decode("utf-8-sig", errors="replace").split(",")
    if header not in (columns, [name for name in columns if name not in ADDED]):
        raise ValueError(
            f"{path} is not laid out as `run` writes it, so nothing can be added to it. Give another file "
            "for the new results: `report` reads several, as a spreadsheet saves them too."
        )
    if not data.endswith(b"\n"):
        # An editor may drop the last line end. A power cut may leave part of a row, whose study is run again.
        last = data.splitlines()[-1]
        cells = next(csv.reader([last.decode(errors="replace")]))
        if len(cells) == len(header) and cells[-1]:
            _write(path, [[]])
        else:
            os.truncate(path, len(data) - len(last))
    if header != columns:
        _add_columns(path, columns[len(header) :])


def _add_columns(path: Path, names: list[str]) -> None:
    """To a file of an earlier release, which is replaced only once its successor is whole."""
    header, *rows = filter(bytes.strip, path.read_bytes().splitlines())
    titles, cells = (",".join(map(str, line)).encode() for line in (names, [ADDED[name] for name in names]))
    successor = path.with_name(f"{path.name}.new")
    with successor.open("wb") as file:
        file.writelines([b"%b,%b\n" % (header, titles), *(b"%b,%b\n" % (row, cells) for row in rows)])
        file.flush()
        os.fsync(file.fileno())
    successor.replace(path)


def finished(path: Path, definitions: Mapping[tuple[str, str], str]) -> set[tuple[Any, ...]]:
    """The keys of the studies in the file. `definitions` are today's, by problem and criterion."""
    rows = read_table(path, STUDIES).to_dict("records")
    for row in rows:
        if definitions.get((row["problem"], row["criterion"]), row["definition"]) != row["definition"]:
            raise ValueError(
                f"{path} has results for {row['problem']} with {row['criterion']}, but the problem, the "
                "criterion or tailsure's version has changed since. Give another file, or a new name."
            )
    return {key_of(row) for row in rows}


def append(path: Path, study: Row, steps: Sequence[Row]) -> None:
    _write(steps_path(path), [[_cell(step[name]) for name in STEPS] for step in steps])
    _write(path, [[_cell(study[name]) for name in STUDIES]])


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return int(value)  # spreadsheets translate True
    return "" if isinstance(value, float) and math.isnan(value) else value


def _write(path: Path, rows: Sequence[Sequence[Any]]) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    with path.open("ab") as file:
        file.write(text.getvalue().encode())
        file.flush()
        os.fsync(file.fileno())
