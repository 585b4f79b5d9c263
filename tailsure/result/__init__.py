"""What the user reads: an answer, and its wording."""

from .result import (
    History,
    QuantileResult,
    Result,
    Step,
    ValueResult,
    Verification,
    format_probability,
    interval_name,
    provisional,
)

__all__ = [
    "History",
    "QuantileResult",
    "Result",
    "Step",
    "ValueResult",
    "Verification",
    "format_probability",
    "interval_name",
    "provisional",
]
