"""Distributions fitted to measurements, and the other fits that those measurements cannot rule out.

Every family has two parameters, so their likelihoods compare as they are. None has a fitted bound: sixty
values cannot show that a sixty-first will not be larger.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import stats

from ..arrays import Array, as_array, as_count
from ..choices import require_choice
from .wrappers import Law, Wrapper

if TYPE_CHECKING:
    import pandas as pd

MAX_MEASUREMENTS = 100_000
_FEWEST = 5

# A fit is plausible if it makes the data at least this share as likely as the best one does. Within a family
# of two parameters, that is the 95% likelihood region.
PLAUSIBLE = 1 / 20
_DIRECTIONS = 48  # in which that region's edge is found. A quantile's extremes are right to 1% of its range
# With estimated parameters, Anderson and Darling's statistic passes this about once in 200 true fits.
_MISFIT = 1.2


@dataclass(frozen=True)
class _Family:
    """Its parameters are a location and a log scale: those of log x, if it takes only positive values."""

    dist: Any
    keywords: Callable[[Any, Any], dict[str, Any]]  # scipy's, from the place and the width
    core: Any  # the distribution of x or log x, if that is a location-scale family
    positive: bool = False

    def at(self, place: Any, log_width: Any) -> dict[str, Any]:
        return self.keywords(place, np.exp(log_width))

    def best(self, values: Array) -> tuple[float, float]:
        if self.core is None:
            mean, cov = values.mean(), values.std() / values.mean()
            # The likelihood's equation cancels for a narrow gamma, where the moments give the same fit.
            shape = self.dist.fit(values / mean, floc=0)[0] if cov > 1e-3 else cov**-2
            return math.log(mean), -math.log(shape) / 2
        values = np.log(values) if self.positive else values
        place, width = self.core.fit((values - values.mean()) / values.std())
        return values.mean() + place * values.std(), math.log(width * values.std())


def _plain(place: Any, width: Any) -> dict[str, Any]:
    return {"loc": place, "scale": width}


def _power(place: Any, width: Any) -> dict[str, Any]:
    return {"c": 1 / width, "scale": np.exp(place)}


FAMILIES = {
    "normal": _Family(stats.norm, _plain, stats.norm),
    "lognormal": _Family(stats.lognorm, lambda m, s: {"s": s, "scale": np.exp(m)}, stats.norm, True),
    "gamma": _Family(stats.gamma, lambda m, s: {"a": s**-2, "scale": np.exp(m) * s**2}, None, True),
    "gumbel": _Family(stats.gumbel_r, _plain, stats.gumbel_r),
    "frechet": _Family(stats.invweibull, _power, stats.gumbel_r, True),
    "weibull": _Family(stats.weibull_min, _power, stats.gumbel_l, True),
    "gumbel_min": _Family(stats.gumbel_l, _plain, stats.gumbel_l),
}


@dataclass(frozen=True, eq=False)
class Fit:
    """One family's maximum-likelihood fit to the `values`, which are in rising order."""

    name: str
    values: Array

    @cached_property
    def _centre(self) -> Array:
        return np.array(FAMILIES[self.name].best(self.values))

    @cached_property
    def law(self) -> Law:
        return self.law_at(self._centre)

    def law_at(self, parameters: Array) -> Law:
        family = FAMILIES[self.name]
        return family.dist(**{key: float(value) for key, value in family.at(*parameters).items()})

    @cached_property
    def log_likelihood(self) -> float:
        return float(self._log_likelihoods(self._centre[:, None])[0])

    def _log_likelihoods(self, parameters: Array) -> Array:
        family = FAMILIES[self.name]
        with np.errstate(all="ignore"):
            logs = family.dist.logpdf(self.values[:, None], **family.at(*parameters)).sum(axis=0)
        return np.where(np.isfinite(logs), logs, -np.inf)

    def edge(self, floor: float) -> Array:
        """Parameters (2, m) all round those whose log likelihood is above `floor`."""
        angles = np.linspace(0, 2 * np.pi, _DIRECTIONS, endpoint=False)
        rays = (
            np.array([math.exp(self._centre[1]) * np.cos(angles), np.sin(angles)]) / len(self.values) ** 0.5
        )
        lengths = np.full(_DIRECTIONS, 8.0)  # standard errors, of which the edge is about 2.4 away
        for halving in range(14):
            inside = self._log_likelihoods(self._centre[:, None] + rays * lengths) > floor
            lengths += np.where(inside, 4.0, -4.0) / 2**halving
        return self._centre[:, None] + rays * lengths

    @cached_property
    def anderson_darling(self) -> float:
        count = len(self.values)
        with np.errstate(all="ignore"):
            logs = self.law.logcdf(self.values) + self.law.logsf(self.values[::-1])
        return float(-count - (2 * np.arange(count) + 1) @ logs / count)


class FittedLaw(Wrapper):
    """What `fit_distribution` returns. It works as a frozen scipy distribution, and prints a comparison.

    Attributes:
        family: The name of the family that it is of.
        measurements: The values that it was fitted to, in rising order.
    """

    def __init__(self, measurements: Array, family: str | None) -> None:
        self.measurements = np.sort(measurements)
        usable = [name for name, one in FAMILIES.items() if not one.positive or self.measurements[0] > 0]
        if family is not None and family not in usable:
            raise ValueError(
                f"A measurement is {self.measurements[0]:g}, and a {family} distribution has only positive "
                f"values. Choose from: {', '.join(usable)}."
            )
        fits = sorted((Fit(name, self.measurements) for name in usable), key=lambda fit: -fit.log_likelihood)
        self._fits = {fit.name: fit for fit in fits}
        self.family = family or fits[0].name
        self._law = self._fits[self.family].law

    def compare(self) -> "pd.DataFrame":
        """A row for each family, best first: its likelihood over the best one's, and its tails."""
        import pandas as pd

        rows = {
            name: {
                "likelihood": self._likelihood(name),
                "anderson_darling": fit.anderson_darling,
                "mean": fit.law.mean(),
                "sd": fit.law.std(),
                "0.1% below": fit.law.ppf(1e-3),
                "0.1% above": fit.law.isf(1e-3),
            }
            for name, fit in self._fits.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("family")

    @cached_property
    def _doubt(self) -> "Doubt":
        return Doubt(self)

    def _likelihood(self, name: str) -> float:
        return math.exp(self._fits[name].log_likelihood - next(iter(self._fits.values())).log_likelihood)

    def __repr__(self) -> str:
        notes = [
            f"The {self.family} distribution fitted to {len(self.measurements)} measurements.",
            *self._doubt.flaws(),
        ]
        return "\n".join([*notes, self.compare().to_string(float_format="{:.4g}".format)])


@dataclass(frozen=True, eq=False)
class Doubt:
    """The fits that a distribution's measurements cannot rule out."""

    law: FittedLaw

    @cached_property
    def families(self) -> Mapping[str, Fit]:
        """The family in use, and each other whose best fit is plausible."""
        law = self.law
        plausible = (name for name in law._fits if law._likelihood(name) > PLAUSIBLE)
        return {name: law._fits[name] for name in (law.family, *plausible)}

    @cached_property
    def _edges(self) -> dict[str, Array]:
        best = max(fit.log_likelihood for fit in self.families.values())
        return {
            # A family that the user chose is theirs to believe in, so it is judged against itself.
            name: fit.edge((fit.log_likelihood if name == self.law.family else best) + math.log(PLAUSIBLE))
            for name, fit in self.families.items()
        }

    def _chances(self, x: Array, side: int) -> Array:
        """The probability beyond each x under each fit of the edges, (n, m)."""
        tables = []
        for name, edge in self._edges.items():
            family = FAMILIES[name]
            with np.errstate(all="ignore"):
                tables.append(
                    (family.dist.sf if side > 0 else family.dist.cdf)(x[:, None], **family.at(*edge))
                )
        return np.hstack(tables)

    def band(self, x: Array, side: int) -> tuple[Array, Array]:
        """The least and the greatest plausible probability above each x, or if `side` is -1, below."""
        chances = self._chances(x, side)
        return chances.min(axis=1), chances.max(axis=1)

    def extremes(self, x: float, side: int) -> list[tuple[str, Law]]:
        """The plausible fits, as (family, distribution), with the least and most probability beyond x."""
        chances, found = self._chances(np.array([x]), side)[0], []
        for place in (chances.argmin(), chances.argmax()):
            name = list(self._edges)[place // _DIRECTIONS]
            found.append((name, self.families[name].law_at(self._edges[name][:, place % _DIRECTIONS])))
        return found

    def flaws(self) -> list[str]:
        """What is wrong with the distribution even within the range of its measurements."""
        law, best = self.law, next(iter(self.law._fits))
        if law._likelihood(law.family) <= PLAUSIBLE:
            return [f"A {best} distribution suits the measurements far better than this {law.family} one."]
        if not (statistic := law._fits[law.family].anderson_darling) < _MISFIT:
            return [
                f"The {law.family} distribution fits the measurements badly (Anderson-Darling "
                f"{statistic:.3g}, where over {_MISFIT} is rare). Look for a wrong value, coarse rounding, "
                "or a mixture of two populations."
            ]
        return []


def doubt_about(law: FittedLaw) -> Doubt:
    """The other plausible fits. They are cached, since a study needs them after every run."""
    return law._doubt


def fit_distribution(measurements: Any, *, family: str | None = None) -> FittedLaw:
    """The maximum-likelihood distribution of some measurements. Print it to see the families compared.

    Args:
        measurements: From 5 to 100,000 independent values of the input, as a list, an array or a Series.
        family: "normal", "lognormal", "gamma", "gumbel", "frechet", "weibull" or "gumbel_min". By default the
            one with the highest likelihood. Name one if theory does: the data seldom tell them apart.
    """
    values = as_array(measurements, "measurements")
    if values.squeeze().ndim > 1:
        raise ValueError(f"measurements has shape {values.shape}. Give one column of values.")
    values = values.ravel()
    as_count(len(values), "The number of measurements", least=_FEWEST, most=MAX_MEASUREMENTS)
    if (gaps := np.flatnonzero(~np.isfinite(values) | np.ravel(np.ma.getmaskarray(measurements)))).size:
        raise ValueError(f"measurements[{gaps[0]}] is missing or infinite. Leave such values out.")
    if not np.ptp(values) > 1e-9 * np.abs(values).max():
        raise ValueError(f"All the measurements are {values[0]:g}. Give that number as a constant.")
    if family is not None:
        plain = {name.replace("_", ""): name for name in FAMILIES}  # Log-Normal, Fréchet, ...
        letters = "".join(filter(str.isalpha, str(family).lower().replace("é", "e")))
        family = require_choice(plain.get(letters, family), FAMILIES, "family")
    return FittedLaw(values, family)


fit_law = fit_distribution
"""The older name of `fit_distribution`."""
