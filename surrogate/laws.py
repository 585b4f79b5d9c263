"""Input laws by the mean and standard deviation that engineers quote. Each is a frozen scipy law."""

import math
from typing import Any

import numpy as np
from scipy import optimize, special, stats

from .arrays import as_number

Law = Any  # scipy's frozen laws and its newer random variables share no base class


def Normal(*, mean: float, sd: float) -> Law:
    """The normal law."""
    return stats.norm(loc=as_number(mean, "mean"), scale=as_number(sd, "sd", positive=True))


def LogNormal(*, mean: float, sd: float) -> Law:
    """The log-normal law. `mean` and `sd` are those of the variable itself, not of its logarithm."""
    mean, sd = as_number(mean, "mean", positive=True), as_number(sd, "sd", positive=True)
    log_variance = math.log1p((sd / mean) ** 2)
    return stats.lognorm(s=math.sqrt(log_variance), scale=mean * math.exp(-log_variance / 2))


def Gumbel(*, mean: float, sd: float) -> Law:
    """The Gumbel law of maxima, whose long tail is the upper one."""
    scale = as_number(sd, "sd", positive=True) * math.sqrt(6) / math.pi
    return stats.gumbel_r(loc=as_number(mean, "mean") - np.euler_gamma * scale, scale=scale)


def Weibull(*, mean: float, sd: float) -> Law:
    """The two-parameter Weibull law, on positive values."""
    mean, sd = as_number(mean, "mean", positive=True), as_number(sd, "sd", positive=True)
    if not 1e-4 <= sd / mean <= 100:
        raise ValueError(f"Weibull has sd/mean = {sd / mean:g}. Give a ratio from 1e-4 to 100.")

    def misfit(shape: float) -> float:
        return (
            special.gammaln(1 + 2 / shape) - 2 * special.gammaln(1 + 1 / shape) - math.log1p((sd / mean) ** 2)
        )

    shape = optimize.brentq(misfit, 0.05, 1e5, xtol=1e-14)
    return stats.weibull_min(c=shape, scale=mean / math.gamma(1 + 1 / shape))


def Uniform(
    *, low: float | None = None, high: float | None = None, mean: float | None = None, sd: float | None = None
) -> Law:
    """The uniform law, by `low` and `high` or by `mean` and `sd`."""
    if mean is None and sd is None:
        low, high = as_number(low, "low"), as_number(high, "high")
    elif low is None and high is None:
        mean, half_width = as_number(mean, "mean"), math.sqrt(3) * as_number(sd, "sd", positive=True)
        low, high = mean - half_width, mean + half_width
    else:
        raise ValueError("Uniform takes either low and high, or mean and sd. Give one pair only.")
    _require_order(low, high)
    return stats.uniform(loc=low, scale=high - low)


def TruncatedNormal(*, mean: float, sd: float, low: float = -math.inf, high: float = math.inf) -> Law:
    """A normal law cut to [low, high]. `mean` and `sd` are those of the normal law before the cut."""
    mean, sd = as_number(mean, "mean"), as_number(sd, "sd", positive=True)
    low = low if low == -math.inf else as_number(low, "low")
    high = high if high == math.inf else as_number(high, "high")
    _require_order(low, high)
    return stats.truncnorm(a=(low - mean) / sd, b=(high - mean) / sd, loc=mean, scale=sd)


def _require_order(low: float, high: float) -> None:
    if not low < high:
        raise ValueError(f"low is {low} and high is {high}. Give a low that is below high.")
