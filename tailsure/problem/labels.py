"""Which column of a DataFrame, or entry of a dict or Series, is which input or output."""

import warnings
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from ..text.grid import find_columns
from .failure import SOLE_OUTPUT


def match_labels(
    table: Any, names: Sequence[str], what: str, *, optional: Collection[str] = ()
) -> dict[str, Any] | None:
    """The label of each name, matched as in a file. None if `table` has only positions to go by.

    Labels that name none of them are taken by position, with a warning if two could be swapped.
    """
    labels = list(table.keys() if hasattr(table, "keys") else getattr(table, "columns", []))
    if set(names) <= set(labels):
        return {name: name for name in names}
    texts = [label for label in labels if isinstance(label, str)]
    found = {name: [texts[at] for at in find_columns(texts, name, rivals=tuple(names))] for name in names}
    if not (isinstance(table, Mapping) or any(found.values())):
        by_run = len(names) == 1 and not hasattr(table, "columns")  # a Series, whose labels are its rows'
        if by_run or tuple(names) == (SOLE_OUTPUT,) or all(str(text).isdecimal() for text in texts):
            return None
        if len(labels) == len(names):
            if len(names) > 1:
                warnings.warn(
                    f"{what} has the labels {labels[:20]}, which are taken in that order as {list(names)}.",
                    stacklevel=2,
                )
            return None
    for name, its in found.items():
        if not its and name not in optional:
            raise ValueError(
                f"{what} has {labels[:20]} but no {name!r}. "
                f"Give each of {list(names)}, or an array in that order."
            )
        if len(its) > 1 or (its and list(found.values()).count(its) > 1):
            raise ValueError(f"{what} has {its}, and it is unclear which is {name!r}. Label it exactly.")
    return {name: its[0] for name, its in found.items() if its}
