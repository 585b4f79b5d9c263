"""A sampler's estimate, put into words as a Result or a ValueResult."""

from typing import Any

import numpy as np

from strategies.samplers.estimates import SampledEstimate
from surrogate.arrays import as_number

from .result import QuantileResult, ValueResult

_MESSAGES = {
    "converged": "The estimate passed its checks.",
    "imprecise": "The interval is wider than was asked for, or than a factor of 2 on either side. "
    "More runs, or another method, would narrow it.",
    "unreached": "Too few runs reached the event for an estimate, so the interval is only a bound. Raise "
    "the budget, try subset simulation ('splitting'), or check the threshold.",
    "degenerate": "A few runs carry nearly all the weight, so there is no estimate, only a bound. With "
    "many inputs try 'iCE-m*' or subset simulation ('splitting').",
    "many_modes": "A k-out-of-n system has more failure modes than a fitted importance density keeps, so "
    "the interval may be too low. Try subset simulation ('splitting'), or 'IS' with a larger budget.",
    "few_failures": "Too few runs fell on the rare side of the limit to trust the estimate. "
    "Raise the budget, or try another method.",
    "no_design_point": "No design point was found on a smooth limit-state surface, so there is no "
    "estimate. Try subset simulation ('splitting').",
    "unchecked": "The error of this approximation is unknown: the budget ended, a run crashed, or a "
    "failure was seen that no design point accounts for. Raise the budget, or try 'IS' or subset "
    "simulation ('splitting').",
    "budget": "The budget is too small for this method to give an estimate. Raise it, or try another method.",
    "unbounded": "The runs do not bound the quantile on both sides.",
    "extrapolated": "This is so far beyond the data that the fitted tail is only an extrapolation there.",
    "poor_fit": "No generalised Pareto distribution fits the values beyond the threshold. See the "
    "diagnostics.",
}


def is_precise(sampled: SampledEstimate, rtol: float | None) -> bool:
    """The interval is within a factor of 2 of p and of 1 - p, and its half-width within rtol if given."""
    p, (low, high) = sampled.value, sampled.interval
    if p > 0.5:
        p, low, high = 1 - p, 1 - high, 1 - low
    return bool(p / 2 <= low and high <= 2 * p and (not rtol or high - low <= 2 * rtol * p))


def probability_fields(sampled: SampledEstimate, rtol: float | None = None) -> dict[str, Any]:
    """The fields of a Result that a sampler decides."""
    reason = sampled.doubt or ("converged" if is_precise(sampled, rtol) else "imprecise")
    return {"p": float(sampled.value), **_fields(sampled, reason)}


def quantile_result(sampled: SampledEstimate, level: float, **fields: Any) -> QuantileResult:
    reason = sampled.doubt or ("converged" if np.isfinite(sampled.interval).all() else "unbounded")
    return QuantileResult(value=float(sampled.value), level=level, **_fields(sampled, reason), **fields)


def mean_result(sampled: SampledEstimate, **fields: Any) -> ValueResult:
    ends = np.array(sampled.interval) / (sampled.value or np.nan)
    reason = sampled.doubt or ("converged" if ((ends >= 0.5) & (ends <= 2)).all() else "imprecise")
    worded = _fields(sampled, reason)
    if reason in ("unreached", "degenerate", "few_failures"):
        worded["message"] = (
            "Too few runs gave an output other than 0, or a few carry nearly all the weight. Raise the "
            "budget, or return a margin too, and give its limit as the failure, to guide the importance "
            "sampling."
        )
    elif reason == "unchecked":
        worded["message"] = "Runs crashed, so the error is unknown. Make the simulator give a number there."
    return ValueResult(value=float(sampled.value), **worded, **fields)


def _fields(sampled: SampledEstimate, reason: str) -> dict[str, Any]:
    error = sampled.standard_error
    return {
        "interval": (float(sampled.interval[0]), float(sampled.interval[1])),
        "standard_error": None if error is None else float(error),
        "converged": reason == "converged",
        "reason": reason,
        "message": _MESSAGES[reason],
        "warnings": sampled.warnings,
        "details": sampled.details,
    }


def as_level(value: Any) -> float:
    level = as_number(value, "level")
    if not 0 < level < 1:
        raise ValueError(
            f"level is {value!r}. Give a probability strictly between 0 and 1, such as 1 - 1e-6."
        )
    return level
