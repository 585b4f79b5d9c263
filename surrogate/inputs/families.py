"""The distributions of `laws` with parameters that differ from point to point, as scipy's parameters.

Nothing is refused here. Where the parameters are out of range, scipy's are too, or are NaN.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import special, stats

from ..arrays import Array
from .laws import LARGEST_COV, WEIBULL_COVS

Parameters = dict[str, Any]


def scipy_parameters(distribution: str, stated: Mapping[str, Array]) -> Parameters:
    """Those of `FAMILIES[distribution]`, from the ones that `laws` takes."""
    given = dict(stated)
    with np.errstate(all="ignore"):
        if "cov" in given:
            cov = given.pop("cov")
            cov = np.where((cov > 0) & (cov <= LARGEST_COV), cov, np.nan)
            given["sd"] = cov * np.abs(given["mean"] if "mean" in given else given["median"])
        if "sd" in given:
            given["sd"] = np.where(given["sd"] > 0, given["sd"], np.nan)
        return FAMILIES[distribution][1](**given)


def _lognormal(
    mean: Any = None, sd: Any = None, median: Any = None, log_sd: Any = None, shift: Any = 0.0
) -> Parameters:
    excess = (mean if median is None else median) - shift
    if log_sd is None:
        log_sd = np.sqrt(np.log1p((sd / excess) ** 2))
        log_sd = log_sd if median is None else np.where(shift == 0, log_sd, np.nan)
    return {"s": log_sd, "loc": shift, "scale": excess * (np.exp(-(log_sd**2) / 2) if median is None else 1)}


def _gumbel(mean: Any = None, sd: Any = None, loc: Any = None, scale: Any = None) -> Parameters:
    if mean is not None:
        scale = sd * np.sqrt(6) / np.pi
        loc = mean - np.euler_gamma * scale
    return {"loc": loc, "scale": scale}


def _weibull(
    mean: Any = None, sd: Any = None, shape: Any = None, scale: Any = None, shift: Any = 0.0
) -> Parameters:
    if mean is not None:
        cov = sd / (mean - shift)
        wanted = np.log1p(np.where((cov >= WEIBULL_COVS[0]) & (cov <= WEIBULL_COVS[1]), cov, np.nan) ** 2)
        inverse = np.sqrt(6 * wanted) / np.pi  # 1 / shape, for a small cov
        for _ in range(6):  # Newton's method gains all the digits in five steps
            miss = special.gammaln(1 + 2 * inverse) - 2 * special.gammaln(1 + inverse) - wanted
            inverse = inverse - miss / (2 * (special.digamma(1 + 2 * inverse) - special.digamma(1 + inverse)))
        shape, scale = 1 / inverse, (mean - shift) / special.gamma(1 + inverse)
    return {"c": shape, "loc": shift, "scale": scale}


def _gamma(
    mean: Any = None, sd: Any = None, shape: Any = None, scale: Any = None, shift: Any = 0.0
) -> Parameters:
    if mean is not None:
        shape, scale = ((mean - shift) / sd) ** 2, sd**2 / (mean - shift)
    return {"a": shape, "loc": shift, "scale": scale}


def _exponential(mean: Any = None, rate: Any = None, shift: Any = 0.0) -> Parameters:
    return {"loc": shift, "scale": 1 / rate if mean is None else mean - shift}


def _uniform(low: Any = None, high: Any = None, mean: Any = None, sd: Any = None) -> Parameters:
    if mean is not None:
        low, high = mean - np.sqrt(3) * sd, mean + np.sqrt(3) * sd
    return {"loc": low, "scale": high - low}


def _triangular(low: Any, mode: Any, high: Any) -> Parameters:
    return {"c": (mode - low) / (high - low), "loc": low, "scale": high - low}


def _beta(mean: Any = None, sd: Any = None, mode: Any = None, low: Any = 0.0, high: Any = 1.0) -> Parameters:
    place = ((mode if mean is None else mean) - low) / (high - low)
    place = np.where((place >= 0) & (place <= 1), place, np.nan)
    if mean is None:
        return {"a": 1 + 4 * place, "b": 5 - 4 * place, "loc": low, "scale": high - low}
    total = (mean - low) * (high - mean) / sd**2 - 1
    return {"a": total * place, "b": total * (1 - place), "loc": low, "scale": high - low}


def _truncated_normal(mean: Any, sd: Any, low: Any = -np.inf, high: Any = np.inf) -> Parameters:
    return {"a": (low - mean) / sd, "b": (high - mean) / sd, "loc": mean, "scale": sd}


FAMILIES: dict[str, tuple[stats.rv_continuous, Callable[..., Parameters]]] = {
    "normal": (stats.norm, lambda mean, sd: {"loc": mean, "scale": sd}),
    "lognormal": (stats.lognorm, _lognormal),
    "gumbel": (stats.gumbel_r, _gumbel),
    "weibull": (stats.weibull_min, _weibull),
    "gamma": (stats.gamma, _gamma),
    "exponential": (stats.expon, _exponential),
    "uniform": (stats.uniform, _uniform),
    "triangular": (stats.triang, _triangular),
    "beta": (stats.beta, _beta),
    "truncated_normal": (stats.truncnorm, _truncated_normal),
}
