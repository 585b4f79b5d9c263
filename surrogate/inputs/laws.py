"""Distributions by the parameters that engineers quote. Each is a frozen scipy one, or with sd=0 a constant.

`cov`, the coefficient of variation sd / |mean|, may stand wherever `sd` does. `shift` is the lower bound of
a positive distribution, and the mean, the median and `cov` are still those of the input itself.
"""

import functools
import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any, ParamSpec

import numpy as np
from scipy import optimize, special, stats

from ..arrays import as_number
from ..choices import require_choice
from .discrete import Constant
from .wrappers import Law, marked

LARGEST_COV = 3.0  # a larger one is far more often a percentage than meant
WEIBULL_COVS = (1e-4, 100.0)
_FORMS: dict[str, tuple[str, ...]] = {}

Given = float | None
Keywords = ParamSpec("Keywords")


class WrongKeywords(ValueError, TypeError):
    """A bad value, as in a study file, and a bad call too."""


def require_keywords(
    make: Callable[..., Law], given: Mapping[str, Any], *, unnamed: bool = False
) -> list[str]:
    """The keywords that have a value, if they settle the distribution that `make` returns."""
    forms = _FORMS[make.__name__]
    sets = [set(way.split()) for form in forms for way in (form, form.replace(" sd", " cov"))]
    try:
        for key in given:
            require_choice(key, inspect.signature(make).parameters, "key")
    except ValueError as error:
        raise WrongKeywords(str(error)) from None
    present = [key for key, value in given.items() if value is not None]
    if unnamed or set(present) & set().union(*sets) not in sets:
        found = "numbers without names" if unnamed else " and ".join(present) or "nothing"
        ways = "; or ".join(" and ".join(form.split()).replace(" sd", " sd (or cov)") for form in forms)
        raise WrongKeywords(f"{make.__name__} was given {found}. Give, by name: {ways}.")
    return present


def _takes(*forms: str) -> Callable[[Callable[Keywords, Law]], Callable[Keywords, Law]]:
    """Check a distribution's keywords. Each form is a set that determines it; any other one is optional."""

    def decorate(make: Callable[Keywords, Law]) -> Callable[Keywords, Law]:
        _FORMS[make.__name__] = forms

        @functools.wraps(make)
        def checked(*unnamed: Keywords.args, **given: Keywords.kwargs) -> Law:
            present = require_keywords(make, given, unnamed=bool(unnamed))
            for key in present:
                value: Any = given[key]
                open_end = make.__name__ == "TruncatedNormal" and key in ("low", "high")
                given[key] = value if open_end and value in (-math.inf, math.inf) else as_number(value, key)
            law = make(*unnamed, **{key: given[key] for key in present})  # type: ignore[arg-type]
            # With no shift, log_sd is the cov in another form.
            by_cov = "cov" in present or ("log_sd" in present and not given.get("shift"))
            width = "cov" if by_cov else "sd" if "sd" in present else None
            return law if isinstance(law, Constant) else marked(law, width)

        return checked

    return decorate


@_takes("mean sd")
def Normal(*, mean: float, sd: Given = None, cov: Given = None) -> Law:
    """The normal distribution."""
    sd = _sd(mean, sd, cov)
    return stats.norm(loc=mean, scale=sd) if sd else Constant(mean)


@_takes("mean sd", "median log_sd", "median cov", "mean log_sd")
def LogNormal(
    *,
    mean: Given = None,
    sd: Given = None,
    cov: Given = None,
    median: Given = None,
    log_sd: Given = None,
    shift: float = 0.0,
) -> Law:
    """The log-normal distribution, above `shift`. `log_sd` is the sd of log(x - shift)."""
    what, centre = ("mean", mean) if median is None else ("median", median)
    excess = _excess(centre, what, shift)
    if log_sd is not None:
        log_variance = _sd(1.0, log_sd, None, "log_sd") ** 2
    elif median is not None and shift:
        raise ValueError(
            "With a shift, a median and a cov do not determine the distribution. Give log_sd, or the mean."
        )
    else:
        log_variance = math.log1p((_sd(centre, sd, cov) / excess) ** 2)
    if not log_variance:
        return Constant(centre or 0.0)
    scale = excess if mean is None else excess * math.exp(-log_variance / 2)
    return stats.lognorm(s=math.sqrt(log_variance), scale=scale, **_moved(shift))


@_takes("mean sd", "loc scale")
def Gumbel(
    *, mean: Given = None, sd: Given = None, cov: Given = None, loc: Given = None, scale: Given = None
) -> Law:
    """The Gumbel distribution of maxima, whose long tail is the upper one. `loc` is its mode."""
    if mean is None:
        return stats.gumbel_r(loc=loc, scale=as_number(scale, "scale", positive=True))
    scale = _sd(mean, sd, cov) * math.sqrt(6) / math.pi
    return stats.gumbel_r(loc=mean - np.euler_gamma * scale, scale=scale) if scale else Constant(mean)


@_takes("mean sd", "shape scale")
def Weibull(
    *,
    mean: Given = None,
    sd: Given = None,
    cov: Given = None,
    shape: Given = None,
    scale: Given = None,
    shift: float = 0.0,
) -> Law:
    """The Weibull distribution, above `shift`. `shape` is the Weibull modulus."""
    if mean is not None:
        excess = _excess(mean, "mean", shift)
        ratio = _sd(mean, sd, cov) / excess
        if not ratio:
            return Constant(mean)
        if not WEIBULL_COVS[0] <= ratio <= WEIBULL_COVS[1]:
            raise ValueError(f"Weibull has sd/mean = {ratio:g}. Give a ratio from 1e-4 to 100.")

        def misfit(shape: float) -> float:
            return special.gammaln(1 + 2 / shape) - 2 * special.gammaln(1 + 1 / shape) - math.log1p(ratio**2)

        shape = optimize.brentq(misfit, 0.05, 1e5, xtol=1e-14)
        scale = excess / math.gamma(1 + 1 / shape)
    shape, scale = as_number(shape, "shape", positive=True), as_number(scale, "scale", positive=True)
    return stats.weibull_min(c=shape, scale=scale, **_moved(shift))


@_takes("mean sd", "shape scale")
def Gamma(
    *,
    mean: Given = None,
    sd: Given = None,
    cov: Given = None,
    shape: Given = None,
    scale: Given = None,
    shift: float = 0.0,
) -> Law:
    """The gamma distribution, above `shift`."""
    if mean is not None:
        excess, sd = _excess(mean, "mean", shift), _sd(mean, sd, cov)
        if not sd:
            return Constant(mean)
        shape, scale = (excess / sd) ** 2, sd**2 / excess
    shape, scale = as_number(shape, "shape", positive=True), as_number(scale, "scale", positive=True)
    return stats.gamma(a=shape, scale=scale, **_moved(shift))


@_takes("mean", "rate")
def Exponential(*, mean: Given = None, rate: Given = None, shift: float = 0.0) -> Law:
    """The exponential distribution, above `shift`."""
    scale = 1 / as_number(rate, "rate", positive=True) if mean is None else _excess(mean, "mean", shift)
    return stats.expon(loc=shift, scale=scale)


@_takes("low high", "mean sd")
def Uniform(
    *, low: Given = None, high: Given = None, mean: Given = None, sd: Given = None, cov: Given = None
) -> Law:
    """The uniform distribution, by `low` and `high` or by `mean` and `sd`."""
    if mean is not None:
        half_width = math.sqrt(3) * _sd(mean, sd, cov)
        if not half_width:
            return Constant(mean)
        low, high = mean - half_width, mean + half_width
    return stats.uniform(loc=low, scale=_width(low, high))


@_takes("low mode high")
def Triangular(*, low: float, mode: float, high: float) -> Law:
    """The triangular distribution, by its least value, mode and greatest value."""
    return stats.triang(c=_place(mode, "mode", low, high), loc=low, scale=high - low)


@_takes("mean sd", "mode")
def Beta(
    *,
    mean: Given = None,
    sd: Given = None,
    cov: Given = None,
    mode: Given = None,
    low: float = 0.0,
    high: float = 1.0,
) -> Law:
    """The beta distribution on [low, high], by `mean` and `sd`, or by its mode as in PERT."""
    if mean is None:
        place = _place(mode, "mode", low, high)
        return stats.beta(a=1 + 4 * place, b=5 - 4 * place, loc=low, scale=high - low)
    place, sd = _place(mean, "mean", low, high), _sd(mean, sd, cov)
    if not sd:
        return Constant(mean)
    widest = math.sqrt((mean - low) * (high - mean))
    if sd >= widest:
        raise ValueError(f"sd is {sd:g}, too wide for [{low:g}, {high:g}]. Give one below {widest:.4g}.")
    total = (widest / sd) ** 2 - 1
    return stats.beta(a=total * place, b=total * (1 - place), loc=low, scale=high - low)


@_takes("mean sd")
def TruncatedNormal(
    *, mean: float, sd: Given = None, cov: Given = None, low: float = -math.inf, high: float = math.inf
) -> Law:
    """A normal distribution truncated to [low, high]. `mean` and `sd` are those before the truncation."""
    sd, _ = _sd(mean, sd, cov), _width(low, high)
    if not sd:
        _place(mean, "mean", low, high)
        return Constant(mean)
    return stats.truncnorm(a=(low - mean) / sd, b=(high - mean) / sd, loc=mean, scale=sd)


BY_NAME: dict[str, Callable[..., Law]] = {
    "normal": Normal,
    "lognormal": LogNormal,
    "gumbel": Gumbel,
    "weibull": Weibull,
    "gamma": Gamma,
    "exponential": Exponential,
    "uniform": Uniform,
    "triangular": Triangular,
    "beta": Beta,
    "truncated_normal": TruncatedNormal,
}


def spelt(name: str) -> str:
    """The key of `BY_NAME` for "LogNormal", "log-normal" and the like, or else `name` as it is."""
    letters = "".join(filter(str.isalpha, name.lower()))
    return next((known for known in BY_NAME if known.replace("_", "") == letters), name)


def _sd(mean: Any, sd: Any, cov: Given, what: str = "sd") -> float:
    if cov is None:
        if sd < 0:
            raise ValueError(f"{what} is {sd:g}. Give a number above 0, or 0 for a constant.")
        return sd
    if not 0 <= cov <= LARGEST_COV:
        raise ValueError(
            f"cov is {cov:g}. Give sd / mean as a share from 0 to {LARGEST_COV:g}, such as 0.1 for 10%. For "
            "a wider distribution, give sd."
        )
    if cov and not mean:
        raise ValueError("The mean is 0, so cov says nothing of the width. Give sd.")
    return cov * abs(mean)


def _excess(value: Any, what: str, shift: float) -> float:
    if not value > shift:
        raise ValueError(f"{what} is {value:g}. Give a number above {'the shift, ' * bool(shift)}{shift:g}.")
    return value - shift


def _moved(shift: float) -> dict[str, float]:
    return {"loc": shift} if shift else {}


def _width(low: Any, high: Any) -> float:
    if not low < high:
        raise ValueError(f"low is {low} and high is {high}. Give a low that is below high.")
    return high - low


def _place(value: Any, what: str, low: float, high: float) -> float:
    """Where `value` is on the way from low to high, as a share."""
    width = _width(low, high)
    if not low <= value <= high:
        raise ValueError(f"{what} is {value:g}. Give one from low to high, which are {low:g} and {high:g}.")
    return (value - low) / width
