"""Reading results, as `run` wrote them or as a spreadsheet saved them again."""

import math
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from tailsure.text.grid import cell_at, find_columns
from tailsure.text.numbers import read_number
from tailsure.text.saved_tables import find_saved

from .columns import ADDED, KEY, MAY_BE_BLANK, PROBABILITIES, STEPS, STUDIES

_TRUTHS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}
_BLANKS = ("", "na", "n/a", "#n/a", "null", "none", "-")
_MOST_ROWS = 2_000_000


def steps_path(path: Path) -> Path:
    return path.with_name(f"{path.name.removesuffix('.csv')}.steps.csv")


def read_studies(paths: Sequence[Path]) -> pd.DataFrame:
    """One row a study. A study that is given twice counts once."""
    studies = pd.concat([read_table(path, STUDIES) for path in paths], ignore_index=True)
    for (problem, criterion), group in studies.groupby(["problem", "criterion"]):
        if group["definition"].nunique() > 1:
            raise ValueError(
                f"The results for {problem} with {criterion} come from different versions of the problem, "
                "the criterion or tailsure. Report on each file alone, or rename one of the two."
            )
    studies = studies.drop_duplicates([*KEY, "calls", "p"], ignore_index=True)
    for row in studies[studies.duplicated(list(KEY))].itertuples():
        raise ValueError(
            f"There are two different results for {row.problem} with {row.criterion}, seed {row.seed}. "
            "Report on each file alone, or rename one of the two."
        )
    return studies


def read_steps(paths: Sequence[Path]) -> pd.DataFrame:
    """One row an estimate, from the steps files that are there."""
    tables = [pd.DataFrame(columns=list(STEPS)).astype(STEPS)]
    for path in filter(Path.exists, map(steps_path, paths)):
        try:
            # These files are long and seldom touched, so the quick reader goes first.
            tables.append(pd.read_csv(path, usecols=list(STEPS), dtype=STEPS, keep_default_na=False))
        except ValueError:
            tables.append(read_table(path, STEPS))
    # A study that was cut short before its own row was saved has been run again.
    return pd.concat(tables).drop_duplicates([*KEY, "calls"], keep="last", ignore_index=True)


def read_table(path: Path, columns: Mapping[str, type]) -> pd.DataFrame:
    try:
        data = path.read_bytes()
        required = [name for name in columns if name not in ADDED]
        saved = find_saved(data, required, None, _MOST_ROWS, f"the limit is {_MOST_ROWS}")
        present = [name for name in columns if name in required or find_columns(saved.table.titles, name)]
        places = {name: saved.table.place(name) for name in present}
        rows = list(saved.rows(dict.fromkeys(places.values())))
        numeric = [places[name] for name in present if columns[name] is not str]
        marks = saved.table.marks([cells for _, cells in rows], numeric)
        values = [
            [
                _value(cell_at(cells, places[name]), name, kind, marks, number)
                if name in places
                else ADDED[name]
                for name, kind in columns.items()
            ]
            for number, cells in rows
        ]
    except OSError as error:
        raise ValueError(f"Cannot read {path}: {error.strerror}. Give a file that `run` wrote.") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    # UTF-16 and workbooks hold zero bytes. Any other file that is not UTF-8 does not say what it is.
    if b"\0" not in data and "\ufffd" in data.decode(errors="replace") and not str(values).isascii():
        warnings.warn(
            f"{path} is not UTF-8, so its names are read as Western European. If they look wrong, "
            "save it as CSV UTF-8.",
            stacklevel=2,
        )
    return pd.DataFrame(values, columns=list(columns)).astype(columns)


def _value(cell: str, name: str, kind: type, marks: set[str], row: int) -> Any:
    text = " ".join(cell.split())
    try:
        if name in MAY_BE_BLANK and text.lower() in _BLANKS:
            return math.nan
        if not text:
            raise ValueError("it is blank")
        if kind is str:
            return text
        if kind is bool and text.lower() in _TRUTHS:
            return _TRUTHS[text.lower()]
        number = read_number(cell, marks)
        most = 1 if kind is bool or name in PROBABILITIES else 2**53
        if not (0 <= number <= most or (math.isnan(number) and name in MAY_BE_BLANK)) or (
            name == "reference" and number == 0
        ):
            raise ValueError(f"{text} is out of range")
        if kind is not float and not number.is_integer():
            raise ValueError(f"{text} is not a whole number")
        return number
    except ValueError as error:
        raise ValueError(f"Row {row}, column {name!r}: {error}. Mend the cell or remove the row.") from None
