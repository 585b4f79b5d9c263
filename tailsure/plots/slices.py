"""A line or a plane through the inputs' space, and the runs as seen from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from strategies.answers.modes import Mode
from strategies.events import excess
from surrogate.arrays import Array, as_count, as_number
from surrogate.choices import require_choice
from surrogate.inputs.discrete import FEW_VALUES

from ..problem.problem import labelled
from ..problem.tables import value_text
from ..simulation.runs import Run, finished, observe_varying, points
from ..snapshot import Snapshot
from .canvas import BLUE, BRICK, GREY, INK, PLAIN, short

_REACH, _FARTHEST = 4.0, 8.8  # standard deviations
_TIE_BREAK = 0.2  # the weight of the other modes, among inputs that hardly matter to the one shown
_RADIUS_95 = 2.448  # of the circle that holds 95% of a standard normal distribution in the plane


@dataclass(frozen=True, eq=False)
class Slice:
    """The inputs numbered `free` vary, and the others are held at `anchor` (d,)."""

    snapshot: Snapshot
    free: tuple[int, ...]
    anchor: Array
    note: str = ""  # a line for the title, on the inputs that are held

    @property
    def whole(self) -> bool:
        return len(self.free) == len(self.anchor)

    def extent(self, j: int) -> tuple[float, float]:
        """A range of input j that holds nearly all realisations, the runs and the anchor."""
        law = self.snapshot.setup.space.marginals[j]
        around = law.to_score(self.anchor[[j]]) + np.array([-1, 1])  # failures lie on both sides of it
        scores = np.append(law.to_score(varying_points(self.snapshot, self.snapshot.runs)[:, j]), around)
        ends = np.array([min(-_REACH, scores.min()) - 0.3, max(_REACH, scores.max()) + 0.3])
        low, high = law.from_score(ends.clip(-_FARTHEST, _FARTHEST))
        if law.atoms:  # so that the first and last values have room on both sides
            room = min(law.spread, np.diff(law.atoms.values).max() / 2)
            low, high = low - room, high + room
        return float(low), float(high)

    def scale(self, j: int) -> str:
        """Logarithmic for an input so skewed that most realisations would be in a corner."""
        low, high = self.extent(j)
        median = self.snapshot.setup.space.marginals[j].from_score(np.zeros(1))[0]
        return "log" if low > 0 and high > 20 * median else "linear"

    def grid(self, count: int) -> tuple[list[Array], Array]:
        """`count` values of each free input, and their combinations as points, the first varying fastest."""
        ticks = [
            (np.geomspace if self.scale(j) == "log" else np.linspace)(*self.extent(j), count)
            for j in self.free
        ]
        x = np.tile(self.anchor, (count ** len(ticks), 1))
        x[:, self.free] = np.column_stack([values.ravel() for values in np.meshgrid(*ticks)])
        return ticks, x

    def label(self, ax: Axes) -> None:
        for j, axis in zip(self.free, "xy", strict=False):
            ax.set(**{f"{axis}scale": self.scale(j), f"{axis}lim": self.extent(j)})
            name, law = self.snapshot.setup.input_names[j], self.snapshot.setup.space.marginals[j]
            getattr(ax, f"set_{axis}label")(labelled(self.snapshot.problem, name, short(name)), **PLAIN)
            if self.scale(j) == "linear":
                getattr(ax, f"{axis}axis").set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
            if law.atoms and len(values := law.atoms.values) <= FEW_VALUES:
                getattr(ax, f"set_{axis}ticks")(
                    values, [short(value_text(law, v), 14) for v in values], **PLAIN
                )


def varying_points(snapshot: Snapshot, runs: Sequence[Run]) -> Array:
    """Plots number the inputs as the models do, without the constants."""
    return snapshot.problem._varying.take(points(snapshot.problem, runs))


def _number(snapshot: Snapshot, name: str) -> int:
    names = snapshot.setup.input_names
    random = [one for one, held in zip(names, snapshot.setup.held, strict=True) if not held]
    if name in snapshot.problem.names and name not in random:
        raise ValueError(f"{name!r} is a constant, so p is for one value of it. Choose from {random}.")
    return names.index(require_choice(name, random, "input"))


def choose_mode(snapshot: Snapshot, mode: int | None) -> Mode | None:
    """By its row in `Study.modes`. By default the largest, if there is any."""
    found = snapshot.require_predictions().modes.found
    if mode is not None and as_count(mode, "mode", least=0) >= len(found):
        raise ValueError(f"mode is {mode!r}, and study.modes() has {len(found)} rows, counted from 0.")
    return found[int(mode or 0)] if found else None


def choose_inputs(
    snapshot: Snapshot, inputs: str | Sequence[str] | None, most: int, mode: Mode | None = None
) -> tuple[int, ...]:
    """The numbers of the named inputs, or by default of the `most` that matter most, to `mode` if given."""
    names = snapshot.setup.input_names
    if inputs is None:
        found = snapshot.require_predictions().sensitivity
        weights = found.importances if found else np.zeros(len(names))
        if mode:
            weights = mode.scores**2 / max(mode.beta**2, 1e-9) + _TIE_BREAK * weights
        ranked = [j for j in np.argsort(-weights, kind="stable").tolist() if not snapshot.setup.held[j]]
        return tuple(sorted(ranked[:most]))
    chosen = [inputs] if isinstance(inputs, str) else list(inputs)
    if not 0 < len(chosen) <= most or len(set(chosen)) < len(chosen):
        raise ValueError(f"inputs is {inputs!r}. Name at most {most} of {list(names)}, each once.")
    return tuple(_number(snapshot, name) for name in chosen)


def cut(
    snapshot: Snapshot, free: tuple[int, ...], at: Mapping[str, float] | None, mode: Mode | None
) -> Slice:
    """Inputs that `at` leaves out are held at the mode's design point, so that the boundary shows."""
    predictions, names = snapshot.require_predictions(), snapshot.setup.input_names
    if not isinstance(at, Mapping | None):
        raise ValueError(f"at is {at!r}. Give values by input name, such as {{{names[-1]!r}: 1.5}}.")
    anchor, laws = (mode.x if mode else predictions.likely_point).copy(), snapshot.setup.space.marginals
    for name, value in (at or {}).items():
        j = _number(snapshot, name)
        (low, high), cases = laws[j].support, laws[j].cases
        anchor[j] = cases.index(value) if value in cases else as_number(value, f"at[{name!r}]")
        if not low <= anchor[j] <= high:
            raise ValueError(f"at[{name!r}] is {value!r}. Give a value from {low:g} to {high:g}.")
    units = snapshot.problem.units
    held = [
        f"{short(name, 14)} = {value_text(laws[j], anchor[j], 3)} {units.get(name, '')}".rstrip()
        for j, name in enumerate(names)
        if j not in free
    ]
    note = "slice at " + ", ".join(held if len(held) <= 3 else [*held[:2], f"and {len(held) - 2} more"])
    if len(held) > 3 and not at:
        note = f"the other {len(held)} inputs are held at the design point"
    return Slice(snapshot, free, anchor, f"\n{note}" if held else "")


def outcomes(snapshot: Snapshot) -> tuple[Array, Array, list[tuple[Any, dict[str, Any]]]]:
    """The finished runs' x (n, d) and y (n, k), and for each outcome that occurs, its rows and its marker."""
    seen = observe_varying(snapshot.problem, finished(snapshot.runs), gradients=False)
    crashed = seen.crashed
    fails = (excess(snapshot.problem.event, seen.y) > 0) & ~crashed
    kinds = [
        (~fails & ~crashed, {"label": "run: passes", "marker": "o", "facecolor": BLUE}),
        (fails, {"label": "run: fails", "marker": "^", "facecolor": BRICK}),
        (crashed, {"label": "run: crashed", "marker": "X", "facecolor": INK}),
    ]
    edge = {"edgecolor": "white", "linewidth": 0.5, "zorder": 3}
    return seen.x, seen.y, [(rows, {**style, **edge}) for rows, style in kinds if rows.any()]


def draw_bulk(ax: Axes, plane: Slice) -> None:
    """The outline of where most realisations are, without which a map says nothing of p."""
    pair, angles = plane.snapshot.setup.space.subset(plane.free), np.linspace(0, 2 * np.pi, 200)
    curve = pair.from_normal(_RADIUS_95 * np.column_stack([np.cos(angles), np.sin(angles)])).T
    ax.plot(*curve, color=GREY, linestyle=":", linewidth=1.2, label="95% of realisations")


def draw_runs(ax: Axes, plane: Slice, size: float) -> None:
    x, _, kinds = outcomes(plane.snapshot)
    low, high = np.transpose([plane.extent(j) for j in plane.free])
    inside = ((low <= x[:, plane.free]) & (x[:, plane.free] <= high)).all(axis=1)
    for rows, style in kinds:
        if not plane.whole:
            style["label"] += " (projected)"
        # Unclipped, so that a run at the end of an input's range is seen whole.
        ax.scatter(x[rows, plane.free[0]], x[rows, plane.free[1]], s=size, clip_on=not inside.all(), **style)


def number_runs(ax: Axes, snapshot: Snapshot, places: Array) -> None:
    """Write each finished run's number beside its place (n, 2), unless it would cover another."""
    spots = (ax.transScale + ax.transLimits).transform(places)
    taken = np.empty((0, 2))
    style: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": "x-small", "color": INK}
    style["path_effects"] = [withStroke(linewidth=2, foreground="white", alpha=0.8)]
    for run, place, spot in zip(finished(snapshot.runs), places, spots, strict=True):
        if not ((spot >= 0) & (spot <= 1)).all():
            continue
        for side in ((1, 1), (-1, -1), (1, -1), (-1, 1)):
            centre = spot + np.multiply(side, 0.022)
            near_text = (np.abs(taken - centre) < (0.04, 0.03)).all(axis=1).any()
            if (
                near_text
                or (np.abs(spots - centre) < 0.02).all(axis=1).any()
                or abs(centre - 0.5).max() > 0.485
            ):
                continue
            taken = np.vstack([taken, centre])
            offset = 7 * side[0], 6 * side[1]
            ax.annotate(str(run.number), tuple(place), offset, textcoords="offset points", **style)
            break
