"""The look that all plots share. It is set on each axes, never in matplotlib's global settings."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec

from matplotlib.axes import Axes

from ..result import Result
from ..snapshot import Showable, Snapshot

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, SKY, VERMILION, ORANGE, GREEN = "#0072b2", "#56b4e9", "#d55e00", "#e69f00", "#009e73"
BRICK, INK, GREY = "#8c2d04", "#1a1a1a", "#767676"  # the first is a vermilion that shows on orange

# For any text with a user's name in it, where a dollar sign must not start a formula.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
WIDE, SQUARE = (6.4, 4.2), (6.4, 5.6)  # inches
MOST_BARS = 20

_LONGEST_NAME = 40


Arguments = ParamSpec("Arguments")


def titled(plot: Callable[Arguments, Axes]) -> Callable[Arguments, Axes]:
    """A figure that the plot makes is headed by its problem's title. The user's own figure is left alone."""

    @wraps(plot)
    def draw(*unnamed: Arguments.args, **named: Arguments.kwargs) -> Axes:
        ax = plot(*unnamed, **named)
        for given in (*unnamed, *named.values()) if named.get("ax") is None else ():
            if title := getattr(getattr(given, "problem", None), "title", None):
                ax.figure.suptitle(short(title, 70), **PLAIN)
        return ax

    return draw


def snapshot_of(study: Showable) -> Snapshot:
    if not isinstance(study, Showable):
        raise TypeError(
            f"This plot needs the surrogate, and a {type(study).__name__} has none. Give the Study."
        )
    return study._snapshot()


def result_of(study: Showable | Result) -> Result:
    if not isinstance(study, Showable | Result):
        raise TypeError(f"study is a {type(study).__name__}. Give a Study or a Result.")
    return study.estimate() if isinstance(study, Showable) else study


def prepare(ax: Axes | None, title: str, size: tuple[float, float] = WIDE) -> Axes:
    """Call this once the numbers are in hand, so that an error leaves no empty figure behind."""
    if ax is None:
        from matplotlib import pyplot  # it picks a backend, which a report has no use for

        ax = pyplot.figure(figsize=size, layout="constrained").add_subplot()
    elif not isinstance(ax, Axes):
        raise TypeError(f"ax is a {type(ax).__name__}. Give one matplotlib Axes.")
    ax.set_title(title, fontsize="medium", **PLAIN)
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    return ax


def bar_size(count: int) -> tuple[float, float]:
    """The figure for a chart of `count` things."""
    return WIDE[0], 1.3 + 0.3 * min(count, MOST_BARS)


def short(name: str, most: int = _LONGEST_NAME) -> str:
    """On one line, and without its middle if it would crowd out the plot."""
    name = " ".join(name.split())
    return name if len(name) <= most else f"{name[: most // 2]}…{name[-(most // 2 - 1) :]}"


def add_legend(ax: Axes, columns: int = 3) -> None:
    """Below the axes if the figure makes room for that, and otherwise inside."""
    if not ax.get_legend_handles_labels()[0]:
        return
    if ax.figure.figure.get_layout_engine() is None:
        ax.legend(fontsize="small")
        return
    ax.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=4.2,
        ncols=columns,
        columnspacing=1.0,
        handlelength=1.5,
        handletextpad=0.5,
        fontsize="small",
        frameon=False,
    )
