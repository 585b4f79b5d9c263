"""Plots over one or two inputs: the failure region, and where the next run would help."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.ticker import PercentFormatter

from surrogate.arrays import Array

from ..simulation.runs import having
from ..snapshot import Showable
from .canvas import BLUE, GREEN, INK, ORANGE, SQUARE, WIDE, add_legend, prepare, snapshot_of, titled
from .slices import (
    Slice,
    choose_inputs,
    choose_mode,
    cut,
    draw_bulk,
    draw_runs,
    number_runs,
    outcomes,
    varying_points,
)

# Both stay light, so that runs and their numbers can be read on top.
_CHANCES = LinearSegmentedColormap.from_list("chances", ["#f3f8fc", "#fdebc2", "#f6b876"])
_MERITS = LinearSegmentedColormap.from_list("merits", ["#ffffff", "#a8dfcf", GREEN])


@titled
def failure_map(
    study: Showable,
    *,
    ax: Axes | None = None,
    inputs: str | Sequence[str] | None = None,
    at: Mapping[str, float] | None = None,
    mode: int | None = None,
) -> Axes:
    """The predicted probability of failure, the limit-state surface, and the runs numbered in order.

    With more inputs than axes it is a slice through one failure mode. The runs lie off it, and are left
    out: `pairs` shows them.

    Args:
        study: A study with enough runs to fit a surrogate.
        ax: Where to draw.
        inputs: The one or two inputs on the axes. By default the two that matter most.
        at: Values for the others, by name. By default those of the mode's design point.
        mode: The row of `study.modes()` to slice through. By default the first.
    """
    snapshot = snapshot_of(study)
    predictions, chosen = snapshot.require_predictions(), choose_mode(snapshot, mode)
    plane = cut(snapshot, choose_inputs(snapshot, inputs, 2, chosen), at, chosen)
    flat, modes = len(plane.free) == 2, predictions.modes.found
    ticks, x = plane.grid(141 if flat else 601)
    chances, name = predictions.failure_chance(x), "predicted probability of failure"
    through = chosen if not plane.whole and not at else None
    which = f": mode {modes.index(through) + 1} of {len(modes)}" if through and len(modes) > 1 else ""
    ax = prepare(ax, f"The failure region{which}{plane.note}", SQUARE if flat else WIDE)
    plane.label(ax)
    if flat:
        _shade(ax, ticks, chances, _CHANCES, name)
        _outline(ax, ticks, predictions.excess(x), "boundary", INK, "-")
        if (crashes := predictions.crash_excess(x)) is not None:
            _outline(ax, ticks, crashes, "edge of the crash region", INK, "--")
        if through:
            across, up = through.x[list(plane.free)]
            ax.scatter(across, up, s=170, marker="*", color=INK, zorder=4, label="design point")
        if plane.whole:  # hardly any realisation or run is in a slice, so there they would mislead
            draw_runs(ax, plane, 40)
            draw_bulk(ax, plane)
            number_runs(ax, snapshot, outcomes(snapshot)[0][:, plane.free])
    else:
        _trace(ax, plane, ticks[0], chances, ORANGE, name)
    add_legend(ax, 4 if plane.whole else 3)
    return ax


@titled
def criterion(
    study: Showable,
    *,
    ax: Axes | None = None,
    inputs: str | Sequence[str] | None = None,
    at: Mapping[str, float] | None = None,
) -> Axes:
    """The criterion's landscape: what a next run is worth at each point, relative to the best one shown.

    `inputs` and `at` are as in `failure_map`.
    """
    snapshot = snapshot_of(study)
    snapshot.options.require_saved("criterion")
    predictions, chosen = snapshot.require_predictions(), choose_mode(snapshot, None)
    plane = cut(snapshot, choose_inputs(snapshot, inputs, 2, chosen), at, chosen)
    flat = len(plane.free) == 2
    ticks, x = plane.grid(55 if flat else 401)
    merits = _merits(predictions.criterion(x, varying_points(snapshot, having(snapshot.runs, "pending"))))
    rule, name = snapshot.options.describe("criterion"), "worth of a run, relative to the best"
    ax = prepare(ax, f"Where to run next, by {rule}{plane.note}", SQUARE if flat else WIDE)
    plane.label(ax)
    if flat:
        _shade(ax, ticks, merits, _MERITS, name)
        fine_ticks, fine = plane.grid(141)
        _outline(ax, fine_ticks, predictions.excess(fine), "boundary", INK, "-")
        draw_runs(ax, plane, 26)
    else:
        _trace(ax, plane, ticks[0], merits, GREEN, name)
    if merits.any():
        best = x[merits.argmax(), plane.free]
        height = best[1] if flat else 1.0
        ax.scatter(best[0], height, s=170, marker="*", color=INK, edgecolor="white", zorder=4, label="best")
    add_legend(ax, 4 if plane.whole else 2)
    return ax


def _merits(values: Array) -> Array:
    """1 at the least value and 0 at the greatest, or sooner: some criteria soar far from the boundary."""
    usable = values[np.isfinite(values)]
    best, middle, worst = np.quantile(usable, [0, 0.5, 1]) if len(usable) else np.zeros(3)
    span = min(2 * (middle - best), worst - best) or (worst - best)
    return np.nan_to_num(1 - (values - best) / span).clip(0, 1) if span else np.zeros(len(values))


def _shade(ax: Axes, ticks: list[Array], values: Array, colours: Any, name: str) -> None:
    table = values.reshape(len(ticks[1]), -1).clip(1e-6, 1 - 1e-6)
    filled = ax.contourf(*ticks, table, levels=np.linspace(0, 1, 11), cmap=colours)
    bar = ax.figure.colorbar(filled, ax=ax, label=name, format=PercentFormatter(1), aspect=30, pad=0.03)
    bar.ax.spines[:].set_visible(False)


def _outline(ax: Axes, ticks: list[Array], values: Array, name: str, colour: str, dashes: str) -> None:
    """The curve where `values` is 0, if there is one."""
    if values.min() < 0 < values.max():
        table = values.reshape(len(ticks[1]), -1)
        ax.contour(*ticks, table, levels=[0], colors=colour, linestyles=dashes, linewidths=1.2)
        ax.plot([], [], color=colour, linestyle=dashes, linewidth=1.2, label=name)


def _trace(ax: Axes, plane: Slice, ticks: Array, values: Array, colour: str, name: str) -> None:
    """A map with one input: a curve, above a row of the runs unless it is a slice."""
    ax.fill_between(ticks, values, color=colour, alpha=0.25, linewidth=0)
    ax.plot(ticks, values, color=colour)
    law = plane.snapshot.setup.space.marginals[plane.free[0]]
    many = law.from_score(np.array([-1.96, 1.96]))
    ax.hlines(-0.13, *many, color=BLUE, alpha=0.3, linewidth=5, label="95% of realisations")
    x, _, kinds = outcomes(plane.snapshot)
    for rows, style in kinds if plane.whole else ():
        ax.scatter(x[rows, plane.free[0]], np.full(rows.sum(), -0.06), **style)
    ax.set(ylabel=name, ylim=(-0.18, 1.06), yticks=np.linspace(0, 1, 5))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
