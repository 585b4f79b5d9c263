"""Plots of p itself."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator, PercentFormatter

from surrogate.arrays import Array, as_number

from ..result import Result, interval_name
from ..result.digits import probability, written
from ..snapshot import NothingToShow, Showable
from .canvas import BLUE, INK, SKY, VERMILION, add_legend, prepare, result_of, snapshot_of, titled

_SMALL, _NEARLY_CERTAIN = 0.1, 0.95
_DEEPEST = 1e-2  # how far below the latest estimate a log axis goes
_VIEW = 3.0  # heights of the latest interval that are shown on either side of it, so that it stays legible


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
    ax.fill_between(calls, lower, upper, color=SKY, alpha=0.35, linewidth=0, label=interval_name(result))
    ax.plot(calls, p, color=BLUE, marker="." if len(calls) < 60 else "", label="estimate")
    ax.plot(calls[[-1, -1]], [lower[-1], upper[-1]], color=BLUE, marker="_", markersize=9, linewidth=2)
    lines = _shown(np.array(known), result)
    for value in lines:
        ax.axhline(value, color=INK, linestyle="--", linewidth=1, label="reference")
    latest = p[-1] if p[-1] > 0 else upper[-1]
    if 0 < latest < _SMALL:
        ax.set_yscale("log")
        floor = latest * _DEEPEST
        log_p, log_lower, log_upper = np.log(np.maximum([p, lower, upper], floor))
        ax.set_ylim(*np.exp(_view(log_p, log_lower, log_upper, np.log(lines[lines > 0]))))
        _plain_ticks_if_narrow(ax.yaxis)
    else:
        ax.set_ylim(_view(p, lower, upper, lines))
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    ax.set(xlabel="simulator calls", ylabel=_axis_name(result))
    ax.grid(axis="y", alpha=0.3)
    add_legend(ax)
    return ax


@titled
def convex_order(study: Showable, *, ax: Axes | None = None) -> Axes:
    """The convex-order bounds on the posterior probability that p is below each value.

    The curve is that probability if all of the surrogate's errors go the same way: Bernard's distribution of
    R_n. The 95% credibility interval is read off the band's two edges. A confidence interval from importance
    sampling is not.
    """
    snapshot = snapshot_of(study)
    levels, result = np.linspace(0.01, 0.99, 197), snapshot.result
    quantiles = snapshot.require_predictions().quantiles(levels)
    if quantiles is None:
        raise NothingToShow(
            "The surrogate predicts only one outcome, so p has a bound and no distribution to plot."
        )
    lower, law, upper = quantiles = _shown(quantiles, result)
    p, *ends = _shown(np.array([result.p, *result.interval]), result)
    heights = _shown(levels, result)
    drawn = result.interval_kind == "sampling"
    aside = " by itself\nthe study's interval is from importance sampling" if drawn else ""
    ax = prepare(ax, f"The surrogate's uncertainty about p{aside}")
    ax.fill_betweenx(
        heights, lower, upper, color=SKY, alpha=0.35, linewidth=0, label="bounds on that probability"
    )
    ax.plot(law, heights, color=BLUE, label="if all errors go one way")
    ax.axvline(p, color=INK, linewidth=1, label="estimate")
    ax.vlines(
        ends,
        0,
        1,
        color=VERMILION,
        linestyle="--",
        linewidth=1.2,
        label=f"95% interval{' (importance sampling)' * drawn}",
    )
    if 0 < p < _SMALL:
        ax.set_xscale("log")
        low, high = max(min(quantiles.min(), *ends), p * _DEEPEST), max(quantiles.max(), *ends)
        ax.set_xlim(low / (high / low) ** 0.05, high * (high / low) ** 0.05)
        _plain_ticks_if_narrow(ax.xaxis)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set(xlabel=_axis_name(result), ylabel="probability that the true value is lower", ylim=(0, 1))
    ax.grid(alpha=0.3)
    add_legend(ax, 2)
    return ax


def _view(p: Array, lower: Array, upper: Array, lines: Array) -> tuple[float, float]:
    """Early intervals may run off the plot. The later half of the estimates, and the `lines`, may not."""
    reach, kept = _VIEW * (upper[-1] - lower[-1]), [*p[len(p) // 2 :], *lines]
    low = np.nanmin([max(np.nanmin(lower), lower[-1] - reach), *kept])
    high = np.nanmax([min(np.nanmax(upper), upper[-1] + reach), *kept])
    room = 0.05 * (high - low) or 0.05
    return low - room, high + room


def _plain_ticks_if_narrow(axis: Axis) -> None:
    """Within a decade or two, a log axis has too few ticks, or long labels that collide."""
    low, high = axis.get_view_interval()
    if high < 100 * low:
        narrow = high < 6 * low
        axis.set_major_locator(MaxNLocator(5, min_n_ticks=3) if narrow else LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(lambda value, _: written(value))
        axis.set_minor_locator(NullLocator())


def _shown(values: Array, result: Result) -> Array:
    """Near 1, only the complement has digits to show."""
    return 1 - values if result.p > _NEARLY_CERTAIN else values


def _axis_name(result: Result) -> str:
    return "probability of no failure, 1 - p" if result.p > _NEARLY_CERTAIN else "failure probability p"


def _headline(result: Result) -> str:
    p, low, high = probability(result.p, result.interval)
    if not 0 < result.p < 1:
        return f"p is between {low} and {high}, after {result.calls} calls"
    return f"p = {p} ({low} to {high}), after {result.calls} calls"
