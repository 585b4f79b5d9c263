"""The answer of a design optimisation."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from scipy import special

from ..text.html import Table, notebook_cell
from .result import format_probability, interval_name


class LimitAtDesign(NamedTuple):
    """An entry of `failure`, its probability in the design, and whether it holds the cost up."""

    name: str
    p: float
    lower: float
    upper: float
    active: bool


class CostAtTarget(NamedTuple):
    """The least cost for a target, with bounds. NaN stands for no design, or for no bound."""

    target: float
    cost: float
    lower: float
    upper: float


@dataclass(frozen=True, kw_only=True)
class DesignResult:
    """The cheapest design that meets a target, from `Study.optimize`.

    Attributes:
        design: The value or mean of each design variable, by name.
        cost: Its cost.
        p: Its failure probability. With `each_limit`, that of the limit which is nearest to the target.
        interval: The 95% interval of `p`.
        converged: The design meets the target, by the rule of "target met", and no much cheaper one may.
            Otherwise it is not certified: it is the best so far, or the safest if none meets the target.
        reason: "converged"; "unreachable" if no design meets the target; or as in `Result`.
        limits: For each entry of `failure`: its `name`, `p`, `lower`, `upper`, and whether it is `active`.
            A negligible limit, or one without a trusted surrogate, is only bounded by the limits together.
        active_constraints: The places in `constraints` of those that hold the cost up.
        at_bounds: "low" or "high", for each design variable that is at an end of its range.
        trade_off: The surrogates' least `cost`, with `lower` and `upper` bounds, for a `target` of a tenth
            of the one asked for, that one, and ten times it. No run has checked the first and the last.

    The others are as given to `optimize`, or as in `Result`.
    """

    design: Mapping[str, float]
    cost: float
    p: float
    interval: tuple[float, float]
    converged: bool
    calls: int
    target: float
    each_limit: bool
    reason: str
    message: str
    limits: tuple[LimitAtDesign, ...]
    active_constraints: tuple[int, ...]
    at_bounds: Mapping[str, str]
    trade_off: tuple[CostAtTarget, ...]
    warnings: tuple[str, ...] = ()
    failed: int = 0
    exploration: float | None = None
    provisional: bool = False
    _units: Mapping[str, str] = field(default_factory=dict, init=False, repr=False, compare=False)
    _readings: Any = field(default=None, init=False, repr=False, compare=False)  # what the plots draw

    @property
    def beta(self) -> float:
        """The reliability index of `p`."""
        return float(-special.ndtri(self.p))

    @property
    def active(self) -> tuple[str, ...]:
        """The names of the limits that hold the cost up."""
        return tuple(one.name for one in self.limits if one.active)

    def __getstate__(self) -> dict[str, Any]:
        """Without the surrogates and the user's functions, which may not be pickled."""
        return {**vars(self), "_readings": None}

    def __str__(self) -> str:
        (_, design), *rows = summary_table(self).rows
        sizes = ", ".join(f"{name} = {value}" for name, value, _ in design_table(self).rows)
        lines = [
            f"{sizes}, at a cost of {design}.",
            *(f"{name[0].upper()}{name[1:]}: {text}" for name, text in rows),
        ]
        return "\n".join([*lines, self.message, *(f"Warning: {warning}" for warning in self.warnings)])

    def _repr_html_(self) -> str:
        notes = [("status", self.message), *(("warning", warning) for warning in self.warnings)]
        return notebook_cell(
            design_table(self), Table([*summary_table(self).rows, *notes]), limits_table(self)
        )


def design_table(result: DesignResult) -> Table:
    """With all their digits, since a size that is rounded down may no longer meet the target."""
    rows = [
        (name, f"{value:.10g} {result._units.get(name, '')}".rstrip(), result.at_bounds.get(name, ""))
        for name, value in result.design.items()
    ]
    return Table(rows, ("design variable", "value", "at the bound"))


def summary_table(result: DesignResult) -> Table:
    low, high = map(format_probability, result.interval)
    binding = [
        *result.active,
        *(f"constraint {place + 1}" for place in result.active_constraints),
        *(f"the {side} bound of {name}" for name, side in result.at_bounds.items()),
    ]
    rows = [
        ("cost", f"{result.cost:.6g}"),
        (
            "failure probability" + " of the worst limit" * result.each_limit,
            f"{format_probability(result.p)}, {interval_name(result)} [{low}, {high}]",
        ),
        ("reliability index", f"{result.beta:.3f}, for a target of {-special.ndtri(result.target):.3f}"),
        ("calls", f"{result.calls}" + (f", of which {result.failed} crashed" if result.failed else "")),
        ("active", ", ".join(binding) or "nothing"),
    ]
    others = (one for one in result.trade_off if one.target != result.target)
    return Table(rows + [(f"predicted cost for a target of {one.target:.3g}", _cost(one)) for one in others])


def limits_table(result: DesignResult) -> Table:
    rows = [
        (
            name,
            f"{p:.2g}" if p > 1e-3 * upper else "negligible",
            f"{lower:.3g} to {upper:.3g}",
            "yes" * active,
        )
        for name, p, lower, upper, active in result.limits
    ]
    return Table(rows if len(rows) > 1 else [], ("limit", "p", "bounds", "active"))


def _cost(row: CostAtTarget) -> str:
    if math.isnan(row.cost):
        return "no design found"
    if math.isnan(row.lower):
        return f"{row.cost:.4g}"
    ends = f"{row.lower:.4g} or more" if math.isnan(row.upper) else f"{row.lower:.4g} to {row.upper:.4g}"
    return f"{row.cost:.4g} ({ends})"
