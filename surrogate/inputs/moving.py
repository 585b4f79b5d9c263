"""An input's distribution with another mean, as when a size or a strength is chosen anew."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ..arrays import Array
from .conditioning import Unconditional
from .laws import Gamma, LogNormal, Weibull
from .marginal import Marginal
from .wrappers import Law, marked, method, parameters, stated_by

Held = Literal["cov", "sd"]

_SCORES = np.linspace(-8, 8, 1025)
_ABOVE_A_SHIFT: dict[str, Callable[..., Law]] = {"lognorm": LogNormal, "weibull_min": Weibull, "gamma": Gamma}


def moments(law: Marginal) -> tuple[float, float]:
    """The mean and sd, by quadrature. NaN if the input is discrete, conditional or too heavy-tailed."""
    if law.discrete or isinstance(law.law, Unconditional):
        return np.nan, np.nan
    with np.errstate(all="ignore"):
        values, weights = law.from_score(_SCORES), np.exp(-(_SCORES**2) / 2)
        known = np.isfinite(values)
        mean = np.average(values[known], weights=weights[known])
        parts = np.where(known, weights * (values - mean) ** 2, 0.0) / weights.sum()
    if not parts[np.abs(_SCORES) > 7].sum() < 0.01 * parts.sum():
        return np.nan, np.nan
    return float(mean), float(np.sqrt(parts.sum()))


def held(law: Marginal) -> Held:
    """What stays as the mean moves: the cov if the distribution was stated by it, and otherwise the sd."""
    return "cov" if stated_by(law.law) == "cov" else "sd"


def keeps_its_lower_end(law: Marginal) -> bool:
    """Whether it is a log-normal, Weibull or gamma distribution that was stated by its sd or cov."""
    return stated_by(law.law) is not None and law.law.dist.name in _ABOVE_A_SHIFT


def with_mean(law: Marginal, mean: float) -> tuple[Marginal, Held]:
    """The distribution with this mean, and what was held. Raises ValueError if there is none.

    It is the one that the user gets by writing the new mean beside the same cov or sd. The exception is any
    bound other than a `shift`, which moves with the distribution.
    """
    (old, sd), kept = _moments(law), held(law)
    factor = mean / old if kept == "cov" else 1.0
    if not factor > 0:
        raise ValueError(f"The mean is {old:g}, so with its cov held it cannot become {mean:g}.")
    if keeps_its_lower_end(law):
        width = {"cov": sd / abs(old)} if kept == "cov" else {"sd": sd}
        return Marginal(_ABOVE_A_SHIFT[law.law.dist.name](mean=mean, shift=law.support[0], **width)), kept
    affine = _Affine(law, mean - factor * old, factor)
    moved = Marginal(affine.as_scipy() if hasattr(law.law, "dist") else affine)
    vars(moved)["table"] = affine.apply(law.table)  # some of scipy's take seconds to tabulate
    return moved, kept


def _moments(law: Marginal) -> tuple[float, float]:
    mean, sd = (law.law.mean(), law.law.std()) if stated_by(law.law) else moments(law)
    if np.isnan(sd):
        raise ValueError(
            "The distribution is discrete, conditional or too heavy-tailed to have a mean moved."
        )
    return float(mean), float(sd)


@dataclass(frozen=True, eq=False)
class _Affine:
    """The distribution of `offset` + `factor` * x, for a factor above 0."""

    of_x: Marginal
    offset: float
    factor: float

    def apply(self, x: Any) -> Array:
        return self.offset + self.factor * np.asarray(x)

    def as_scipy(self) -> Law:
        """The same as a frozen scipy distribution, if that of x is one."""
        law, given = self.of_x.law, parameters(self.of_x.law)
        given |= {"loc": float(self.apply(given["loc"])), "scale": self.factor * given["scale"]}
        return marked(law.dist(**given), stated_by(law))

    def _back(self, values: Any) -> Array:
        return (np.asarray(values) - self.offset) / self.factor

    def support(self) -> Array:
        return self.apply(self.of_x.support)

    def ppf(self, q: Any) -> Array:
        return self.apply(method(self.of_x.law, "ppf", "icdf")(q))

    def isf(self, q: Any) -> Array:
        return self.apply(method(self.of_x.law, "isf", "iccdf")(q))

    def median(self) -> Array:
        return self.ppf(0.5)

    def cdf(self, values: Any) -> Array:
        return self.of_x.law.cdf(self._back(values))

    def sf(self, values: Any) -> Array:
        return method(self.of_x.law, "sf", "ccdf")(self._back(values))

    def pdf(self, values: Any) -> Array:
        return self.of_x.law.pdf(self._back(values)) / self.factor

    def logpdf(self, values: Any) -> Array:
        return self.of_x.law.logpdf(self._back(values)) - np.log(self.factor)
