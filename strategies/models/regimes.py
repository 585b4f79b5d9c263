"""An output that jumps towards failure in some region, as two smooth regimes and a classifier between them.

A smooth model would bend to take in a few such runs. So would pieces that meet at a kink, and they would be
sure of where they cross. Here the values say nothing of where the regime changes. The likelihood is that of
each regime's values, times that of the runs' labels.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from surrogate.arrays import Array
from surrogate.likelihood import Parameters, condition
from surrogate.posterior import Posterior
from surrogate.warping import Warp

from .forms import WARP_PENALTY, best_form, nearly_flat_kernel, widening
from .hinges import Labels
from .output import LEAST_STEP, Output
from .pieces import (
    FEWEST_RUNS,
    MOST_RUNS_TO_SEARCH,
    WORTH_FOLLOWING,
    Partition,
    densities,
    fit_piece,
    own_data,
    settle,
)
from .plateaus import SMALLEST
from .sides import region_of

_DROPPED, _LEAST_KEPT = 0.15, 1 / 3  # of the runs: at each step towards the safer regime, and in the end
_APART = 3.0  # sd by which a run is worse than the safer regime predicts
_ROUNDS = 3  # of taking runs back: each fit is more precise than the last
_LEAST_JUMP = 1 / 3  # of the median jump. At a kink, the least tenth of the gaps are far smaller
_FOR_A_STRAY = 8.0  # nats for each, beyond the log of its jump: any fit gains a few by dropping its worst run


@dataclass(frozen=True, eq=False)
class Regimes:
    """The second piece is the nearer to failure, and holds where `region` is positive.

    There is no second piece while its runs are too few for a model.
    """

    partition: Partition
    region: Posterior
    score: float

    @property
    def widened(self) -> list[Posterior]:
        pieces = self.partition.pieces
        return [replace(one, variance=one.variance * widening(len(one.sites.points))) for one in pieces]


def best_regimes(output: Output) -> Regimes | None:
    """The latest milestone's, with the runs made since."""
    # With gradients, a kink that few runs have crossed fits far better as a jump, and would lose its trust.
    if (
        len({limit.sign for limit in output.limits}) > 1
        or output.gradients is not None
        or not output.may_sample
    ):
        return None
    start = output.at_milestone(_regimes)
    if start and len(start.partition.pieces) == 1:
        return _regimes(output)
    return start and _scored(output, start.partition.follow(output, _likeliest))


def _regimes(output: Output) -> Regimes | None:
    """The best regimes of the runs, if they come near the best smooth model."""
    runs, dimension = output.x.shape
    if runs < dimension + 3 + FEWEST_RUNS:
        return None
    smooth = output.remembered(best_form)
    model = condition(output.data(smooth.form.scale), smooth.fit.parameters)
    if np.abs(model.warp.invert(model.leave_one_out()[0]) - output.y).max() < LEAST_STEP * np.ptp(output.y):
        return None
    # A jump distorts the smooth model's choice of scale and warp, so the others are tried too.
    plain = [(scale, Warp(model.warp.centre)) for scale in range(len(output.scalings))]
    each = (_partition(output, *form) for form in dict.fromkeys([*plain, (smooth.form.scale, model.warp)]))
    best = min(filter(None, each), key=lambda one: one.score, default=None)
    found = _scored(output, best) if best and best.score < smooth.score + WORTH_FOLLOWING else None
    return found if found and found.score < smooth.score + WORTH_FOLLOWING else None


def _partition(output: Output, scale: int, warp: Warp) -> Partition | None:
    few = output.thinned(MOST_RUNS_TO_SEARCH)
    apart = _apart(few, scale, warp)
    if apart.sum() < FEWEST_RUNS:
        return _with_strays(output, scale, warp, apart) if few is output else None
    found = settle(few, scale, warp, apart.astype(np.intp), _likeliest)
    return found.follow(output, _likeliest) if found and few is not output else found


def _apart(output: Output, scale: int, warp: Warp) -> NDArray[np.bool_]:
    """The runs that are worse than the safer regime predicts.

    Such runs vouch for each other under a flexible model. So a stiff one first drops all that might be, and a
    fitted one then takes back those that it predicts.
    """
    (runs, dimension), side = output.x.shape, output.limits[0].sign
    z, kept = warp.apply(output.y), np.ones(runs, dtype=bool)
    stiff = Parameters(nearly_flat_kernel(dimension), warp, nugget=1.0, variance=1.0)
    while kept.sum() > max(dimension + 3, _LEAST_KEPT * runs):
        errors = side * (z[kept] - condition(own_data(output, kept, scale), stiff).leave_one_out()[0])
        kept[kept] = errors.argsort().argsort() < (1 - _DROPPED) * len(errors) - 1
    parameters = Parameters(stiff.kernel, warp)
    for _ in range(_ROUNDS):
        fit, _, (mean, sd) = fit_piece(output, kept, scale, parameters)
        parameters, kept = fit.parameters, side * (z - mean) < np.maximum(_APART * sd, LEAST_STEP * np.ptp(z))
    return ~kept


def _with_strays(output: Output, scale: int, warp: Warp, apart: NDArray[np.bool_]) -> Partition | None:
    """None if they all had a prediction to surprise, since they have then been followed up."""
    if not (apart & ~np.isin(output.observed, output.foretold)).any():
        return None
    start = Parameters(nearly_flat_kernel(output.x.shape[1]), warp)
    fit, piece, (mean, _) = fit_piece(output, ~apart, scale, start)
    jumps = np.abs(warp.apply(output.y) - mean) / warp.slope(output.y)
    cost = (np.log(jumps[apart] + SMALLEST) + _FOR_A_STRAY).sum() + WARP_PENALTY * warp.active
    return Partition(scale, warp, apart.astype(np.intp), (piece,), fit.loss + float(cost))


def _likeliest(z: Array, mean: Array, sd: Array) -> Labels:
    return densities(z, mean, sd).argmax(axis=0)


def _scored(output: Output, partition: Partition | None) -> Regimes | None:
    """None unless the output does jump: at a kink or a steep rise, the regimes part by degrees."""
    if partition is None:
        return None
    second = partition.labels == 1
    regular = partition.pieces[0].predict(output.x[second])[0]
    jumps = output.limits[0].sign * (partition.warp.apply(output.y[second]) - regular)
    if np.quantile(jumps, 0.1) <= _LEAST_JUMP * np.abs(np.median(jumps)):
        return None
    region, loss = region_of(output, second, f"{output.part} regime")
    return Regimes(partition, region, partition.score + loss)
