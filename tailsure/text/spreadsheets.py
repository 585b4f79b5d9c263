"""Tables for people to open. Numbers keep every digit, and text cannot turn into a formula."""

import csv
import io
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

SUFFIXES = (".csv", ".tsv", ".xlsx")
_MOST_COLUMNS = 16_384

# A spreadsheet set to another separator starts a cell after each of these, quoted or not.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@\uff1d\uff0b\uff0d\uff20])")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff\ufffe\uffff]")

Table = Mapping[str, Sequence[Any]]


def to_text(table: Table, separator: str = ",") -> str:
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\n").writerows(_rows(table))
    return text.getvalue()


def to_bytes(table: Table, suffix: str) -> bytes:
    if suffix == ".xlsx":
        return _workbook(table)
    text = to_text(table, "\t" if suffix == ".tsv" else ",")
    return text.encode("ascii" if text.isascii() else "utf-8-sig")  # Excel needs the mark to read accents


def as_text(cell: str) -> str:
    """As it is written, so that no spreadsheet takes it for a formula."""
    return _FORMULA.sub(r"\1'", _CONTROL.sub("", cell))


def _workbook(table: Table) -> bytes:
    import openpyxl

    if len(table) > _MOST_COLUMNS:
        raise ValueError(
            f"There are {len(table)} columns, and a workbook holds {_MOST_COLUMNS}. Write a .csv file."
        )
    workbook = openpyxl.Workbook()
    workbook.active.title = "runs"
    for row in _rows(table):
        workbook.active.append(row)
    for cell in (cell for row in workbook.active for cell in row if isinstance(cell.value, str)):
        cell.data_type = "s"  # or #N/A would be stored as an error
    data = io.BytesIO()
    workbook.save(data)
    return data.getvalue()


def _rows(table: Table) -> list[list[Any]]:
    return [[_safe(cell) for cell in row] for row in (list(table), *zip(*table.values(), strict=True))]


def _safe(cell: Any) -> Any:
    if isinstance(cell, str):
        return as_text(cell)
    return None if isinstance(cell, float) and math.isnan(cell) else cell
