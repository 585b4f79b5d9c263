"""The forms that one output's model may take, and the search among them by restricted likelihood."""

import itertools
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from surrogate.fitting import Fit, Search
from surrogate.kernels.catalogue import make_kernel
from surrogate.kernels.interface import Kernel
from surrogate.kernels.polynomial import PolynomialKernel
from surrogate.kernels.radial import RadialKernel
from surrogate.likelihood import Parameters, condition
from surrogate.warping import LogWarp, Warp

from .output import LEAST_STEP, Output

WarpKind = Literal["none", "asinh", "log", "mirrored log"]

TOLERANCE, WARP_PENALTY = 0.03, 2.0  # nats
_SCREENING_TOLERANCE = 0.15
# A fit costs the cube of its rows. The scale shows on few of them, and the smoothness on more.
_ROWS_TO_SCREEN, _ROWS_TO_CHOOSE = 100, 220
_ROWS_TO_POLISH = 130  # beyond this, the runs since a milestone hardly move the parameters
_FINALISTS = 3
_OUT_OF_THE_RACE = 15.0  # nats behind the best, which the runs up to the next milestone seldom make up


@dataclass(frozen=True)
class Form:
    scale: int  # of the inputs, in `Output.scalings`
    warp: WarpKind
    kernel: Any
    nugget: bool

    def penalty(self, rows: int) -> float:
        """The nats that this form must gain, since each option can also explain real structure away.

        Smoothness and noise gain evidence with every run if they are real. A few runs across a kink can
        pass for either by luck, so their penalties grow with the rows.
        """
        return (
            0.5 * self.scale
            + WARP_PENALTY * (self.warp != "none")
            + (3 + 0.1 * rows) * (self.kernel == "gaussian")
            + (4 + 0.05 * rows) * self.nugget
        )


@dataclass(frozen=True, eq=False)
class Fitted:
    form: Form
    fit: Fit
    score: float  # the loss and the penalty


def forms(output: Output) -> list[Form]:
    """All that the user's options leave open. The first of each scale and warp is the one to screen."""
    setup = output.setup
    if output.classified:  # this model is then only shown, and decides nothing
        return [Form(0, "none", "matern32", nugget=True)]
    # A nugget in warped units would make the noise-free output a median, where the user means a mean.
    warps: tuple[WarpKind, ...] = ("none", "asinh", "log", "mirrored log")
    warps = warps if setup.warp and setup.noise != "estimate" else warps[:1]
    first, *others = ("matern52", "matern32", "gaussian") if setup.kernel is None else (setup.kernel,)
    noisy = output.random or setup.noise == "estimate"
    kinds = [(kernel, noisy) for kernel in (first, *others)]
    if not output.noisy and not noisy and output.rows >= 15:
        kinds.append((first, True))
    scales = itertools.product(range(len(output.scalings)), warps)
    return [Form(scale, warp, *kind) for scale, warp in scales for kind in kinds]


def finalists(output: Output) -> list[Fitted]:
    """The best few forms, best first: every scale is screened, and the best one is tried in every form."""
    dimension, candidates = output.x.shape[1], forms(output)
    least = 2 * output.data().basis.shape[1]
    few, more = (
        output.thinned(max(rows, least, 2 * dimension + 50)) for rows in (_ROWS_TO_SCREEN, _ROWS_TO_CHOOSE)
    )
    by_scale = [
        list(group) for _, group in itertools.groupby(candidates, lambda form: (form.scale, form.warp))
    ]
    screened = [(fit_form(few, group[0], None, _SCREENING_TOLERANCE), group) for group in by_scale]
    (best, group), *others = sorted(screened, key=lambda pair: pair[0].score)
    entries = [(form, best) for form in group] + [
        (one.form, one) for one, _ in others[:2] if _in_the_race(one, best)
    ]
    fits = sorted(
        (fit_form(more, form, start, TOLERANCE) for form, start in entries), key=lambda one: one.score
    )
    # The rough forms stay in, since one run across a kink, or one repeated, can make them the best.
    kept = [
        one
        for rank, one in enumerate(fits)
        if (rank < _FINALISTS and _in_the_race(one, fits[0]))
        or one.form.kernel == "matern32"
        or one.form.nugget
    ]
    if more is output:
        return kept
    return [fit_form(output, kept[0].form, kept[0], output.rows / 1000, 12)]


def best_form(output: Output) -> Fitted:
    """The latest milestone's finalists, fitted again to all the runs."""
    starts = output.at_milestone(finalists)
    if output.random and not output.classified:  # this may have come to light since
        starts = [replace(one, form=replace(one.form, nugget=True)) for one in starts]
    # First as they stand, which is enough to drop most of them.
    fits = sorted(
        (fit_form(output, one.form, one, TOLERANCE, 1) for one in starts), key=lambda one: one.score
    )
    if output.rows > _ROWS_TO_POLISH + output.x.shape[1]:
        return fits[0]
    polished = [fit_form(output, one.form, one, TOLERANCE) for one in fits if _in_the_race(one, fits[0])]
    return min(polished, key=lambda one: one.score)


def may_be_noisy(output: Output, chosen: Fitted) -> bool:
    """Whether noise of some size explains the runs as well as any form does, were it not for its penalty."""
    starts = output.at_milestone(finalists)
    rivals = [one for one in starts if one.fit.loss < starts[0].fit.loss + 1]
    for one in (one for one in (chosen, *rivals) if one.form.nugget):
        model = condition(output.data(one.form.scale), one.fit.parameters)
        if np.sqrt(model.variance * model.nugget) > LEAST_STEP * np.std(model.targets):
            return True
    return False


def _in_the_race(one: Fitted, best: Fitted) -> bool:
    return one is best or one.score < best.score + _OUT_OF_THE_RACE


def fit_form(
    output: Output, form: Form, start: Fitted | None, tolerance: float, evaluations: int = 200
) -> Fitted:
    """From the parameters of `start`, which has the same scale and warp, or else from the prior's."""
    data, earlier = output.data(form.scale), start.fit.parameters if start else None
    warp = _warp(output, form.warp, earlier.warp if earlier else None)
    kernel = _kernel(output, form, start)
    free = ("variance",) * bool(output.noise) + ("nugget",) * form.nugget + ("width",) * warp.active
    nugget = ((earlier and earlier.nugget) or 1e-2) * form.nugget
    variance = None
    if output.noise:
        variance = earlier.variance if earlier else float(np.var(data.targets(warp))) + output.noise**2
    search = Search(data, tolerance=tolerance, evaluations=evaluations)
    fit = search.run(Parameters(kernel, warp, nugget, variance), free)
    return Fitted(form, fit, fit.loss + form.penalty(output.rows))


def widening(runs: int) -> float:
    """The factor on a model's variance that allows for its parameters having been fitted to so few runs."""
    return 1 + 6 / runs


def nearly_flat_kernel(dimension: int) -> PolynomialKernel:
    """Of a plane that bends by a tenth or so."""
    return replace(default_kernel("matern52", dimension), log_sizes=np.array([4.0, -1.0]))


def default_kernel(name: str, dimension: int) -> PolynomialKernel:
    radial = make_kernel(name, dimension)
    assert isinstance(radial, RadialKernel)
    return PolynomialKernel.around(radial)


def _kernel(output: Output, form: Form, start: Fitted | None) -> Kernel:
    dimension = output.x.shape[1]
    if output.setup.kernel is not None:
        return start.fit.parameters.kernel if start else make_kernel(form.kernel, dimension)
    kernel = default_kernel(form.kernel, dimension)
    # Noise that was fitted without a nugget has tiny lengthscales, which would be a poor start.
    if start is None or (form.nugget and not start.form.nugget):
        return kernel
    parameters = start.fit.parameters.kernel.parameters.copy()
    if form.kernel == "gaussian" != start.form.kernel:
        parameters[:dimension] -= 0.7  # it takes shorter lengthscales to bend as much
    return kernel.with_parameters(parameters)


def _warp(output: Output, kind: WarpKind, earlier: Warp | None) -> Warp:
    y, centre = output.y, _centre(output)
    if kind == "none":
        return Warp(centre)
    if kind == "asinh":
        return Warp(centre, earlier.width if earlier else float(np.median(np.abs(y - centre))) or 1.0)
    # The pole is beyond every run and every limit, so that failure stays possible.
    side = 1 if kind == "log" else -1
    nearest = float((side * y).min())
    limits = side * output.thresholds
    # One that is very far off would leave the runs no digits, and is out of reach on any scale.
    edge = min(nearest, side * centre, *limits[limits > nearest - 1e3 * np.ptp(y)].tolist())
    gaps = side * y - edge
    gaps = gaps[gaps > 0] if gaps.any() else np.ones(1)
    narrowest = max(1e-3 * float(np.quantile(gaps, 0.1)), 0.05 * (nearest - edge), 3 * output.noise)
    width = float(np.quantile(gaps, 0.25))
    if isinstance(earlier, LogWarp):
        room = edge - side * earlier.pole
        width = room if room > narrowest else min(earlier.width, width)
    return LogWarp(centre, max(width, narrowest), side * edge, side, narrowest)


def _centre(output: Output) -> float:
    """Where the warp keeps the output's detail. A limit far from the runs must not draw it away."""
    low, high, thresholds = output.y.min(), output.y.max(), output.thresholds
    centre = thresholds.mean()
    if not low <= centre <= high:
        centre = thresholds[np.abs(thresholds - np.median(output.y)).argmin()]
    # Values less a centre much further off than this would lose their digits.
    reach = 1e6 * (high - low) or np.inf
    return float(np.clip(centre, low - reach, high + reach))
