"""An output with kinks, as the least or the greatest of smooth pieces that are found from the runs.

A run gives the value of one piece, and a bound on all the others. The likelihood of a split is that of each
piece's values, times the chance that each keeps to its bounds. So it can be set against a smooth model's.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import special

from surrogate.arrays import Array
from surrogate.fitting import Fit, Search
from surrogate.likelihood import Data, Parameters, condition
from surrogate.posterior import Posterior
from surrogate.sites import VALUE
from surrogate.warping import Warp

from .forms import TOLERANCE, WARP_PENALTY, default_kernel, finalists, nearly_flat_kernel, widening
from .hinges import Labels, least_of_planes
from .output import Output

_MOST_PIECES, MOST_RUNS_TO_SEARCH = 5, 250
FEWEST_RUNS = 4  # of a piece: with fewer, its variance is anyone's guess
_PENALTY = 4.0  # nats for each piece after the first, whose parameters are fitted and not integrated over
WORTH_FOLLOWING = 12.0  # nats behind the smooth model at a milestone
_PLANES_MAY_ERR = 3.0  # times what the smooth model does, since they cannot bend; beyond it there is no kink
_FOR_CHOSEN_RUNS = (
    2.0  # on the variance: a piece's runs are those that it fits, so it looks better than it is
)
_BOUND_AT = 2.5  # sd: just outside the 95% interval, so that no run is asked for twice to learn one bound


# From the runs' values (n,), and each piece's mean and sd there (k, n): the piece that each run belongs to.
Labelling = Callable[[Array, Array, Array], Labels]


@dataclass(frozen=True, eq=False)
class Partition:
    """The runs shared out among smooth pieces, on one scale and warp."""

    scale: int
    warp: Warp
    labels: Labels
    pieces: tuple[Posterior, ...]  # each given its own runs
    score: float  # minus the log likelihood of their values, with penalties

    def follow(self, output: Output, likeliest: Labelling) -> "Partition | None":
        """With more runs."""
        if not (self.warp.slope(output.y) < 1e50).all():  # a new run is past the logarithm's pole
            return None
        mean, sd = np.array([piece.predict(output.x) for piece in self.pieces]).transpose(1, 0, 2)
        starts = [Parameters(piece.kernel, self.warp) for piece in self.pieces]
        labels = likeliest(self.warp.apply(output.y), mean, sd)
        return settle(output, self.scale, self.warp, labels, likeliest, starts)


@dataclass(frozen=True, eq=False)
class Split:
    """The output is the least of the pieces (side +1) or the greatest (side -1)."""

    side: int
    partition: Partition
    bounded: tuple[Posterior, ...]  # as the study believes them: widened, and given their bounds too
    score: float


def splits(output: Output) -> Split | None:
    """The best split of the runs, if it comes near the best smooth model."""
    runs, dimension = output.x.shape
    most = min(_MOST_PIECES, min(runs, MOST_RUNS_TO_SEARCH) // (dimension + 3))
    if most < 2:
        return None
    smooth = output.remembered(finalists)[0]
    model = condition(output.data(smooth.form.scale), smooth.fit.parameters)
    few = output.thinned(MOST_RUNS_TO_SEARCH)
    found = (
        _split(few, side, settle(few, scale, warp, labels, partial(_likeliest, side)))
        for side, scale, warp, labels in _guesses(few, model, smooth.form.scale, most)
    )
    best = min(filter(None, found), key=lambda split: split.score, default=None)
    if best and few is not output:
        best = _follow(output, best)
    return best if best and best.score < smooth.score + WORTH_FOLLOWING else None


def best_split(output: Output) -> Split | None:
    """The latest milestone's split, with the runs made since."""
    start = output.at_milestone(splits)
    return start and _follow(output, start)


def _guesses(output: Output, smooth: Posterior, scale: int, most: int) -> list[tuple[int, int, Warp, Labels]]:
    """For the side, scale and warp on which planes fit best: the runs' labels, with 2 planes and up."""
    rng, (runs, dimension) = np.random.default_rng(len(output.y)), output.x.shape
    slopes = smooth.predict(output.x, derivatives=True)[0][:, 1:]
    plain = Warp(smooth.warp.centre)
    # A kink distorts the smooth model's choice of scale, so the plain one is always tried.
    scales = dict.fromkeys([(0, plain), (scale, smooth.warp)])

    def unit(warp: Warp) -> float:
        return float(np.exp(np.log(warp.slope(output.y)).mean()))

    options = []
    for (scale, warp), side in ((one, side) for one in scales for side in (1, -1)):
        t, z = output.scalings[scale].apply(output.x), side * warp.apply(output.y)
        fits = [least_of_planes(t, z - z.mean(), slopes, count, rng) for count in range(2, most + 1)]
        errors = (
            np.array([error for _, error in fits]) / unit(warp) ** 2 + 1e-12 * np.var(z) / unit(warp) ** 2
        )
        # The Bayesian information criterion.
        costs = runs * np.log(errors) + np.arange(2, most + 1) * (dimension + 1) * np.log(runs)
        best = int(costs.argmin())
        options.append(
            (costs[best], errors[best], [(side, scale, warp, labels) for labels, _ in fits[: best + 1]])
        )
    _, error, guesses = min(options, key=lambda option: option[0])
    misses = (smooth.leave_one_out()[0] - smooth.targets[smooth.sites.axes == VALUE]) / unit(smooth.warp)
    return guesses if error < _PLANES_MAY_ERR**2 * np.mean(misses**2) else []


def _follow(output: Output, start: Split) -> Split | None:
    return _split(output, start.side, start.partition.follow(output, partial(_likeliest, start.side)))


def _split(output: Output, side: int, partition: Partition | None) -> Split | None:
    if partition is None:
        return None
    bounded, costs = zip(
        *(_bounded(output, side, partition, k) for k in range(len(partition.pieces))), strict=True
    )
    return Split(side, partition, bounded, partition.score + sum(costs))


def _bounded(output: Output, side: int, partition: Partition, number: int) -> tuple[Posterior, float]:
    """A piece given its bounds too, and the nats that they cost.

    A few values are soon taken for noise about a level, which the bounds then deny one by one. So a nearly
    flat kernel is tried as well, and judged on the values and the bounds together.
    """
    own, piece, warp = partition.labels == number, partition.pieces[number], partition.warp
    bounds = side, output.x[~own], warp.apply(output.y[~own])
    fitted = _with_bounds(piece, *bounds)
    data = own_data(output, own, partition.scale)
    as_fitted, flat = (
        Search(data, evaluations=1).run(Parameters(kernel, warp))
        for kernel in (piece.kernel, nearly_flat_kernel(output.x.shape[1]))
    )
    if (extra := flat.loss - as_fitted.loss) >= fitted[1]:
        return fitted
    other, cost = _with_bounds(condition(data, flat.parameters), *bounds)
    return (other, cost + extra) if cost + extra < fitted[1] else fitted


def settle(
    output: Output,
    scale: int,
    warp: Warp,
    labels: Labels,
    likeliest: Labelling,
    starts: list[Parameters] | None = None,
) -> Partition | None:
    """Fit the pieces and give each run to its likeliest one, in turns. None if under two pieces are left."""
    z, rounds = warp.apply(output.y), 2 if starts else 4
    prior = Parameters(default_kernel("matern52", output.x.shape[1]), warp)
    parameters = dict(enumerate(starts or [prior] * (labels.max() + 1)))
    for round_ in range(rounds + 1):
        kept = [k for k in parameters if (labels == k).sum() >= FEWEST_RUNS]
        if len(kept) < 2:
            return None
        fits, pieces, predicted = zip(
            *(fit_piece(output, labels == k, scale, parameters[k]) for k in kept), strict=True
        )
        parameters |= {k: fit.parameters for k, fit in zip(kept, fits, strict=True)}
        latest = np.array(kept)[likeliest(z, *np.transpose(predicted, (1, 0, 2)))]
        # A run must belong to some piece, so only one of a dropped piece is worth another round at the end.
        if np.isin(labels, kept).all() and (round_ >= rounds - 1 or (latest == labels).all()):
            break
        labels = latest
    else:
        return None
    # REML's flat prior on each further mean is made proper, with the spread of the values.
    level = np.log(2.5 * np.std(z)) - np.log(warp.slope(output.y)).mean()
    score = sum(fit.loss for fit in fits) + (len(kept) - 1) * (_PENALTY + level) + WARP_PENALTY * warp.active
    return Partition(scale, warp, np.searchsorted(kept, labels), pieces, float(score))


def fit_piece(
    output: Output, own: NDArray[np.bool_], scale: int, start: Parameters
) -> tuple[Fit, Posterior, Array]:
    """To its `own` runs. The last is the mean and sd (2, n) that it gives every run, leaving that one out."""
    data, evaluations = own_data(output, own, scale), 200 if len(own) <= MOST_RUNS_TO_SEARCH else 1
    fit = Search(data, tolerance=3 * TOLERANCE, evaluations=evaluations).run(start)
    piece, predicted = condition(data, fit.parameters), np.empty((2, len(own)))
    predicted[:, own], predicted[:, ~own] = piece.leave_one_out(), piece.predict(output.x[~own])
    return fit, piece, predicted


def own_data(output: Output, own: NDArray[np.bool_], scale: int) -> Data:
    slopes = None if output.gradients is None else output.gradients[own]
    return Data.of(output.scalings[scale], "constant", output.x[own], output.y[own], slopes)


def densities(z: Array, mean: Array, sd: Array) -> Array:
    """Their logs. The tails are heavy, since one stray run makes a piece too sure of the wrong value."""
    return -np.log(sd) - 3 * np.log1p(((mean - z) / sd) ** 2 / 5)


def _likeliest(side: int, z: Array, mean: Array, sd: Array) -> Labels:
    """For each run, the piece that best gives its value while the others keep to their bounds."""
    bounds = np.log(special.stdtr(5, side * (mean - z) / sd) + 1e-300)
    return (densities(z, mean, sd) - bounds).argmax(axis=0)


def _with_bounds(piece: Posterior, side: int, x: Array, z: Array) -> tuple[Posterior, float]:
    """The piece given that it is beyond z at points x, and minus the log of the chance of that.

    The bounds are taken in turn, the most surprising first. Each becomes a noisy value that gives the
    truncated distribution's mean, and a normal distribution whose near tail ends at the bound.
    """
    piece = replace(piece, variance=piece.variance * widening(len(piece.sites.points)) * _FOR_CHOSEN_RUNS)
    at = piece.project(x)
    gaps, covariance = side * (at.mean - z), piece.covariance(at, at)
    floor = 1e-12 * piece.variance * piece.kernel.diagonal(at.sites)
    free, cost, rows, values, noises = np.ones(len(z), dtype=bool), 0.0, [], [], []
    while free.any():
        variances = np.maximum(covariance.diagonal(), 0) + floor
        margins = np.where(free, gaps / np.sqrt(variances), np.inf)
        i = int(margins.argmin())
        if margins[i] >= _BOUND_AT:
            break
        free[i], cost = False, cost - float(special.log_ndtr(margins[i]))
        hazard = np.sqrt(2 / np.pi) / special.erfcx(-margins[i] / np.sqrt(2))
        left = np.clip(
            min(1 - hazard * (hazard + margins[i]), ((hazard + margins[i]) / _BOUND_AT) ** 2), 1e-9, 1
        )
        noise = variances[i] * left / (1 - left)
        surprise = np.sqrt(variances[i]) * hazard / (1 - left)
        rows.append(i)
        values.append(z[i] + side * (gaps[i] + surprise))
        noises.append(noise)
        gain = covariance[i] / (variances[i] + noise)
        gaps, covariance = gaps + gain * surprise, covariance - np.outer(gain, covariance[i])
    return piece.with_values(at.sites.points[rows], np.array(values), np.array(noises)), cost
