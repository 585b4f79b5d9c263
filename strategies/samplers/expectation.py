"""The expectation of an output that is rarely not 0, by importance sampling (El Masri 2022, 3.2.2.3, 4.2.5).

The best importance density is the inputs' own times |output|. El Masri fits a normal one to it, with the
covariance estimated along a few directions only. He is given samples of the best one. Here weighted samples
stand in for them, in stages, and only those made after the last fit enter the estimate.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, special

from surrogate.arrays import Array

from .cross_entropy import tempered
from .estimates import GaveUp, SampledEstimate, Tally, effective_size
from .oracle import Oracle, Run, Sample
from .proposals import Blend, Density, Gaussian, Mirrored, all_around
from .updates import Cloud, along_mean, projected

_STAGE, _LEAST_STAGE = 0.1, 50  # a share of the budget, and a number of samples
_FITS, _FOR_FITTING = 2, 0.7  # fitting ends after so many good stages, or this share of the budget
_ELITE = 0.1  # the share of a stage's samples that lead the way, and that a good stage is worth
_FEWEST_IN_A_FIT = 4
_WIDENING = 1.5
_SPLITS = 2  # times that the points may be halved, if they lie in separate places


@dataclass
class Watched:
    """A simulator that keeps one output of its latest runs, since an `Oracle` only passes on scores."""

    run: Run
    output: int

    def __call__(self, u: Array) -> tuple[Array, Array | None]:
        y, gradients = self.run(u)
        self.values = np.nan_to_num(y[:, self.output])
        return y, gradients


def expectation(oracle: Oracle, watched: Watched, rng: np.random.Generator) -> SampledEstimate:
    """`oracle` runs `watched`. Its scores lead the way for as long as the output is 0 in nearly every run."""
    proposal = _learn(oracle, watched, rng)
    gains, losses, unit = Tally(), Tally(), 0.0
    while oracle.remaining:
        sample = oracle.draw(proposal, min(oracle.block, oracle.remaining), rng)
        # A tally is for probabilities, so the values go in as very small ones.
        unit = unit or 1e30 * np.abs(watched.values).max()
        logs = _log_masses(sample, watched.values / (unit or 1.0))
        gains, losses = gains.add(logs, watched.values > 0), losses.add(logs, watched.values < 0)
    if not unit:
        raise GaveUp("unreached")
    main, other, sign = (gains, losses, 1) if gains.mean >= losses.mean else (losses, gains, -1)
    whole = main.estimate()
    least, most = other.interval() if other.hits else (0.0, 0.0)
    # The two signs' errors are added, since a sample that gives more of one gives less of the other.
    error = sum(one.mean * np.sqrt(one.relative_variance) for one in (main, other) if one.hits)
    sampled = replace(
        whole,
        value=unit * (whole.value - other.mean),
        interval=(unit * (whole.interval[0] - most), unit * (whole.interval[1] - least)),
        standard_error=unit * error,
        details={},
    )
    return sampled if sign > 0 else sampled.mirrored()


def _log_masses(sample: Sample, values: Array) -> Array:
    with np.errstate(divide="ignore"):
        return sample.log_weights + np.log(np.abs(values))


def _learn(oracle: Oracle, watched: Watched, rng: np.random.Generator) -> Density:
    size = min(max(int(_STAGE * oracle.budget), _LEAST_STAGE), oracle.block)
    proposal: Density = oracle.standard
    kept: list[tuple[Array, Array, Array]] = []
    fits, spread, trends = 0, 1.0, np.empty((oracle.dimension, 0))
    while fits < _FITS and oracle.calls + size <= _FOR_FITTING * oracle.budget:
        sample = oracle.draw(proposal, size, rng)
        logs, hit = _log_masses(sample, watched.values), watched.values != 0
        worth = effective_size(logs)
        if hit.any():
            # Each stage counts by its effective size, so that an early one's few heavy samples do not rule.
            logs = logs[hit] - special.logsumexp(logs) + np.log(worth)
            kept.append((sample.points[hit], np.abs(watched.values[hit]), logs))
        ran = np.isfinite(sample.scores)
        middle, high = np.quantile(sample.scores[ran], [0.5, 1 - _ELITE]) if ran.any() else (0.0, 0.0)
        if hit.mean() < _ELITE and middle < high < 0:
            top = sample.scores >= high
            trends = _slope(sample.points[ran], sample.scores[ran])
            proposal = _guarded(
                _fitted(sample.points[top], sample.log_weights[top], trends).loosened(), sample, top
            )
        elif sum(len(values) for _, values, _ in kept) >= _FEWEST_IN_A_FIT:
            proposal = _guarded(_by_place(kept, trends), sample, hit)
            fits += worth > _ELITE * size
        else:
            spread *= _WIDENING
            proposal = Gaussian(np.zeros(oracle.dimension), spread)
    return proposal


def _by_place(kept: list[tuple[Array, Array, Array]], trends: Array) -> Blend:
    """A fit to each group of the points where the output was not 0."""
    points, values, log_masses = map(np.concatenate, zip(*kept, strict=True))
    groups = _groups(points, log_masses, np.arange(len(points)), _SPLITS)
    fitted = [
        _fitted(points[own], log_masses[own], np.hstack([trends, _slope(points[own], values[own])]))
        for own in groups
    ]
    masses = special.softmax([special.logsumexp(log_masses[own]) for own in groups])
    return Blend(fitted, list(0.9 * masses + 0.1 / len(groups)))


def _groups(points: Array, log_masses: Array, rows: np.ndarray, splits: int) -> list[np.ndarray]:
    """`rows`, halved along their widest direction while that is wider than one place and noise explain."""
    cloud = Cloud(points[rows], tempered(log_masses[rows]), None, points[:0].T)
    variances, axes = np.linalg.eigh(cloud.offsets.T @ cloud.offsets)
    side = cloud.offsets @ axes[:, -1] > 0
    apart = variances[-1] > 1.5 * (1 + np.sqrt(points.shape[1] / cloud.size)) ** 2
    if not (splits and apart and min(side.sum(), (~side).sum()) >= _FEWEST_IN_A_FIT):
        return [rows]
    return [group for half in (side, ~side) for group in _groups(points, log_masses, rows[half], splits - 1)]


def _slope(points: Array, values: Array) -> Array:
    """By least squares, (d, 1). It shows the way far better than a mean does; (d, 0) from too few points."""
    offsets, dimension = points - points.mean(axis=0), points.shape[1]
    if len(points) < 1.5 * dimension or not np.ptp(values):
        return np.empty((dimension, 0))
    return linalg.solve(offsets.T @ offsets + np.eye(dimension), offsets.T @ values, assume_a="pos")[:, None]


def _fitted(points: Array, log_masses: Array, trends: Array) -> Blend:
    """El Masri's two projections: along the mean, and along the covariance's telling eigenvectors."""
    cloud = Cloud(points, tempered(log_masses), None, trends)
    along = along_mean(cloud)
    return Blend([along, along.loosened(), projected(cloud).loosened()], [0.65, 0.15, 0.2])


def _guarded(fitted: Density, sample: Sample, inside: np.ndarray) -> Blend:
    """With samples opposite and all around, for places that the fit has missed."""
    reach = float(np.exp(sample.log_weights[inside]).sum() / len(inside))
    around = all_around(reach or 1e-9, sample.points.shape[1])
    return Blend([fitted, Mirrored(fitted.loosened()), around], [0.89, 0.03, 0.08])
