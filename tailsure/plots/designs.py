"""The plots of a design optimisation."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap

from surrogate.choices import require_choice

from ..result.design import DesignResult
from ..snapshot import NothingToShow
from ..text.units import with_unit
from .canvas import BLUE, GREY, INK, PLAIN, SKY, SQUARE, VERMILION, add_legend, prepare, short

_LEVELS = 5
_SHADES = {"does not meet the target": "#fbe3d3", "uncertain": "#f2f2f2", "meets the target": "#cde8f7"}


def trade_off(best: DesignResult, *, ax: Axes | None = None) -> Axes:
    """The least cost against the target p, from a tenth of the one asked for to ten times it."""
    readings = _readings(best)
    levels = np.geomspace(best.trade_off[0].target, min(10 * best.target, 0.5), _LEVELS)
    cost, lower, upper = np.transpose([readings.costs(level) for level in levels.tolist()])
    if np.isnan(cost).all():
        raise NothingToShow("No design is found for any target from a tenth of this one to ten times it.")
    ax = prepare(ax, "What reliability costs")
    if np.isfinite(lower).any():
        top = np.where(np.isnan(upper), np.nanmax([*upper, *cost]), upper)
        ax.fill_between(
            levels, lower, top, color=SKY, alpha=0.35, linewidth=0, label="uncertainty of the surrogate"
        )
    ax.plot(levels, cost, color=BLUE, label="predicted least cost")
    ax.axvline(best.target, color=GREY, linestyle=":", label="target")
    if best.converged:
        ax.plot(best.target, best.cost, "*", color=VERMILION, markersize=13, label="certified design")
    ax.set(xscale="log", xlabel="target p" + " of each limit" * best.each_limit, ylabel="cost")
    add_legend(ax, 2)
    return ax


def safe_designs(
    best: DesignResult, x: str | None = None, y: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """The designs that meet the target, over two design variables. The others are as in `best.design`."""
    readings, names = _readings(best), list(best.design)
    if len(names) < 2:
        raise NothingToShow("There is only one design variable, and this plot needs two.")
    given = [require_choice(name, names, "design variable") for name in (x, y) if name is not None]
    if len(set(given)) < len(given):
        raise ValueError(f"x and y are both {x!r}. Give two design variables.")
    spare = iter(sorted((name for name in names if name not in given), key=best.at_bounds.__contains__))
    pair = [name or next(spare) for name in (x, y)]
    across, up, (cost, allowed, likely, least, most) = readings.map(*map(names.index, pair))
    ax, colours = prepare(ax, "The designs that meet the target", SQUARE), list(_SHADES.values())
    if any(readings.step.question.designs.listed[names.index(name)] for name in pair):
        ax.pcolormesh(
            across, up, (most >= 0) * (1 + (least >= 0)), cmap=ListedColormap(colours), vmin=0, vmax=2
        )
    else:
        ax.set_facecolor(colours[0])
        for reserve, colour in zip((most, least), colours[1:], strict=True):
            ax.contourf(across, up, reserve.clip(-1e6, 1e6), [0, 2e6], colors=[colour])
        if likely.min() < 0 < likely.max():
            ax.contour(across, up, likely, [0], colors=[BLUE])
    for label, colour in _SHADES.items():
        ax.fill([], [], facecolor=colour, edgecolor=GREY, linewidth=0.5, label=label)
    if allowed.min() < 0:
        ax.contourf(across, up, allowed, [allowed.min() - 1, 0], colors="none", hatches=["//"]).set_edgecolor(
            GREY
        )
        ax.fill([], [], facecolor="none", edgecolor=GREY, hatch="////", label="breaks a constraint")
    if np.ptp(cost) > 0:
        ax.clabel(ax.contour(across, up, cost, 6, colors=[INK], linewidths=0.5), fontsize="x-small")
        ax.plot([], [], color=INK, linewidth=0.5, label="cost")
    label = "certified design" if best.converged else "design, not certified"
    ax.plot(
        *(best.design[name] for name in pair), "*", color=VERMILION, markersize=14, clip_on=False, label=label
    )
    for axis, name in zip((ax.xaxis, ax.yaxis), pair, strict=True):
        axis.set_label_text(with_unit(short(name), best._units.get(name)), **PLAIN)
    add_legend(ax)
    return ax


def _readings(best: DesignResult) -> Any:
    if not isinstance(best, DesignResult):
        raise TypeError(f"best is a {type(best).__name__}. Give what study.optimize returned.")
    if best._readings is None:
        raise NothingToShow(
            "A copy of a result has no surrogates. Call study.optimize again, with no simulator."
        )
    return best._readings
