"""A line of text as cells, and a cell as a column's title."""

import csv
import re
import unicodedata
from collections.abc import Iterator, Sequence

SEPARATORS = {";": "semicolons", "|": "bars", "\t": "tabs", ",": "commas", " ": "spaces"}
COMMENT = re.compile(r"\s*(?:[#%!$*]+|//)\s*")
WIDE_GAP = re.compile(r"\s{2,}|\t")  # parts cells of several words
_UNIT = r"\s*(?:\((?!\s*(?:[\d.,]{2}|[-+]\d|\d,?\s+[-+\d]))[^()]*\)|\[[^][]*\])"  # but (0.25) is a number
_SPACED_CELL = re.compile(rf'"[^"]*"|[^\W\d][^\s(\[]*+(?:{_UNIT})+(?!\S)|\S+')
_VECTOR_END = re.compile(r"^[(\[]+(?=[-+.\w][^\s)\]]*$)|^([^\s(\[]*[\w.*])[)\]]+$")


def split(text: str, separator: str) -> list[str]:
    """With no separator, the line is one cell. Each component of a vector in brackets is a cell."""
    if not separator:
        return [text.strip().strip('"')]
    if separator == " ":
        text = text.rstrip(",; \t")
        cells = [
            c.strip('",')
            for c in (
                _SPACED_CELL.findall(text) if '"' in text or "(" in text or "[" in text else text.split()
            )
        ]
    else:
        text = text.strip().strip("|") if separator == "|" else text
        try:
            quoted = csv.reader([text], delimiter=separator, skipinitialspace=True)
            cells = [cell.strip() for cell in (next(quoted) if '"' in text else text.split(separator))]
        except csv.Error:
            return [text]
    return [_VECTOR_END.sub(r"\1", cell) for cell in cells] if "(" in text or "[" in text else cells


def titles_in(text: str) -> Iterator[tuple[str, list[str]]]:
    """Each way to part a line into titles, with its separator. Programs often write it as a comment."""
    if (mark := COMMENT.match(text)) and text[len(mark[0].rstrip()) :][:1] not in (*";|,", "\t"):
        text = text[mark.end() :]
    yield from ((one, filled(split(text, one))) for one in SEPARATORS if one in text and one != " ")
    yield " ", split(text, " ")
    yield " ", WIDE_GAP.split(text.strip())
    if "(" in text:  # the brackets may hold the components of a vector, and not a unit
        yield " ", re.sub(r"[()]", " ", text).split()
    yield "", split(text, "")


def filled(cells: list[str]) -> list[str]:
    """Without the blank cells at the end."""
    return cells[: max((at + 1 for at, cell in enumerate(cells) if cell), default=0)]


def cell_at(cells: Sequence[str], column: int | None) -> str:
    """Blank if the row is too short, or there is no such column."""
    return cells[column] if column is not None and column < len(cells) else ""


def fold(title: str) -> str:
    """A column's title without what people vary: case, spacing, underscores and invisible marks."""
    text = unicodedata.normalize("NFKC", str(title)).casefold()
    return re.sub(r"[\s_\-\ufeff\u200b]+", " ", text).strip().removeprefix("'")


def find_columns(header: Sequence[str], name: str, *, rivals: tuple[str, ...] = ()) -> list[int]:
    """The columns titled `name`: exactly, or else loosely, or else with a unit, as in "R (ohm)".

    A title that is exactly one of `rivals` belongs to that name, so that R and r can both be inputs.
    """
    titles = [title.removeprefix("'") for title in header]
    if exact := [i for i, title in enumerate(titles) if title == name]:
        return exact
    free = {
        i: fold(title.lstrip("#*%!/ ").rstrip("*: ")) for i, title in enumerate(titles) if title not in rivals
    }
    with_unit = re.compile(re.escape(fold(name)) + r" ?(\([^()]*\)|\[[^][]*\])")
    return [i for i, title in free.items() if title == fold(name)] or [
        i for i, title in free.items() if with_unit.fullmatch(title)
    ]
