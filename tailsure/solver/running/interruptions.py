"""Attempts cut short from outside. None is a result, whatever it left behind: the run is made again."""

from collections.abc import Callable

from ...errors import NotAFailedRun, SystemFault
from .attempts import LOG, Attempt
from .causes import tail
from .slurm import UNTRACED

_ENDED_FROM_OUTSIDE = {
    # Hang-up, interrupt, kill and terminate, as Python reports them and as a wrapping shell does.
    *(code for number in (1, 2, 9, 15) for code in (-number, 128 + number)),
    # Windows: Ctrl-C or a closed console, a shutdown, a debugger's Ctrl-C, and a start during log-off.
    *(0xC000013A, 0x40010004, 0x40010005, 0xC000026B),
}
_MOST_ATTEMPTS = 3  # in a row: by then the cause is no accident
_REMEDIES = {
    "TIMEOUT": "Raise the job's time, or set a timeout below it so that a run this long counts as crashed.",
    "OUT_OF_MEMORY": "Give the job more memory.",
    "FAILED": "Check its setup, and that the nodes see this folder and this Python at the same paths.",
}


class RunStopped(NotAFailedRun):
    """The run was ended on request. It has not crashed: it stays pending."""


def came_to_its_own_end(attempt: Attempt) -> bool:
    return _interruption(attempt) is None and not _was_killed(attempt)


def retry_if_interrupted(make_attempt: Callable[[], Attempt]) -> Attempt:
    """The first attempt that can be judged: it came to its own end, or its solver alone was killed again."""
    kills = 0
    for _ in range(_MOST_ATTEMPTS):
        attempt = make_attempt()
        if came_to_its_own_end(attempt):
            return attempt
        if attempt.stopped:
            raise RunStopped(attempt.folder)
        cause = _interruption(attempt)
        kills += cause is None
        if kills > 1:  # twice at one point, as when it needs more memory than there is
            return attempt
        if attempt.job_state in _REMEDIES and not (attempt.job_state == "FAILED" and attempt.began):
            break
    said = [f"  {line}" for line in tail(attempt.folder / LOG)]
    remedy = _REMEDIES.get(attempt.job_state or "", "")
    summary = (
        f"The run in {attempt.folder} has no result: {cause or 'its solver was killed'}. {remedy}".strip()
    )
    raise SystemFault("\n".join([f"{summary} It has not crashed, so carry on with the same command.", *said]))


def _interruption(attempt: Attempt) -> str | None:
    ending = attempt.ending
    if attempt.job_state not in (None, "COMPLETED", *UNTRACED):
        early = "" if attempt.began else " before the solver began"
        return f"Slurm ended its job as {attempt.job_state}{early}"
    if attempt.job_state in UNTRACED and not attempt.began:
        return "Slurm never ran its job"
    if ending is None:
        return "its supervisor was killed, or the disk is full"
    return ending.get("interrupted")


def _was_killed(attempt: Attempt) -> bool:
    return (attempt.ending or {}).get("code") in _ENDED_FROM_OUTSIDE
