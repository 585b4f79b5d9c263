"""Columns of numbers from a user's CSV file or workbook: measurements, or the points of a field."""

import math
import re
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from surrogate.arrays import Array
from surrogate.inputs.fields import MAX_POINTS

from ..text.encodings import read_bytes
from ..text.grid import cell_at, find_columns, fold
from ..text.saved_tables import Row, Saved, find_saved, is_note, require_no_summary
from ..text.tables import SAMPLE, is_value
from ..text.units import require_unit, unit_in

_MOST_BYTES = 50_000_000
# A lone "-" folds to "".
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "missing", "\u2013", "\u2014"}
_VAGUE = re.compile(r"[-+(]?\d|[<>\u2264\u2265]|\w+ than\b")  # a value, though not one that can be read
_CODE = re.compile(r"-?(9{2,}\.(9+|0)|9\.9+e\+\d+|3276[78]\.0|65535\.0)")  # what loggers write for no value


def read_measurements(path: Path, column: str, *, named: bool, sheet: str | None, unit: str | None) -> Array:
    """The numbers under the title `column`, without gaps. Unless it was `named`, a sole column will do."""
    saved = _find(path, [column], sheet, sole=not named)
    place = saved.table.place(column) if saved.table.width > 1 else 0
    title = cell_at(saved.table.titles, place)
    require_unit(f"the column {title!r}", unit_in(title, column), unit)
    rows = [row for row in saved.rows({place: unit}) if fold(cell_at(row[1], place)) not in _MISSING]
    rows, numbers = _numbers(path, saved, rows, [place])
    _require_no_codes(rows, numbers[:, 0])
    _require_no_statistics(rows, numbers[:, 0])
    return numbers[:, 0]


def read_points(path: Path, columns: Sequence[str] | None, *, sheet: str | None) -> Array:
    """Points in rows, from the titled `columns`; by default x, y and z, or a sole column without a title."""
    saved = _find(path, columns or ["x"], sheet, sole=columns is None)
    names = columns or [name for name in "xyz" if find_columns(saved.table.titles, name)]
    places = [saved.table.place(name, names) for name in names] or [0]
    return _numbers(path, saved, list(saved.rows(dict.fromkeys(places))), places)[1]


def _find(path: Path, names: Sequence[str], sheet: str | None, *, sole: bool) -> Saved:
    if path.is_file() and path.stat().st_size > _MOST_BYTES:
        raise ValueError(f"it has more than {_MOST_BYTES // 10**6} MB, which is the limit")
    data, limit = read_bytes(path, "table"), f"the limit is {MAX_POINTS:,}"
    return find_saved(data, names, sheet, MAX_POINTS + 2 * SAMPLE, limit, sole=sole)


def _numbers(path: Path, saved: Saved, rows: list[Row], places: list[int]) -> tuple[list[Row], Array]:
    """Words above or below all the numbers are passed over, with a warning unless they are plainly a note."""
    numeric = [number for number, cells in rows if any(is_value(one) or _VAGUE.match(one) for one in cells)]
    if not numeric:
        raise ValueError("there are no numbers under the title")
    table, kept = saved.table, []
    for number, cells in rows:
        text, ours = " ".join(cells).strip(), " ".join(cell_at(cells, place) for place in places)
        if numeric[0] <= number <= numeric[-1] or (re.search(r"\d", ours) and not is_note(text)):
            if len(cells) < table.width and (
                table.separator == " " or (table.separator == "," and cells[1:])
            ):
                raise ValueError(f"row {number} has fewer cells than the header. Give each title a cell")
            kept.append((number, cells))
        elif ":" not in text:
            warnings.warn(f"{path.name}: row {number}, {text!r}, is passed over.", stacklevel=2)
    require_no_summary(kept[1:], kept[0][1])  # a word that the first row has too says what kind each value is
    marks = saved.table.marks([cells for _, cells in kept], places)
    values = [[saved.number(row, place, marks) for place in places] for row in kept]
    for at, j in np.argwhere(~np.isfinite(values)):
        raise ValueError(
            f"{saved.where(kept[at], places[j])}: {kept[at][1][places[j]]!r} is not a finite number"
        )
    return kept, np.array(values)


def _require_no_codes(rows: list[Row], values: Array) -> None:
    """However many there are, they are judged against the other values."""
    is_code = np.array([bool(_CODE.fullmatch(repr(value))) for value in values.tolist()])
    if len(others := values[~is_code]) > 1:
        low, middle, high = np.quantile(others, [0.25, 0.5, 0.75])
        is_far = np.abs(values - middle) > 10 * (high - low or np.ptp(others))
        for at in np.flatnonzero(is_code & (is_far | ((values <= -999) & (others.min() >= 0)))):
            raise ValueError(
                f"row {rows[at][0]}: {values[at]:g} looks like a code for no value. Empty all such cells"
            )


def _require_no_statistics(rows: list[Row], values: Array) -> None:
    """In any language: a label with no number, below numbered specimens and beside their mean, sum or sd."""
    at = next((at for at, (_, cells) in enumerate(rows) if not re.search(r"\d", cells[0])), 0)
    if at > 2 and not any(re.search(r"\d", cells[0]) for _, cells in rows[at:]):
        statistics = values[:at].mean(), values[:at].sum(), values[:at].std(ddof=1)
        if any(math.isclose(values[at], one, rel_tol=0.005) for one in statistics):
            raise ValueError(
                f"row {rows[at][0]}, {rows[at][1][0]!r}, looks like a summary of the rows above. Delete it, "
                "or label it as they are"
            )
