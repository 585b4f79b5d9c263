"""Plots of one output's model."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from strategies.events import limits
from surrogate.arrays import Array

from ..problem.problem import labelled
from ..snapshot import NothingToShow, Showable, Snapshot
from .canvas import BLUE, GREY, PLAIN, SKY, VERMILION, add_legend, prepare, short, snapshot_of, titled
from .slices import choose_inputs, cut, number_runs, outcomes


@titled
def model(
    study: Showable,
    *,
    ax: Axes | None = None,
    input: str | None = None,
    output: str | None = None,
    at: Mapping[str, float] | None = None,
) -> Axes:
    """The surrogate of an output along one input, with its 95% band and the limit.

    Args:
        study: A study with enough runs to fit a surrogate.
        ax: Where to draw.
        input: The input on the axis. By default the one that matters most.
        output: By default the one with the largest share of p.
        at: Values for the other inputs, by name. By default those of a likely failing point.
    """
    snapshot = snapshot_of(study)
    predictions, (number, name) = snapshot.require_predictions(), _choose_output(snapshot, output)
    chosen = next((mode for mode in predictions.modes.found if number in mode.outputs), None)
    line = cut(snapshot, choose_inputs(snapshot, input, 1, chosen), at, chosen)
    (ticks,), grid = line.grid(601)
    lower, middle, upper = predictions.band(number, grid)
    ax = prepare(ax, f"The surrogate of {name}{line.note}{_aside(snapshot, number)}")
    line.label(ax)
    ax.set_ylabel(name, **PLAIN)
    ax.fill_between(ticks, lower, upper, color=SKY, alpha=0.35, linewidth=0, label="95% band")
    ax.plot(ticks, middle, color=BLUE, label="surrogate")
    x, y, kinds = outcomes(snapshot)
    # Far from the runs the band may be huge, and is let off the plot.
    ends = np.clip([lower, upper], middle.min() - np.ptp(middle) / 2, middle.max() + np.ptp(middle) / 2)
    ax.set_ylim(_span(snapshot, number, np.append(ends, y[:, number]) if line.whole else ends, 0.06))
    _draw_limits(ax, snapshot, number)
    if line.whole:  # runs off the line would seem to contradict the model
        places = np.column_stack([x[:, 0], np.nan_to_num(y[:, number], nan=ax.get_ylim()[0])])
        for rows, style in kinds:
            ax.scatter(*places[rows].T, clip_on=not np.isnan(y[rows]).any(), **style)
        number_runs(ax, snapshot, places)
    add_legend(ax, 5)
    return ax


@titled
def leave_one_out(study: Showable, *, ax: Axes | None = None, output: str | None = None) -> Axes:
    """Each run's result against the surrogate's prediction of it from the other runs.

    For a well-calibrated surrogate, about 19 bars in 20 cross the diagonal. `output` is by default the one
    with the largest share of p.
    """
    snapshot = snapshot_of(study)
    number, name = _choose_output(snapshot, output)
    if (left_out := snapshot.require_predictions().left_out(number)) is None:
        raise NothingToShow("A model that you gave cannot leave a run out. Check it with study.verify.")
    y, (lower, middle, upper) = left_out
    slack = 1e-9 * np.abs(y).max()  # an exact model has bars as small as the rounding
    held = (lower - slack <= y) & (y <= upper + slack)
    title = f"Each run predicted from the others: {held.sum()} of {len(y)} within their 95% bar"
    ax = prepare(ax, f"{title}{_aside(snapshot, number)}")
    span = _span(snapshot, number, y, 0.08)
    ax.plot(span, span, color=GREY, linewidth=1, label="exact")
    for rows, colour, marker, label in ((held, BLUE, "o", "within"), (~held, VERMILION, "s", "missed")):
        if rows.any():
            ax.vlines(y[rows], lower[rows], upper[rows], color=colour, alpha=0.5, linewidth=1)
            ax.scatter(y[rows], middle[rows], s=18, color=colour, marker=marker, zorder=3, label=label)
    ax.set(xlim=span, ylim=_span(snapshot, number, np.append(y, middle), 0.08))
    ax.locator_params(nbins=6)
    _draw_limits(ax, snapshot, number)
    ax.set_xlabel(f"{name}, simulated", **PLAIN)
    ax.set_ylabel(f"{name}, predicted", **PLAIN)
    add_legend(ax, 4)
    return ax


def _aside(snapshot: Snapshot, number: int) -> str:
    unused = snapshot.require_predictions().classified(number)
    return "\np does not rest on this surrogate, but on a classifier" if unused else ""


def _choose_output(snapshot: Snapshot, output: str | None) -> tuple[int, str]:
    names, shares = snapshot.setup.output_names, snapshot.result.shares
    if output is None:
        output = max(names, key=lambda name: shares.get(name, 0.0))
    return snapshot.problem._responses.number(output), labelled(snapshot.problem, output, short(output))


def _span(snapshot: Snapshot, number: int, values: Array, margin: float) -> tuple[float, float]:
    """A range that holds the values, and the output's limits unless they would flatten the picture."""
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    reach = 5 * (high - low) or np.inf
    for limit in limits(snapshot.problem.event):
        if limit.output == number and low - reach < limit.threshold < high + reach:
            low, high = min(low, limit.threshold), max(high, limit.threshold)
    room = margin * ((high - low) or abs(high) or 1.0)
    return low - room, high + room


def _draw_limits(ax: Axes, snapshot: Snapshot, number: int) -> None:
    bottom, top = ax.get_ylim()
    for limit in limits(snapshot.problem.event):
        if limit.output == number:
            label = f"fails {'above' if limit.sign > 0 else 'below'} {limit.threshold:g}"
            ax.axhline(limit.threshold, color=VERMILION, linestyle="--", linewidth=1.2, label=label)
            edge = float(np.clip(limit.threshold, bottom, top))
            ax.axhspan(edge, top if limit.sign > 0 else bottom, color=VERMILION, alpha=0.07, linewidth=0)
