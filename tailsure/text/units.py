"""Units in titles. They are labels, and are compared but never converted."""

import re

from .grid import fold
from .numbers import is_number

_SYMBOL = (
    r"(?:[fpnuµμmcdhkKMG]?(?:m|s|g|t|l|L|N|Nm|Pa|V|A|Hz|K|W|J|F|H|[oO]hm|Ω|bar|psi)"
    r"|deg|rad|dB|°?[CF]|sec|min|h|in|ft|lbf?|ksi|kips?|psf|rpm|gpm|%|-+)(?:\^?-?[\d²³])?"
)
_UNIT = re.compile(rf"[uU]nits?:?|\(.*\)|\[.*\]|(?:1/)?{_SYMBOL}(?:[/*.·]{_SYMBOL})*|")
_MILLI_OR_MEGA = re.compile(r"\b[mM](?=[A-ZΩ]|ohm|g\b)")  # the one place where case changes a unit


def with_unit(name: str, unit: str | None) -> str:
    return name if not unit else f"{name} [{unit}]" if "(" in unit else f"{name} ({unit})"


def is_unit(cell: str, unit: str | None = None) -> bool:
    """Whether the cell holds a well-known unit, this `unit`, or anything in brackets but a number."""
    return cell == unit or (bool(_UNIT.fullmatch(cell)) and not is_number(cell.strip("()[]")))


def unit_in(title: str, name: str) -> str:
    """The unit in brackets at the end of a title, if they are not part of the name."""
    found = re.search(r"\(([^()]*)\)\W*$|\[([^][]*)\]\W*$", title)
    return (found[1] or found[2] or "") if found and fold(title) != fold(name) else ""


def require_unit(what: str, stated: str, unit: str | None) -> None:
    """Refuse numbers that are `stated` to be in another unit than the study's."""
    prefixes = zip(_MILLI_OR_MEGA.findall(stated), _MILLI_OR_MEGA.findall(unit or ""), strict=False)
    if unit and stated.strip("-") and (_plain(stated) != _plain(unit) or any(a != b for a, b in prefixes)):
        raise ValueError(
            f"{what} is in {stated}, and the study's unit is {unit}. Convert its numbers, "
            "or if these are the same, spell them alike"
        )


def _plain(unit: str) -> str:
    return re.sub(r"[\s^*.\u00b7]", "", fold(unit.replace("-", "\u2212"))).replace("\u03bc", "u")
