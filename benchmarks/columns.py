"""The columns of the two results files, and what each may hold."""

from typing import Any

Row = dict[str, Any]

DEFAULT_PATH = "results/benchmark.csv"
VERDICTS_PATH = "results/verdicts.csv"
MET, NOT_MET, NO_VERDICT = "met", "not met", "none"
DEFAULT_MODEL = "default"

# The columns that earlier releases did not write, each with the value that it then has. They come last.
ADDED = {"model": DEFAULT_MODEL, "exploration": 0.9, "target_ratio": 0.0, "verdict": NO_VERDICT}

_FIRST_SETTINGS = {"budget": int, "rtol": float, "batch": int, "gradients": bool, "refine": str}
_ADDED_SETTINGS = {"model": str, "exploration": float, "target_ratio": float}
_FIRST_KEY = {"problem": str, "criterion": str, "seed": int, **_FIRST_SETTINGS}
SETTINGS = _FIRST_SETTINGS | _ADDED_SETTINGS
KEY = _FIRST_KEY | _ADDED_SETTINGS
TOLERANCES = {"calls_to_10pct": 0.1, "calls_to_3pct": 0.03, "calls_to_1pct": 0.01}
STUDIES = {
    **_FIRST_KEY,
    "definition": str,
    "reference": float,
    "p": float,
    "lower": float,
    "upper": float,
    "calls": int,
    **dict.fromkeys(TOLERANCES, float),
    "seconds": float,
    "seconds_a_step": float,
    "warnings": int,
    "reason": str,
    "converged": bool,
    **_ADDED_SETTINGS,
    "verdict": str,
}
STEPS = {
    **_FIRST_KEY,
    "calls": int,
    "p": float,
    "lower": float,
    "upper": float,
    "seconds": float,
    **_ADDED_SETTINGS,
}
MAY_BE_BLANK = ("p", "seconds_a_step", *TOLERANCES)
PROBABILITIES = ("reference", "p", "lower", "upper")


def key_of(row: Row) -> tuple[Any, ...]:
    """The values that identify a study."""
    return tuple(row[name] for name in KEY)
