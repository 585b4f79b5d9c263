"""Why a run was made, as JSON, in this format and in the earlier ones."""

from collections.abc import Iterable, Mapping
from typing import Any

from strategies.state import Draw, Purpose, Subject, failure_subject

_LARGEST = 1e300  # JSON has no infinity
_ORIGINS_BEFORE_FORMAT_3 = {"goal": "criterion", "goal_check": "check"}


def purpose_to_json(purpose: Purpose) -> dict[str, Any]:
    saved = {
        "origin": purpose.origin,
        "subject": purpose.subject and [purpose.subject.name, *purpose.subject.at],
        "intervals": [[*interval, subject.name, *subject.at] for subject, interval in purpose.intervals],
        "draw": purpose.draw and vars(purpose.draw),
        "predicted": [[output, *_finite(band)] for output, *band in purpose.predicted],
    }
    return {key: value for key, value in saved.items() if value}


def purpose_from_json(saved: Mapping[str, Any], *, same_question: bool, counted_crashes: bool) -> Purpose:
    """`same_question` says that the run was made for the failure event that the study now has.

    `counted_crashes` is what `crash_is_failure` was for the runs of earlier formats, which do not say.
    """
    if is_old(saved):
        saved = _migrated(saved, counted_crashes)
    origin, subject = saved["origin"], _subject(*saved["subject"]) if "subject" in saved else None
    if not same_question:
        return Purpose("criterion" if origin == "drawn" else origin, subject)
    return Purpose(
        origin,
        subject,
        tuple((_subject(*which), (low, high)) for low, high, *which in saved.get("intervals", ())),
        Draw(**saved["draw"]) if "draw" in saved else None,
        tuple(map(tuple, saved.get("predicted", ()))),
    )


def is_old(saved: Mapping[str, Any]) -> bool:
    return "interval" in saved


def _migrated(saved: Mapping[str, Any], counted_crashes: bool) -> dict[str, Any]:
    """Formats 1 and 2 kept one interval, which was of p unless a `goal` named something else."""
    new = {**saved, "origin": _ORIGINS_BEFORE_FORMAT_3.get(saved["origin"], saved["origin"])}
    if "goal" in saved:
        return {**new, "subject": [saved["goal"]]}
    name = failure_subject(counted_crashes).name
    if saved["interval"]:
        new["intervals"] = [[*saved["interval"], name]]
    return {**new, "subject": [name]} if saved["interval"] or "draw" in saved else new


def _subject(name: str, *at: float) -> Subject:
    return Subject(name, at)


def _finite(values: Iterable[float]) -> list[float]:
    return [max(-_LARGEST, min(_LARGEST, value)) for value in values]
