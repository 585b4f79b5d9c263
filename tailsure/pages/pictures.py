"""The report's plots: which of them suit a study, and what to read in each."""

import base64
import io
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from .. import plots
from ..options import Unsaved
from ..plots.canvas import SQUARE, WIDE, bar_size
from ..problem import FittedLaw
from ..result.design import DesignResult
from ..snapshot import NothingToShow, Snapshot

_MOST = 4  # failure modes that get a map, and outputs whose surrogates are shown
_SHRINK = 0.9  # so that the lettering can be read with two plots across a sheet
_CAPTIONS = {
    "convergence": "The estimate should settle, and stay within the earlier intervals. The bar at the end is "
    "the interval quoted. Earlier ones may run off the plot.",
    "sensitivity": "How much each input differs between the failing realisations and all realisations.",
    "shares": "A realisation may violate several limits, so the shares can add up to more than 100%.",
    "failure_map": "The failure region that the surrogate predicts. Runs should gather on the limit-state "
    "surface, where the inputs' density is highest.",
    "slice": "A slice through this failure mode's design point, which is the star. It says nothing of "
    "other values of the remaining inputs.",
    "pairs": "The cloud is sampled from the surrogate, and covers every failure mode. The runs should "
    "surround it. The dotted outline holds most realisations.",
    "model": "The band is the uncertainty of the surrogate. It needs to be narrow only where it meets the "
    "limit.",
    "leave_one_out": "Leave-one-out cross-validation: each run is predicted from all the others. About 19 "
    "bars in 20 should cross the diagonal.",
    "tail": "Beyond the last measurement the tail is extrapolated. The band holds every fit that the data "
    "allow.",
    "convex_order": "However the surrogate's errors are correlated, the posterior probability that p is "
    "below a value lies within the band. The credibility interval is read off its edges.",
    "safe_designs": "Predicted by the surrogates, with any other design variable at its optimum. Only the "
    "design at the star has been put to the test.",
    "trade_off": "The least cost that the surrogates predict for each target. To certify another target, "
    "optimize again: the runs made so far count.",
    "criterion": "If the study goes on, its next run goes where it should narrow the interval most.",
}

Choice = tuple[str, dict[str, Any], tuple[float, float]]  # a plot's name, its options and its size


class Picture(NamedTuple):
    title: str
    caption: str
    png: str  # in base 64


def evidence(snapshot: Snapshot) -> list[Picture]:
    return list(drawn(snapshot, _evidence(snapshot)))


def method(snapshot: Snapshot) -> list[Picture]:
    """Neither bears on a study whose interval comes from importance sampling."""
    if snapshot.result.interval_kind == "sampling":
        return []
    chosen: list[Choice] = [("convex_order", {}, WIDE)]
    dimension, going = int((~snapshot.setup.held).sum()), snapshot.result.reason in ("unfinished", "budget")
    if going and dimension <= 2 and not isinstance(snapshot.options.criterion, Unsaved):
        chosen.append(("criterion", {}, SQUARE if dimension > 1 else WIDE))
    return list(drawn(snapshot, chosen))


def drawn(shown: Snapshot | DesignResult, chosen: Iterable[Choice]) -> Iterator[Picture]:
    for name, options, (width, height) in chosen:
        figure, png = Figure(figsize=(_SHRINK * width, _SHRINK * height), layout="constrained"), io.BytesIO()
        try:
            ax = getattr(plots, name)(shown, ax=figure.add_subplot(), **options)
        except NothingToShow:
            continue
        figure.savefig(png, format="png", dpi=150, metadata={"Software": None})
        caption = _CAPTIONS["slice" if "mode" in options else name]
        yield Picture(ax.get_title(), caption, base64.b64encode(png.getvalue()).decode())


def _evidence(snapshot: Snapshot) -> Iterator[Choice]:
    problem, shares, predictions = snapshot.problem, snapshot.result.shares, snapshot.predictions
    dimension, names = int((~snapshot.setup.held).sum()), snapshot.setup.output_names
    yield "convergence", {}, WIDE
    if dimension > 1:
        yield "sensitivity", {}, bar_size(dimension)
    if dimension <= 2:
        yield "failure_map", {}, SQUARE if dimension > 1 else WIDE
    elif predictions:
        for mode in range(min(len(predictions.modes.found), _MOST)):
            yield "failure_map", {"mode": mode}, SQUARE
        yield "pairs", {}, SQUARE
    if len(names) > 1:
        yield "shares", {}, bar_size(len(names))
    for name, law in problem.inputs.items():
        if isinstance(law, FittedLaw):
            yield "tail", {"input": name}, WIDE
    first, *others = sorted(names, key=lambda name: -shares.get(name, 0.0))[:_MOST]
    for output in (first, *(name for name in others if shares.get(name))):
        if predictions and not predictions.classified(names.index(output)):
            yield "leave_one_out", {"output": output}, WIDE
            yield "model", {"output": output}, WIDE
