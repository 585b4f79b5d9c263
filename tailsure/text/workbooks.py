"""The cells of an xlsx file. A formula whose value cannot be trusted is given as its text, from "="."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

Rows = Iterator[list[str | float]]

# A library that writes a formula cannot work it out. It stores 0, and asks for all to be calculated.
_NOT_CALCULATED = re.compile(
    rb"""<(?:\w+:)?calcPr[^>]*(?:fullCalcOnLoad=["'](?:1|true)|calcCompleted=["'](?:0|false))"""
)


@contextmanager
def open_sheets(data: bytes) -> Iterator[list[tuple[str, Rows]]]:
    """Each sheet's name and rows. Raises ValueError if the file proves not to be a workbook."""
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
            yield [(sheet.title, _rows(sheet, written, stale)) for sheet, written in pairs]
    except Exception as error:  # openpyxl raises whatever its zip and XML readers do
        raise ValueError(f"it cannot be read as a workbook ({error}). Save it as .xlsx or CSV") from None


def _is_stale(data: bytes) -> bool:
    """openpyxl says so of every workbook that is silent on it, so look for ourselves."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = (name for name in archive.namelist() if name.lower().endswith("workbook.xml"))
        return any(_NOT_CALCULATED.search(archive.read(name)) for name in parts)


def _rows(sheet: Any, written: Any, stale: bool) -> Rows:
    from openpyxl.utils import range_boundaries

    sheet.reset_dimensions()  # some programs write them wrongly
    written.reset_dimensions()
    arrays = []  # the ranges that array formulas fill, of which only the first cell shows it
    for row, pair in enumerate(zip(sheet.values, written.values, strict=True), 1):
        cells = []
        for column, (value, formula) in enumerate(zip(*pair, strict=True), 1):
            if hasattr(formula, "ref"):
                arrays.append(range_boundaries(formula.ref))
            if any(left <= column <= right and top <= row <= bottom for left, top, right, bottom in arrays):
                formula = "={...}"
            if str(formula).startswith("=") and (stale or value is None):
                value = formula
            is_number = isinstance(value, int | float) and not isinstance(value, bool)
            cells.append(float(value) if is_number else "" if value is None else str(value))
        yield cells
