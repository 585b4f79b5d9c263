"""Convergence plots and the performance profile."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from . import markdown, summary
from .columns import KEY

_ERROR_RANGE = (1e-4, 10.0)


def save_plots(studies: pd.DataFrame, steps: pd.DataFrame, folder: Path) -> str:
    """Returns a sentence on what was saved."""
    folder.mkdir(parents=True, exist_ok=True)
    styles = {
        method: {"color": colormaps["tab10"](i % 10), "linestyle": ("-", "--", "-.")[i % 3]}
        for i, method in enumerate(sorted(studies["method"].unique()))
    }
    ends = studies[[*KEY, "method", "reference", "calls"]].rename(columns={"calls": "last"})
    steps = steps.merge(ends, on=list(KEY)).query("calls <= last")
    figures = {"profile.png": profile(summary.performance_ratios(studies), styles)}
    if not steps.empty:
        figures["convergence.png"] = convergence(steps, styles)
    for name, figure in figures.items():
        figure.savefig(folder / name, dpi=110)
    saved = f"Plots: {', '.join(str(folder / name) for name in figures)}."
    return markdown.escape(saved + (" Convergence plots need the .steps.csv file." if steps.empty else ""))


def convergence(steps: pd.DataFrame, styles: dict[str, Any]) -> Figure:
    """A panel a problem: the median error over the seeds, and its quartiles, as the calls go by."""
    count = steps["problem"].nunique()
    columns = min(count, 4)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(max(7.0, 3.2 * columns), 2.5 * rows + 1.2), layout="constrained")
    for place, (problem, of_problem) in enumerate(steps.groupby("problem"), 1):
        axes = figure.add_subplot(rows, columns, place, yscale="log", ylim=_ERROR_RANGE)
        for method, group in of_problem.groupby("method"):
            errors = group.assign(error=(group["p"] / group["reference"] - 1).abs().clip(*_ERROR_RANGE))
            # A study that has stopped keeps its last error, so that the end is not the slow seeds' alone.
            table = errors.pivot(index="calls", columns="seed", values="error").ffill()
            low, median, high = np.nanquantile(table, [0.25, 0.5, 0.75], axis=1)
            axes.plot(table.index, median, marker="o", markersize=3, markevery=[-1], **styles[method])
            axes.fill_between(table.index, low, high, color=styles[method]["color"], alpha=0.15, linewidth=0)
        axes.set_title(problem, parse_math=False)
        axes.xaxis.get_major_locator().set_params(integer=True, nbins=6)  # type: ignore[call-arg]
        axes.grid(alpha=0.3)
    figure.supxlabel("Simulator calls. Lines are medians over the seeds, and bands are quartiles.")
    figure.supylabel("Relative error of p")
    _legend(figure, styles)
    return figure


def profile(ratios: pd.DataFrame, styles: dict[str, Any]) -> Figure:
    """For each method, the share of cases that it solved within a factor of the fewest calls."""
    figure = Figure(figsize=(7, 4.8), layout="constrained")
    axes = figure.add_subplot(xscale="log", ylim=(0, 1.02))
    values = ratios.to_numpy()
    reach = 1.1 * values[np.isfinite(values)].max(initial=2.0)
    for method in ratios if len(ratios) else ():
        factors = np.unique([1, *ratios[method].clip(upper=reach), reach])
        solved = (ratios[method].to_numpy() <= factors[:, None]).mean(axis=1)
        axes.step(factors, solved, where="post", **styles[method])
    ticks = [tick for tick in (1, 1.25, 1.5, 2, 3, 5, 10, 20, 50) if tick <= reach]
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.minorticks_off()
    axes.set_xlim(1, reach)
    axes.set_xlabel("Calls, over the fewest that any method needed")
    axes.set_ylabel("Share converged, with the reference in the interval")
    axes.set_title(f"Performance profile on {len(ratios)} pairs of problem and seed")
    axes.grid(alpha=0.3)
    _legend(figure, styles)
    return figure


def _legend(figure: Figure, styles: dict[str, Any]) -> None:
    lines = [Line2D([], [], **style) for style in styles.values()]
    across = max(1, int(11 * figure.get_figwidth() / (max(map(len, styles)) + 8)))
    legend = figure.legend(lines, list(styles), loc="outside upper center", ncols=across, frameon=False)
    for text in legend.get_texts():
        text.set_parse_math(False)
