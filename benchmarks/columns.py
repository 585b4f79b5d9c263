"""The columns of the two results files, and what each may hold."""

from typing import Any

Row = dict[str, Any]

DEFAULT_PATH = "results/benchmark.csv"

SETTINGS = {"budget": int, "rtol": float, "batch": int, "gradients": bool, "refine": str}
KEY = {"problem": str, "criterion": str, "seed": int, **SETTINGS}
TOLERANCES = {"calls_to_10pct": 0.1, "calls_to_3pct": 0.03, "calls_to_1pct": 0.01}
STUDIES = {
    **KEY,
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
}
STEPS = {**KEY, "calls": int, "p": float, "lower": float, "upper": float, "seconds": float}
MAY_BE_BLANK = ("p", "seconds_a_step", *TOLERANCES)
PROBABILITIES = ("reference", "p", "lower", "upper")


def key_of(row: Row) -> tuple[Any, ...]:
    """What tells one study from any other."""
    return tuple(row[name] for name in KEY)
