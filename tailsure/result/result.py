"""The answer, whichever method gave it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import TYPE_CHECKING, Any, NamedTuple

from ..text.html import Table, notebook_cell

if TYPE_CHECKING:
    import pandas as pd

    from surrogate.arrays import Array


class Step(NamedTuple):
    """The estimate and its 95% interval after `calls` runs."""

    calls: int
    p: float
    lower: float
    upper: float


class History(tuple[Step, ...]):
    """The estimates so far, oldest first."""

    def to_frame(self) -> "pd.DataFrame":
        """A DataFrame with the columns calls, p, lower and upper."""
        import pandas as pd

        return pd.DataFrame(list(self), columns=list(Step._fields))


@dataclass(frozen=True, kw_only=True)
class Result:
    """A failure probability and how far to trust it.

    Attributes:
        p: The estimate. NaN when there is nothing to base one on.
        interval: The 95% interval to quote. It includes the error of integrating over the inputs.
        calls: Simulator calls used, crashed ones included.
        converged: The half-width is at most rtol * min(p, 1 - p), and the checks on it passed.
        reason: One word for why it stopped, such as "converged" or "budget".
        message: The same as a sentence.
        warnings: What to know before quoting the answer, in plain words.
        failed: The number of crashed runs, which gave no result.
        history: The estimate and interval as the calls went by.
        method: "kriging", or the name of the method that ran.
        convex_order_interval: A study's interval without the integration error.
        standard_error: The standard error of p from sampling alone: the integration error of a study, or a
            sampler's own.
        shares: For each output of a study, the share of p in which it fails. Overlaps make the sum exceed 1.
        details: Figures that only this method has.
        interval_kind: "convex_order" for a credibility interval from a study's surrogate, or "sampling" for a
            confidence interval from its importance sampling. None for the methods that have no surrogate.
        meets_target: Whether p is below the study's target. None without one, or while that is open.
        forecast: The calls in all that the study is expected to take. None if that cannot be foreseen yet,
            or is more than a study can hold.
        exploration: The share of hypothetical failure modes that a study's runs have ruled out.
        provisional: A study's exploration runs are not complete, or no run is near the limit. The true p may
            then lie well outside it.
    """

    p: float
    interval: tuple[float, float]
    calls: int
    converged: bool
    reason: str
    message: str
    warnings: tuple[str, ...] = ()
    failed: int = 0
    history: History = field(default_factory=History, repr=False)
    method: str = "kriging"
    convex_order_interval: tuple[float, float] | None = None
    standard_error: float | None = None
    shares: Mapping[str, float] = field(default_factory=dict)
    details: Mapping[str, Any] = field(default_factory=dict, repr=False, compare=False)
    interval_kind: str | None = None
    meets_target: bool | None = None
    forecast: int | None = None
    exploration: float | None = None
    provisional: bool = False

    @property
    def beta(self) -> float:
        """The reliability index, -Φ⁻¹(p)."""
        return _reliability_index(self.p)

    @property
    def beta_interval(self) -> tuple[float, float]:
        """`interval` in terms of `beta`."""
        return _reliability_index(self.interval[1]), _reliability_index(self.interval[0])

    def __str__(self) -> str:
        low, high = (format_probability(end) for end in self.interval)
        interval = f"{interval_name(self)} [{low}, {high}]"
        answer = f"p = {format_probability(self.p)}, {interval}, from {self.calls} calls."
        return "\n".join([answer, self.message, *(f"Warning: {warning}" for warning in self.warnings)])

    def _repr_html_(self) -> str:
        return notebook_cell(answer_table(self), shares_table(self))


@dataclass(frozen=True, kw_only=True)
class Verification(Result):
    """An estimate from new runs that is unbiased even if the surrogate is wrong, from `Study.verify`.

    Attributes:
        agrees: Its interval meets the study's, no outcome that the surrogate had ruled out weighs much, and
            the runs show no bias that takes p out of the study's interval. `details["bias"]` is each
            output's median error near its limit, and `details["p_with_bias"]` is p with that added.
        x: The new runs' points, (n, d). `study.tell(x, y)` gives them to the study.
        y: Their outputs: (n,), or (n, k) if there are several. NaN for a crashed run.
        gradients: Their gradients, (n, k, d), if the study uses them.
    """

    agrees: bool
    x: "Array" = field(repr=False, compare=False)
    y: "Array" = field(repr=False, compare=False)
    gradients: "Array | None" = field(repr=False, compare=False)


def _reliability_index(p: float) -> float:
    if p in (0, 1):
        return -math.inf if p else math.inf
    return math.nan if math.isnan(p) else 0.0 - NormalDist().inv_cdf(p)


def format_probability(p: float) -> str:
    """Four digits, of 1 - p when p is so near 1 that they would all be nines."""
    return f"1 - {1 - p:.3g}" if 0.999 < p < 1 else f"{p:.4g}"


@dataclass(frozen=True, kw_only=True)
class ValueResult:
    """A value in your own units, and how far to trust it.

    Attributes:
        value: The estimate. NaN when there is nothing to base one on.
        interval: Its 95% interval. An end that the runs do not bound is infinite.
        subject: What the value is, in words.
        converged: The interval is finite, and the checks on it passed.

    The others are as in `Result`.
    """

    value: float
    interval: tuple[float, float]
    subject: str = field(default="value", repr=False, compare=False)
    calls: int
    converged: bool
    reason: str
    message: str
    warnings: tuple[str, ...] = ()
    failed: int = 0
    method: str = "kriging"
    standard_error: float | None = None
    details: Mapping[str, Any] = field(default_factory=dict, repr=False, compare=False)
    exploration: float | None = None
    provisional: bool = False

    def __float__(self) -> float:
        return self.value

    def __str__(self) -> str:
        low, high = self.interval
        answer = (
            f"The {self.subject} is {self.value:.6g}, "
            f"{interval_name(self)} [{low:.6g}, {high:.6g}], from {self.calls} calls."
        )
        return "\n".join([answer, self.message, *(f"Warning: {warning}" for warning in self.warnings)])

    def _repr_html_(self) -> str:
        return notebook_cell(answer_table(self))


@dataclass(frozen=True, kw_only=True)
class QuantileResult(ValueResult):
    """The `ValueResult` that an output stays below with probability `level`."""

    level: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "subject", f"quantile at {format_probability(self.level)}")


def interval_name(result: Any) -> str:
    return "provisional 95% interval" if result.provisional else "95% interval"


def provisional(share: float, wanted: float) -> str:
    """Why an interval is provisional, after a `share` of the exploration."""
    if share >= wanted:
        return (
            "The interval is provisional, since the runs have not yet confirmed what the surrogate predicts."
        )
    return (
        f"The interval is provisional: the runs have ruled out {math.floor(100 * share)}% of the "
        f"hypothetical failure modes, and {100 * wanted:g}% are required. An unseen one would make p larger."
    )


def answer_table(result: Result | ValueResult) -> Table:
    if isinstance(result, Result):
        name, value, show = "failure probability p", result.p, format_probability
    else:
        name, value, show = result.subject, result.value, "{:.6g}".format
    rows = [
        (name, "no estimate" if math.isnan(value) else show(value)),
        (interval_name(result), " to ".join(map(show, result.interval))),
        ("calls", f"{result.calls}" + (f", of which {result.failed} crashed" if result.failed else "")),
        ("method", result.method),
        ("converged", _yes(result.converged)),
        ("status", result.message),
    ]
    if isinstance(result, Verification):
        rows.append(("agrees with the study", _yes(result.agrees)))
    return Table([*rows, *(("warning", warning) for warning in result.warnings)])


def shares_table(result: Result) -> Table:
    ranked = sorted(result.shares.items(), key=lambda item: -item[1]) if len(result.shares) > 1 else []
    return Table([(name, f"{share:.1%}") for name, share in ranked], ("output", "share of p"))


def _yes(flag: bool) -> str:
    return "yes" if flag else "no"
