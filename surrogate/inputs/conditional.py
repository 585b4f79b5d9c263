"""An input whose distribution depends on other inputs, and its step of the Rosenblatt transformation."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

from ..arrays import Array, as_number
from ..choices import require_choice
from ..expressions import Expression
from . import laws
from .families import FAMILIES, Parameters, scipy_parameters
from .wrappers import LARGEST_SCORE, normal_score


class Conditional:
    """A distribution whose parameters are expressions of other inputs.

    For example, `Conditional("lognormal", median="exp(1 + 0.9 * Hs**0.22)", log_sd=0.1)`.

    Args:
        distribution: "normal", "lognormal", "gumbel", "weibull", "gamma", "exponential", "uniform",
            "triangular", "beta" or "truncated_normal".
        parameters: Those of `Normal`, `LogNormal` and so on. Each is a number, or arithmetic on the names of
            inputs, which is never run as code.
    """

    def __init__(self, distribution: str, **parameters: float | str) -> None:
        self.distribution = require_choice(laws.spelt(str(distribution)), FAMILIES, "distribution")
        laws.require_keywords(laws.BY_NAME[self.distribution], parameters)
        self.parameters = {
            key: value if isinstance(value, str) or value in (-math.inf, math.inf) else as_number(value, key)
            for key, value in parameters.items()
            if value is not None
        }

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Conditional) and vars(self) == vars(other)

    def __repr__(self) -> str:
        given = "".join(f", {key}={value!r}" for key, value in self.parameters.items())
        return f"Conditional({self.distribution!r}{given})"


@dataclass(frozen=True, eq=False)
class Link:
    """The distribution of column `column` of the points x, given the columns of its `parents`."""

    name: str
    column: int
    distribution: str
    parameters: Mapping[str, float | Expression]
    parents: Mapping[str, int]
    constants: Mapping[str, float]
    # scipy's parameters at the median point. They stand in wherever the stated ones are out of range, which
    # `conditioning` has found to be only beyond 8 sd: a search may pass there, but no probability does.
    typical: Parameters | None = None

    @property
    def family(self) -> stats.rv_continuous:
        return FAMILIES[self.distribution][0]

    def stated(self, x: Array) -> dict[str, Array]:
        """The parameters at points x (..., d), as the user names them."""
        values = {**self.constants, **{name: x[..., column] for name, column in self.parents.items()}}
        return {
            key: np.broadcast_to(one(values) if isinstance(one, Expression) else one, x.shape[:-1])
            for key, one in self.parameters.items()
        }

    def in_range(self, x: Array) -> NDArray[np.bool_]:
        return self._valid(scipy_parameters(self.distribution, self.stated(x)))

    def _valid(self, given: Parameters) -> NDArray[np.bool_]:
        with np.errstate(all="ignore"):
            low, high = self.family.support(**given)
        return (low < high) & np.isfinite(given["loc"]) & np.isfinite(given["scale"])

    def at(self, x: Array) -> Parameters:
        """scipy's parameters at points x."""
        given = scipy_parameters(self.distribution, self.stated(x))
        valid, typical = self._valid(given), self.typical or given
        return {key: np.where(valid, value, typical[key]) for key, value in given.items()}

    def from_score(self, z: Array, x: Array) -> Array:
        """The values whose normal scores are z, given the parents in x. Each tail is taken from its side."""
        given = self.at(x)
        if self.distribution in ("normal", "lognormal"):  # the usual ones, ten times as fast
            return given["loc"] + given["scale"] * (np.exp(given["s"] * z) if "s" in given else z)
        tail, values = special.ndtr(-np.minimum(np.abs(z), LARGEST_SCORE)), np.empty(np.shape(z))
        for side, quantile in ((z <= 0, self.family.ppf), (~(z <= 0), self._upper_quantile)):
            values[side] = quantile(tail[side], **{key: value[side] for key, value in given.items()})
        low, high = self.family.support(**given)
        # scipy may give NaN where the quantile is the end of the range to the last digit.
        return np.clip(np.where(np.isnan(values), np.where(z > 0, high, low), values), low, high)

    def _upper_quantile(self, tail: Array, **given: Array) -> Array:
        if self.family is not stats.truncnorm:
            return self.family.isf(tail, **given)
        # scipy's isf has lost its digits by 8 sd, and the mirror image has not.
        return given["loc"] - given["scale"] * self.family.ppf(tail, -given["b"], -given["a"])

    def to_score(self, x: Array) -> Array:
        given, values = self.at(x), x[..., self.column]
        with np.errstate(over="ignore"):
            below, above = self.family.cdf(values, **given), self.family.sf(values, **given)
        return np.clip(normal_score(below, above), -LARGEST_SCORE, LARGEST_SCORE)

    def log_density(self, x: Array) -> Any:
        return self.family.logpdf(x[..., self.column], **self.at(x))
