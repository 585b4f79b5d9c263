"""The probability of failure along an array: against time, or at each place."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from .. import answers
from ..snapshot import Showable
from .canvas import (
    BLUE,
    GREY,
    MOST_BARS,
    PLAIN,
    SKY,
    add_legend,
    bar_size,
    prepare,
    short,
    snapshot_of,
    titled,
)

if TYPE_CHECKING:
    import pandas as pd

_DECADES = 6  # below the largest p: the rest is off the plot


@titled
def profile(
    source: "Showable | pd.DataFrame",
    *,
    ax: Axes | None = None,
    output: str | None = None,
    at: Any = None,
    cumulative: bool = False,
) -> Axes:
    """p against an array's labels, with its 95% interval. Named rows are listed worst first.

    Args:
        source: What `Study.profile` returned, or a study, whose profile is then read off its surrogate.
        ax: Where to draw.
        output: As in `Study.profile`, if `source` is a study.
        at: Likewise.
        cumulative: Likewise.
    """
    table: Any = source
    if "over" not in getattr(source, "attrs", ()):
        snapshot = snapshot_of(table)
        snapshot.require_predictions()
        table = answers.profile(snapshot.problem, output, at, cumulative).answer(snapshot)
    elif cumulative or output is not None or at is not None:
        raise ValueError("The profile is already made. Give output, at and cumulative to study.profile.")
    over, by = short(table.attrs["over"]), table.attrs["cumulative"]
    title = f"Failure of {short(table.attrs['output'])} {'up to' if by else 'at'} each {over}"
    title += " (provisional)" * table.attrs["provisional"]
    floor = max(table["p"].max(), 1e-12) / 10**_DECADES
    floor = max(floor, table["lower"].min() / 2)
    p, lower, upper = (table[name].clip(lower=floor).to_numpy() for name in ("p", "lower", "upper"))
    limits = floor, min(1.0, 2 * upper.max())
    if table["at"].dtype.kind == "f" or (
        by and table["at"].is_monotonic_increasing and table["at"].dtype.kind == "i"
    ):
        order, ax = np.argsort(table["at"].to_numpy()), prepare(ax, title)
        x = table["at"].to_numpy()[order]
        ax.fill_between(
            x, lower[order], upper[order], color=SKY, alpha=0.4, linewidth=0, label="95% interval"
        )
        ax.plot(x, p[order], color=BLUE, marker="o", markersize=3, label="estimate")
        ax.set(yscale="log", ylim=limits, ylabel="probability of failure")
        ax.set_xlabel(over, **PLAIN)
    else:
        step = math.ceil(len(p) / MOST_BARS)
        rows = np.arange(len(p))[::-step][::-1] if by else np.argsort(-p, kind="stable")[:MOST_BARS]
        title += f": the worst {len(rows)} of {len(p)}" * (not by and len(rows) < len(p))
        ax, heights = prepare(ax, title, bar_size(len(rows) + 2)), -np.arange(len(rows))
        ax.hlines(heights, lower[rows], upper[rows], color=GREY, label="95% interval")
        ax.plot(p[rows], heights, "o", color=BLUE, label="estimate")
        ax.set_yticks(heights, [short(str(label)) for label in table["at"].iloc[rows]], **PLAIN)
        ax.set(xscale="log", xlim=limits, xlabel="probability of failure")
        ax.set_ylabel(over, **PLAIN)
    add_legend(ax)
    return ax
