"""The report's plots: which of them suit a study, and what to read in each."""

import base64
import io
from collections.abc import Iterator
from typing import NamedTuple

from matplotlib.figure import Figure

from .. import plots
from ..options import Unsaved
from ..plots.canvas import SQUARE, WIDE, bar_size
from ..problem import FittedLaw
from ..snapshot import NothingToShow, Snapshot

_MOST_OUTPUTS = 4  # whose models are shown
_CAPTIONS = {
    "convergence": "The estimate should settle, and stay within the earlier intervals.",
    "convex_order": "The chance that p is below each value lies within the band. The steeper, the surer.",
    "sensitivity": "How much each input differs between the failing parts and all parts.",
    "shares": "A part may break several limits, so the shares can add up to more than 100%.",
    "failure_map": "Where the model expects failure. With over two inputs, a slice that meets the boundary.",
    "pairs": "The cloud is drawn from the model. Compare it with the outline of most parts.",
    "model": "The band needs to be narrow only where it meets the limit.",
    "leave_one_out": "Each run is predicted from the others. About 19 bars in 20 should cross the diagonal.",
    "tail": "Past the last measurement the tail is a guess. The band holds every fit that the data allow.",
    "criterion": "If the study goes on, its next run goes where it should narrow the interval most.",
}


class Picture(NamedTuple):
    title: str
    caption: str
    png: str  # in base 64


def draw(snapshot: Snapshot) -> Iterator[Picture]:
    for name, options, size in _chosen(snapshot):
        figure, png = Figure(figsize=size, layout="constrained"), io.BytesIO()
        try:
            ax = getattr(plots, name)(snapshot, ax=figure.add_subplot(), **options)
        except NothingToShow:
            continue
        figure.savefig(png, format="png", dpi=130, metadata={"Software": None})
        yield Picture(ax.get_title(), _CAPTIONS[name], base64.b64encode(png.getvalue()).decode())


def _chosen(snapshot: Snapshot) -> Iterator[tuple[str, dict[str, str], tuple[float, float]]]:
    problem, shares = snapshot.problem, snapshot.result.shares
    dimension = snapshot.setup.space.dimension
    map_size = SQUARE if dimension > 1 else WIDE
    yield "convergence", {}, WIDE
    yield "convex_order", {}, WIDE
    yield "failure_map", {}, map_size
    if dimension > 2:
        yield "pairs", {}, SQUARE
    elif not isinstance(snapshot.options.criterion, Unsaved):
        yield "criterion", {}, map_size
    if dimension > 1:
        yield "sensitivity", {}, bar_size(dimension)
    for name, law in problem.inputs.items():
        if isinstance(law, FittedLaw):
            yield "tail", {"input": name}, WIDE
    if len(problem.outputs) > 1:
        yield "shares", {}, bar_size(len(problem.outputs))
    first, *others = sorted(problem.outputs, key=lambda name: -shares.get(name, 0.0))[:_MOST_OUTPUTS]
    for output in (first, *(name for name in others if shares.get(name))):
        yield "model", {"output": output}, WIDE
        yield "leave_one_out", {"output": output}, WIDE
