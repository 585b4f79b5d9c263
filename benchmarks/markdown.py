"""Markdown tables."""

import re
from collections.abc import Mapping, Sequence
from typing import Any


def table(rows: Sequence[Mapping[str, Any]]) -> str:
    """The keys of the first row are the header. Columns are padded, to read well in a terminal too."""
    lines = [[escape(str(cell)) for cell in line] for line in (rows[0], *(row.values() for row in rows))]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in lines)


def escape(text: str) -> str:
    """So that a user's name for a problem stays text."""
    text = re.sub(r"[\\|*`]|(?<=\])\(|(?<!\w)_|_(?!\w)", r"\\\g<0>", text)
    return text.replace("&", "&amp;").replace("<", "&lt;")
