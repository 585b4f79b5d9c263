"""Units in titles. They are labels, and are compared but never converted."""

import re

from .grid import Cell, fold


def with_unit(name: str, unit: str | None) -> str:
    return name if not unit else f"{name} [{unit}]" if "(" in unit else f"{name} ({unit})"


def require_unit(title: Cell, name: str, unit: str | None) -> None:
    """Refuse a column whose title says that its numbers are in another unit than the study's."""
    found = re.search(r"\(([^()]*)\)\W*$|\[([^][]*)\]\W*$", str(title))
    stated = found and fold(title) != fold(name) and (found[1] or found[2])  # a name may end in brackets
    if unit and stated and _plain(stated) != _plain(unit):
        raise ValueError(
            f"the column {title!r} is in {stated}, and the study's unit is {unit}. Convert its numbers, "
            "or if these are the same, spell them alike"
        )


def _plain(unit: str) -> str:
    return re.sub(r"[\s^*.\u00b7]", "", fold(unit.replace("-", "\u2212"))).replace("\u03bc", "u")
