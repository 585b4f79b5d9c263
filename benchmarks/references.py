"""A cheap problem's p to about 1%, by two methods that use no surrogate and no sampler of the library.

The first is importance sampling from a defensive mixture, placed on the failures that subset simulations and
a wide sample have found. The second is a wide sample alone, which cannot be misled by the output, but is
of use only up to about ten inputs. Both work in standard normal space.
"""

import warnings
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy import special, stats
from scipy.cluster.vq import kmeans2

import tailsure as ts
from surrogate.arrays import Array

from . import markdown
from .problems.benchmark import Benchmark

Margin = Callable[[Array], Array]

_WIDE = 1.8  # in sd: a failure 5 sd away is then met by 3 samples in 1,000
_DEFENSIVE = 0.1  # the wide distribution's share of the mixture, which bounds the weights
_CLUSTERS = 16
_SUBSET_SIMULATIONS, _MOST_LEVELS = 4, 15
_BLOCK = 50_000  # points held in memory at once


class Estimate(NamedTuple):
    p: float
    standard_error: float


def margin_of(benchmark: Benchmark) -> Margin:
    """Below 0 at a failure, and at a crash."""
    problem, failure = benchmark.problem, benchmark.problem.failure
    if not isinstance(failure, ts.Above | ts.Below) or isinstance(failure.threshold, str):
        raise ValueError(
            f"The failure is {failure!r}. Give a problem with one output, above or below a number."
        )
    sign, threshold = 1 if isinstance(failure, ts.Below) else -1, failure.threshold

    def margin(u: Array) -> Array:
        return np.nan_to_num(sign * (benchmark.simulator(problem.space.from_normal(u)) - threshold), nan=-1)

    return margin


def by_mixture(margin: Margin, dimension: int, size: int, rng: np.random.Generator) -> Estimate:
    """From `size` samples of the mixture. Placing it takes about twice as many runs again."""
    found = [_subset_failures(margin, dimension, size // 20, rng) for _ in range(_SUBSET_SIMULATIONS)]
    found.append(_wide_failures(margin, dimension, size, rng))
    clusters = [_clusters(points, rng) for points in found if len(points)]
    if not clusters:
        raise ValueError("No failure was found, so p is too small to compute.")
    centres, shares = (np.concatenate(part) for part in zip(*clusters, strict=True))
    shares /= shares.sum()

    def terms(count: int) -> Array:
        noise, is_wide = rng.standard_normal((count, dimension)), rng.random((count, 1)) < _DEFENSIVE
        u = np.where(is_wide, _WIDE * noise, rng.choice(centres, count, p=shares) + noise)
        fails = margin(u) < 0
        near = np.exp(
            special.logsumexp(u[fails] @ centres.T - (centres**2).sum(axis=1) / 2, axis=1, b=shares)
        )
        weights = np.zeros(count)
        weights[fails] = 1 / ((1 - _DEFENSIVE) * near + _DEFENSIVE / _wide_weights(u[fails]))
        return weights

    return _mean(terms, size)


def by_wide_sample(margin: Margin, dimension: int, size: int, rng: np.random.Generator) -> Estimate:
    def terms(count: int) -> Array:
        u = _WIDE * rng.standard_normal((count, dimension))
        return (margin(u) < 0) * _wide_weights(u)

    return _mean(terms, size)


def _mean(terms: Callable[[int], Array], size: int) -> Estimate:
    values = np.concatenate([terms(min(_BLOCK, size - done)) for done in range(0, size, _BLOCK)])
    return Estimate(float(values.mean()), float(stats.sem(values)))


def _wide_weights(u: Array) -> Array:
    """The standard normal density over the wide one."""
    return _WIDE ** u.shape[1] * np.exp((_WIDE**-2 - 1) * (u**2).sum(axis=1) / 2)


def _wide_failures(margin: Margin, dimension: int, size: int, rng: np.random.Generator) -> Array:
    """Resampled, so that they follow the inputs' own distribution given failure."""
    u = _WIDE * rng.standard_normal((size, dimension))
    failures = u[margin(u) < 0]
    weights = _wide_weights(failures)
    return rng.choice(failures, 2000, p=weights / weights.sum()) if len(failures) else failures


def _subset_failures(margin: Margin, dimension: int, size: int, rng: np.random.Generator) -> Array:
    """The last level of Au and Beck's subset simulation, with Crank-Nicolson moves. Empty if it stalls."""
    u = rng.standard_normal((size, dimension))
    values = margin(u)
    for _ in range(_MOST_LEVELS):
        if (level := np.quantile(values, 0.1)) < 0:
            break
        chain = [(u[seeds := np.argsort(values)[: size // 10]], values[seeds])]
        for _ in range(9):
            here, value = chain[-1]
            there = 0.9 * here + np.sqrt(1 - 0.9**2) * rng.standard_normal(here.shape)
            accepted = (new_value := margin(there)) <= level
            chain.append((np.where(accepted[:, None], there, here), np.where(accepted, new_value, value)))
        u, values = (np.concatenate(part) for part in zip(*chain, strict=True))
    return u[values < 0]


def _clusters(points: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Their centres, and the share of the points in each."""
    count = min(_CLUSTERS, len(points))
    with warnings.catch_warnings(action="ignore"):  # of an empty cluster, whose share is then 0
        centres, labels = kmeans2(points, count, minit="points", rng=rng)
    return centres, np.bincount(labels, minlength=count) / len(points)


def report(problems: Mapping[str, Benchmark], seed: int) -> str:
    margins, rows = {name: margin_of(benchmark) for name, benchmark in problems.items()}, []
    for name, benchmark in problems.items():
        row, rng = {"problem": name, "stored p": f"{benchmark.p:.4g}"}, np.random.default_rng(seed)
        for title, method, size in (
            ("mixture", by_mixture, 400_000),
            ("wide sample", by_wide_sample, 4_000_000),
        ):
            p, error = method(margins[name], benchmark.problem.dimension, size, rng)
            row[f"{title} (standard error)"] = f"{p:.4g} ({error / p:.1%})" if p else "no failure"
        rows.append(row)
    return markdown.table(rows)
