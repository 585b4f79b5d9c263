"""The generalised Pareto distribution of excesses over a threshold (Morio, Pastel and Le Gland, 3).

With theta = shape / scale, the log-likelihood of n excesses e is -n log(scale) - total / scale - logs, where
logs = sum log(1 + theta e) and total = logs / theta. The scale is solved exactly, and theta on a grid.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from surrogate.arrays import Array

FEWEST_EXCESSES = 10
# With both parameters fitted, about 1 sample in 100 or fewer has an Anderson-Darling statistic above this.
POOR_FIT = 1.8
_DRAWS = 20_000


@dataclass(frozen=True, eq=False)
class Pareto:
    """One, or many if the parameters are arrays. `rate` is the probability of passing the threshold."""

    shape: Array | float
    scale: Array | float
    rate: Array | float = 1.0

    def exceedance(self, excess: Array | float) -> Array:
        base = np.maximum(self.shape * excess / self.scale, -1.0)
        with np.errstate(divide="ignore"):
            return self.rate * np.exp(-np.log1p(base) / self.shape)

    def excess(self, probability: float) -> Array:
        return self.scale * special.boxcox(self.rate / probability, self.shape)


def _sums(excesses: Array, positions: Array) -> tuple[Array, Array]:
    """theta and logs at each position, which is log(1 + theta * the largest excess)."""
    thetas = np.expm1(positions) / excesses.max()
    return thetas, np.array([np.log1p(theta * excesses).sum() for theta in thetas])


def _grid(excesses: Array) -> tuple[Array, Array, Array]:
    """Evenly spaced positions wherever the likelihood matters, with their theta and logs. None is at 0."""
    low, high = -25.0, 80.0
    for size in (101, 61, 301):
        positions = np.linspace(low, high, size) + 1e-7
        thetas, logs = _sums(excesses, positions)
        density = _log_density(len(excesses), positions, thetas, logs)
        likely = np.flatnonzero(density > density.max() - 12)
        low, high = positions[max(likely[0] - 1, 0)], positions[min(likely[-1] + 1, size - 1)]
    return positions, thetas, logs


def _log_density(count: int, positions: Array, thetas: Array, logs: Array) -> Array:
    """Of the position, under a prior that is flat in the shape and in the log of the scale."""
    return positions - logs - (count - 1) * np.log(logs / thetas)


def fit(excesses: Array, count: int) -> tuple[Pareto, Pareto]:
    """For the excesses among `count` values: the likeliest fit, and posterior samples for intervals."""
    size, rng = len(excesses), np.random.default_rng(0)  # fixed, so that the same data give the same interval
    positions, thetas, logs = _grid(excesses)
    # Below shape -1 the likelihood has no maximum.
    scales = np.where(logs < -size, -1 / thetas, logs / thetas / size)
    best = np.argmax(-size * np.log(scales) - logs / thetas / scales - logs)
    likeliest = Pareto(float(thetas[best] * scales[best]), float(scales[best]), size / count)
    drawn = rng.choice(len(thetas), _DRAWS, p=special.softmax(_log_density(size, positions, thetas, logs)))
    scale = (logs / thetas)[drawn] / rng.gamma(size - 1, size=_DRAWS)
    return likeliest, Pareto(thetas[drawn] * scale, scale, rng.beta(size + 0.5, count - size + 0.5, _DRAWS))


def misfit(law: Pareto, excesses: Array) -> float:
    """The Anderson-Darling statistic."""
    size = len(excesses)
    above = np.clip(law.exceedance(np.sort(excesses)) / law.rate, 0.05 / size, 1 - 0.05 / size)
    return float(-size - np.mean((2 * np.arange(size) + 1) * (np.log1p(-above) + np.log(above[::-1]))))


def thresholds(values: Array) -> Array:
    """Candidates, lowest first, for sorted values: from a quarter of them above down to a few dozen.

    Each lies midway between two distinct values, which keeps rounded data from biasing the excesses.
    """
    fewest = min(30, len(values) // 4)
    counts = np.geomspace(min(len(values) // 4, 50_000), fewest, 12).astype(int)
    lowest_above = np.unique(values[-counts])
    below = np.searchsorted(values, lowest_above) - 1
    return (values[below[below >= 0]] + lowest_above[below >= 0]) / 2


def diagnose(values: Array, threshold: float) -> dict[str, float]:
    """What to read a threshold off. Above a good one, the shape and the modified scale stay level."""
    excesses = values[values > threshold] - threshold
    law, draws = fit(excesses, len(values))
    low, high = np.quantile(draws.shape, [0.025, 0.975])
    return {
        "threshold": float(threshold),
        "exceedances": len(excesses),
        "mean_excess": float(excesses.mean()),
        "hill": float(np.log1p(excesses / threshold).mean()) if threshold > 0 else np.nan,
        "shape": float(law.shape),
        "shape_lower": float(low),
        "shape_upper": float(high),
        "modified_scale": float(law.scale - law.shape * threshold),
        "anderson_darling": misfit(law, excesses),
    }


def choose_threshold(values: Array, rows: list[dict[str, float]]) -> float:
    """The lowest threshold that fits, of those with at most n^(2/3) values above, or else the best fit.

    A test of fit is slow to notice the bias that spoils extrapolation, hence the cap.
    """
    high = [row for row in rows if row["exceedances"] <= len(values) ** (2 / 3)] or rows[-1:]
    fitting = [row for row in high if row["anderson_darling"] < 1.0]
    return (fitting[0] if fitting else min(high, key=lambda row: row["anderson_darling"]))["threshold"]
