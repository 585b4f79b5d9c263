"""Plots of what makes the system fail."""

import itertools
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, MaxNLocator, PercentFormatter

from ..result import Result
from ..snapshot import NothingToShow, Showable
from .canvas import (
    BLUE,
    MOST_BARS,
    ORANGE,
    PLAIN,
    SQUARE,
    bar_size,
    prepare,
    result_of,
    short,
    snapshot_of,
    titled,
)
from .slices import Slice, choose_inputs, draw_bulk, draw_runs

_SIDES = {"high": "when high", "low": "when low", "extreme": "at either end", "central": "in the middle"}
_SLIGHT = 0.02  # an importance below which the side is mostly noise


@titled
def shares(study: Showable | Result, *, ax: Axes | None = None) -> Axes:
    """The share of p in which each output's limit is violated. One realisation may violate several."""
    found = result_of(study).shares
    if not any(found.values()):
        raise NothingToShow(
            "No share of p is known: that takes a study whose surrogate predicts some failure."
        )
    values = list(found.values())
    ax = _bars(ax, "Which limits are violated", list(found), values, [""] * len(values), ORANGE)
    ax.set_xlabel("share of the failure probability")
    return ax


@titled
def sensitivity(study: Showable, *, ax: Axes | None = None) -> Axes:
    """Which inputs drive failure, and at which end of their range. It costs no simulator call.

    The importances sum to 100%. For a linear limit state and independent inputs they are FORM's alpha^2.
    """
    snapshot = snapshot_of(study)
    found = snapshot.require_predictions().sensitivity
    if found is None:
        raise NothingToShow(
            "The surrogate predicts only one outcome, so no input can be said to drive failure."
        )
    values = found.importances.tolist()
    notes = [
        f", fails {_SIDES[side]}" if value >= _SLIGHT else ""
        for side, value in zip(found.sides, values, strict=True)
    ]
    ax = _bars(ax, "Which inputs drive failure", snapshot.setup.input_names, values, notes, BLUE)
    ax.set_xlabel("importance")
    return ax


@titled
def pairs(study: Showable, *, ax: Axes | None = None, inputs: Sequence[str] | None = None) -> Axes:
    """The failing realisations and the runs, for each pair of inputs. If most fail, it shows the safe ones.

    `inputs` names two to six; by default the four that matter most. The panels are `ax.child_axes`.
    """
    snapshot = snapshot_of(study)
    predictions = snapshot.require_predictions()
    chosen = choose_inputs(snapshot, inputs, 4 if inputs is None else 6)
    if len(chosen) < 2:
        raise NothingToShow("Pairs take two inputs or more. For one, use failure_map.")
    realisations = predictions.rare_parts(1500)
    kind = "passing" if predictions.assessment.flipped else "failing"
    ax = prepare(ax, f"Where the {kind} realisations are, over all other inputs", SQUARE)
    ax.set_axis_off()
    side = len(chosen) - 1
    for column, row in itertools.combinations(range(len(chosen)), 2):
        panel = ax.inset_axes((column / side, 1 - row / side, 1 / side - 0.025, 1 / side - 0.025))
        plane = Slice(snapshot, (chosen[column], chosen[row]), predictions.likely_point)
        plane.label(panel)
        across, up = realisations[:, plane.free].T
        panel.scatter(
            across, up, s=7, color=ORANGE, alpha=0.25, linewidth=0, label=f"{kind} realisations (surrogate)"
        )
        draw_bulk(panel, plane)
        draw_runs(panel, plane, 44 / side**0.5)
        _tidy(panel, bottom=row == side, left=column == 0)
    handles, labels = panel.get_legend_handles_labels()
    labels = [label.removesuffix(" (projected)") for label in labels]
    legend = ax.legend(handles, labels, loc="upper right", fontsize="small")
    legend.set_zorder(6)  # above the panels
    return ax


def _tidy(panel: Axes, *, bottom: bool, left: bool) -> None:
    panel.tick_params(which="both", labelsize="small", labelbottom=bottom, labelleft=left)
    for axis, outer in ((panel.xaxis, bottom), (panel.yaxis, left)):
        axis.label.set(text=short(axis.label.get_text(), 20), visible=outer)
        axis.get_offset_text().set_visible(outer)
        if axis.get_scale() == "linear" and not isinstance(axis.get_major_locator(), FixedLocator):
            axis.set_major_locator(MaxNLocator(4))


def _bars(
    ax: Axes | None, title: str, names: Sequence[str], values: list[float], notes: list[str], colour: str
) -> Axes:
    order = np.argsort(np.negative(values), kind="stable")[:MOST_BARS]
    title += f": the first {len(order)} of {len(names)}" if len(order) < len(names) else ""
    ax = prepare(ax, title, bar_size(len(names)))
    bars = ax.barh(range(len(order)), [values[i] for i in order], height=0.7, color=colour)
    texts = [("<1%" if 0 < values[i] < 0.005 else f"{values[i]:.0%}") + notes[i] for i in order]
    ax.bar_label(bars, texts, padding=4, fontsize="small")
    ax.set_yticks(range(len(order)), [short(names[i], 30) for i in order], **PLAIN)
    ax.set(xlim=(0, max(values) * (1.55 if any(notes) else 1.12)), ylim=(len(order) - 0.4, -0.6))
    ticks = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, max(*values, 0.05))
    ax.set_xticks([tick for tick in ticks if tick <= min(1, ax.get_xlim()[1])])
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.tick_params(axis="y", length=0)
    return ax
