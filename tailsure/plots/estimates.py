"""Plots of p itself."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from surrogate.arrays import Array, as_number

from ..result import Result, format_probability
from ..snapshot import NothingToShow, Showable
from .canvas import BLUE, INK, SKY, VERMILION, add_legend, prepare, result_of, snapshot_of, titled

_SMALL, _NEARLY_CERTAIN = 0.1, 0.95
_DEEPEST = 1e-2  # how far below the latest estimate a log axis goes


@titled
def convergence(study: Showable | Result, *, ax: Axes | None = None, reference: float | None = None) -> Axes:
    """The estimate and its 95% interval against the simulator calls.

    It also takes the `Result` of any method. `reference` is a known p, or a target, to draw as a line.
    """
    result = result_of(study)
    known = [] if reference is None else [as_number(reference, "reference")]
    if not result.history:
        raise NothingToShow("There is no estimate yet. Run or tell more first.")
    steps = np.array(result.history, dtype=float).T
    calls, (p, *ends) = steps[0], _shown(steps[1:], result)
    lower, upper = np.sort(ends, axis=0)
    ax = prepare(ax, _headline(result))
    ax.fill_between(calls, lower, upper, color=SKY, alpha=0.35, linewidth=0, label="95% interval")
    ax.plot(calls, p, color=BLUE, marker="." if len(calls) < 60 else "", label="estimate")
    ax.vlines(calls[-1], lower[-1], upper[-1], color=BLUE)  # all that a lone estimate has for a band
    lines = _shown(np.array(known), result)
    for value in lines:
        ax.axhline(value, color=INK, linestyle="--", linewidth=1, label="reference")
    latest = p[-1] if p[-1] > 0 else upper[-1]
    if 0 < latest < _SMALL:
        ax.set_yscale("log")
        seen = np.concatenate([p, lower, upper])
        bottom = max(np.nanmin(seen), latest * _DEEPEST)
        ax.set_ylim(min([bottom, *lines[lines > 0]]) / 1.3, max([np.nanmax(seen), *lines]) * 1.3)
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    ax.set(xlabel="simulator calls", ylabel=_axis_name(result))
    ax.grid(axis="y", alpha=0.3)
    add_legend(ax)
    return ax


@titled
def convex_order(study: Showable, *, ax: Axes | None = None) -> Axes:
    """How sure the model is of p: the law of R_n, and the bounds that it gives on each quantile of p.

    The chance that p is below a value lies within the band. The 95% interval is read off its two edges.
    """
    snapshot = snapshot_of(study)
    levels, result = np.linspace(0.01, 0.99, 197), snapshot.result
    quantiles = snapshot.require_predictions().quantiles(levels)
    if quantiles is None:
        raise NothingToShow("The model sees only one outcome, so there is just a bound on p, and no law.")
    lower, law, upper = quantiles = _shown(quantiles, result)
    p, *ends = _shown(np.array([result.p, *result.interval]), result)
    heights = _shown(levels, result)
    ax = prepare(ax, "How sure the model is of p")
    ax.fill_betweenx(heights, lower, upper, color=SKY, alpha=0.35, linewidth=0, label="quantile bounds")
    ax.plot(law, heights, color=BLUE, label="law of $R_n$")
    ax.axvline(p, color=INK, linewidth=1, label="estimate")
    ax.vlines(ends, 0, 1, color=VERMILION, linestyle="--", linewidth=1.2, label="95% interval")
    if 0 < p < _SMALL:
        ax.set_xscale("log")
        low, high = max(min(quantiles.min(), *ends), p * _DEEPEST), max(quantiles.max(), *ends)
        ax.set_xlim(low / (high / low) ** 0.05, high * (high / low) ** 0.05)
        if high < 3 * low:  # a log axis would have few ticks here, and long labels
            ax.xaxis.set_major_locator(MaxNLocator(5))
            ax.xaxis.set_major_formatter("{x:.4g}")
            ax.minorticks_off()
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set(xlabel=_axis_name(result), ylabel="chance that the true value is lower", ylim=(0, 1))
    ax.grid(alpha=0.3)
    add_legend(ax, 4)
    return ax


def _shown(values: Array, result: Result) -> Array:
    """Near 1, only the complement has digits to show."""
    return 1 - values if result.p > _NEARLY_CERTAIN else values


def _axis_name(result: Result) -> str:
    return "probability of no failure, 1 - p" if result.p > _NEARLY_CERTAIN else "failure probability p"


def _headline(result: Result) -> str:
    low, high = (format_probability(end) for end in result.interval)
    if not 0 < result.p < 1:
        return f"p is between {low} and {high}, after {result.calls} calls"
    return f"p = {format_probability(result.p)} in [{low}, {high}], after {result.calls} calls"
