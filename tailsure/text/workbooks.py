"""The cells of an xlsx file. A formula whose value cannot be trusted is given as its text, from "="."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from .blocks import Line
from .numbers import Unreadable, decimal_marks

Row = tuple[int, list[str | float]]

_WORKBOOK, _OLD_WORKBOOK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# A library that writes a formula cannot work it out. It stores 0, and asks for all to be calculated.
_NOT_CALCULATED = re.compile(
    rb"""<(?:\w+:)?calcPr[^>]*(?:fullCalcOnLoad=["'](?:1|true)|calcCompleted=["'](?:0|false))"""
)


def is_workbook(data: bytes) -> bool:
    return data.startswith((_WORKBOOK, _OLD_WORKBOOK))


def sheets_as_text(data: bytes, separator: str, most_rows: int | None = None) -> dict[str, list[Line]]:
    """The rows of each sheet that are not blank, as the lines of a CSV file."""
    if data.startswith(_OLD_WORKBOOK):
        raise Unreadable("it is an old .xls or a password-protected workbook. Save it as .xlsx or CSV")
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not need
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only)
                for only in (True, False)
            )
            stale = _is_stale(data)
            pairs = zip(values.worksheets, formulas.worksheets, strict=True)
            sheets = {
                one.title: list(islice(_rows(one, written, stale), most_rows)) for one, written in pairs
            }
    except Exception as error:  # openpyxl raises whatever its zip and XML readers do
        raise Unreadable(f"it cannot be read as a workbook ({error}). Save it as .xlsx or CSV") from None
    return {name: _as_lines(rows, separator) for name, rows in sheets.items()}


def _as_lines(rows: list[Row], separator: str) -> list[Line]:
    """Numbers take the decimal mark of those that were typed as text, and cannot be taken for thousands."""
    typed = decimal_marks(cell for _, cells in rows for cell in cells if isinstance(cell, str))

    def text(cell: str | float) -> str:
        if isinstance(cell, str):
            return '"{}"'.format(cell.replace('"', '""')) if re.search(r'[",;|\t\n]', cell) else cell
        digits = re.sub(r"\.\d{3}$", r"\g<0>0", repr(cell).removesuffix(".0"))
        return digits.replace(".", ",") if typed == {","} else digits

    width = max((len(cells) for _, cells in rows), default=0) + 1
    return [
        (number, separator.join(map(text, [*cells, *[""] * (width - len(cells))]))) for number, cells in rows
    ]


def _is_stale(data: bytes) -> bool:
    """openpyxl says so of every workbook that is silent on it, so look for ourselves."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = (name for name in archive.namelist() if name.lower().endswith("workbook.xml"))
        return any(_NOT_CALCULATED.search(archive.read(name)) for name in parts)


def _rows(sheet: Any, written: Any, stale: bool) -> Iterator[Row]:
    from openpyxl.utils import range_boundaries

    sheet.reset_dimensions()  # some programs write them wrongly
    written.reset_dimensions()
    arrays = []  # the ranges that array formulas fill, of which only the first cell shows it
    for row, pair in enumerate(zip(sheet.values, written.values, strict=True), 1):
        cells: list[str | float] = []
        for column, (value, formula) in enumerate(zip(*pair, strict=True), 1):
            if hasattr(formula, "ref"):
                arrays.append(range_boundaries(formula.ref))
            if any(left <= column <= right and top <= row <= bottom for left, top, right, bottom in arrays):
                formula = "={...}"
            if str(formula).startswith("=") and (stale or value is None):
                value = formula
            is_number = isinstance(value, int | float) and not isinstance(value, bool)
            cells.append(float(value) if is_number else "" if value is None else str(value))
        if any(str(cell).strip() for cell in cells):
            yield row, cells
