"""What a table's status column says of a run that also has numbers."""

import re

from ..text.grid import Cell, fold

_CRASHED = re.compile(
    r"crash|error|time[d ]*out|diverg|abort|kill|cancel|interrupt|out of memory"
    r"|\b(?:not?|non|un|failed to) ?converg|incomplete"
)
_FINISHED = re.compile(
    r"|0|0\.0|done|ok|okay|good|valid|success(?:ful)?|succeeded|completed?|converged|finished|solved|normal"
    r"|no errors?|pass|passed|safe|unsafe"
    r"|pending"  # it stays in an export whose outputs have been filled in
)
_FAILED = ("fail", "fails", "failed", "failure")


def says_crashed(status: Cell) -> bool:
    """Then the numbers beside it are placeholders, or a last iterate."""
    return bool(_CRASHED.search(fold(status))) and not _FINISHED.fullmatch(fold(status))


def gave_no_result(status: Cell, *, part_fails: bool) -> bool:
    """For any other status. Raises ValueError if its meaning is in doubt."""
    if _FINISHED.fullmatch(fold(status)):
        return False
    if fold(status) in _FAILED and not part_fails:
        return True
    raise ValueError(
        f"{status!r} does not say whether the solver gave this result. Write done or crashed, or give the "
        "column another title if it is about the part"
    )
