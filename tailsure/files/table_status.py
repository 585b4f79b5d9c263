"""What a table's status column says of a run that also has numbers."""

import re
import warnings

from ..text.grid import fold

_CRASHED = re.compile(
    r"crash|error|time[d ]*out|diverg|abort|kill|cancel|interrupt|out of memory"
    r"|\b(?:not?|non|un|failed to) ?converg|incomplete"
)
_DENIED = re.compile(r"\b(?:0|no|zero|without) errors?\b|\berrors? ?[:=] ?0\b|\berror free")
_FINISHED = re.compile(
    r"|0|0\.0|done|ok|okay|good|valid|success(?:ful)?|succeeded|completed?|converged|finished|solved|normal"
    r"|pass|passed|safe|unsafe|true|yes"
    r"|pending"  # it stays in an export whose outputs have been filled in
)
_FAILED, _PASSED = {"fail", "fails", "failed", "failure"}, {"pass", "passed", "passes", "safe"}
_UNFINISHED = {"running", "queued", "submitted"}


def says_crashed(status: str) -> bool:
    """Then the numbers beside it are placeholders, or a last iterate."""
    return bool(_CRASHED.search(_DENIED.sub("", fold(status))))


def gave_no_result(status: str, column: set[str], *, fails: bool) -> bool:
    """For any other status, among the folded ones of its `column`. `fails` is what the run's numbers say.

    Raises ValueError if the status may well mean either.
    """
    word = fold(status)
    if word in _FAILED and not column & _PASSED and not fails:
        return True
    is_verdict = word in _FAILED and fails and bool(column & _PASSED or word == "fail")
    if is_verdict or _FINISHED.fullmatch(word) or _DENIED.search(word) or column == {"1"}:
        return False
    if word in _FAILED | _UNFINISHED:
        raise ValueError(
            f"{status!r} does not say whether the solver gave this result. Write done or crashed, or give "
            "the column another title if it is about the limit state"
        )
    warnings.warn(
        f"The status {status!r} does not say whether the solver finished, so its numbers count as results. "
        "If they are not, write crashed, and tell the table again with --replace.",
        stacklevel=2,
    )
    return False
