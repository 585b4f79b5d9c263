"""The built-in criteria (Bernard 2019, 3.6 and 2.4.2). The smallest value is the best."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from surrogate.arrays import Array, as_number, normal_density
from surrogate.choices import require_choice

from . import binned, owen
from .lookahead import Criterion, Lookahead


def j_rn(ahead: Lookahead) -> Array:
    """E Var R."""
    return binned.expect(ahead, binned.variance)


def j_sn(ahead: Lookahead) -> Array:
    """E Var S, less the present Var S, which is the same for every candidate."""
    means, weights = binned.at_nodes(ahead, lambda histograms: histograms @ binned.FAILS)
    return -((means - (means @ weights)[:, None]) ** 2) @ weights


def j_1(ahead: Lookahead) -> Array:
    """E (sum w sqrt(min(p, q)))^2."""
    roots = np.sqrt(np.minimum(binned.FAILS, binned.HOLDS))
    return binned.expect(ahead, lambda histograms: (histograms @ roots) ** 2)


def j_2(ahead: Lookahead) -> Array:
    """E (sum w sqrt(p q))^2."""
    roots = np.sqrt(binned.FAILS * binned.HOLDS)
    return binned.expect(ahead, lambda histograms: (histograms @ roots) ** 2)


def j_3(ahead: Lookahead) -> Array:
    """E sum w min(p, q)."""
    slopes = np.sqrt((1 - ahead.explained) / np.maximum(ahead.explained, 1e-100))
    return 2 * special.owens_t(ahead.margins, slopes) @ ahead.weights


def j_4(ahead: Lookahead) -> Array:
    """E sum w p q."""
    return owen.expected_doubt(ahead.margins, ahead.weights, ahead.explained)


@dataclass(frozen=True, kw_only=True)
class Vorobev:
    """The expected Vorob'ev deviation. Its level is solved again for each result, unless `level` holds it."""

    level: float | None = None

    def __post_init__(self) -> None:
        if self.level is not None and not 0 < as_number(self.level, "level") < 1:
            raise ValueError(f"level is {self.level}. Give a probability between 0 and 1, or None.")

    def __call__(self, ahead: Lookahead) -> Array:
        if self.level is None:
            return binned.expect(ahead, binned.vorobev_deviation)
        correlation = np.sqrt(np.maximum(ahead.explained, 1e-100))
        inclusion = (ahead.margins - special.ndtri(self.level) * np.sqrt(1 - ahead.explained)) / correlation
        return owen.disagreement(ahead.margins, inclusion, correlation) @ ahead.weights


@dataclass(frozen=True, kw_only=True)
class TargetedIMSE:
    """The variance left, weighted by how near each point may be to the threshold T.

    The weight is the normal density of T under N(mean, sd^2 + eps^2); with `band`, it is P(|g - T| < eps).
    """

    eps: float = 0.0
    band: bool = False

    def __post_init__(self) -> None:
        if as_number(self.eps, "eps", positive=self.band) < 0:
            raise ValueError(f"eps is {self.eps}. Give a distance from the threshold, 0 or more.")

    def __call__(self, ahead: Lookahead) -> Array:
        distance, reach = np.abs(ahead.margins), self.eps / ahead.sd
        if self.band:
            nearness = special.ndtr(reach - distance) - special.ndtr(-reach - distance)
        else:
            nearness = normal_density(distance / np.hypot(1, reach)) / np.hypot(ahead.sd, self.eps)
        return (1 - ahead.explained) @ (ahead.weights * nearness * ahead.sd**2)


class _IMSE:
    """The variance left, summed over the inputs' distribution."""

    focused = False

    def __call__(self, ahead: Lookahead) -> Array:
        return (1 - ahead.explained) @ (ahead.weights * ahead.sd**2)


class _MMSE:
    """The largest variance left."""

    focused = False

    def __call__(self, ahead: Lookahead) -> Array:
        return ((1 - ahead.explained) * ahead.sd**2).max(axis=1)


def deviation_number(ahead: Lookahead) -> Array:
    """U of AK-MCS: how many sd the candidate is from the threshold."""
    return np.abs(ahead.candidate_margins).mean(axis=1)


def infeasibility(ahead: Lookahead) -> Array:
    """Minus the expected feasibility, E max(0, 2 sd - |g - T|), at the candidate."""
    shifts = np.array([2.0, 0.0, -2.0]) - np.abs(ahead.candidate_margins)[..., None]
    ramps = shifts * special.ndtr(shifts) + normal_density(shifts)
    return -(ahead.candidate_sd * (ramps @ [1, -2, 1])).sum(axis=1)


_BY_NAME: dict[str, Criterion] = {
    "J_Rn": j_rn,
    "J_Sn": j_sn,
    "J_1": j_1,
    "J_2": j_2,
    "J_3": j_3,
    "J_4": j_4,
    "tIMSE": TargetedIMSE(),
    "vorobev": Vorobev(),
    "IMSE": _IMSE(),
    "MMSE": _MMSE(),
    "U": deviation_number,
    "EFF": infeasibility,
}
CRITERIA = tuple(_BY_NAME)
"""The names of the built-in criteria."""


def resolve(criterion: Any) -> Criterion:
    """The criterion of that name, or the user's own."""
    if isinstance(criterion, type):
        raise ValueError(
            f"The criterion {criterion.__name__} is a class. Give {criterion.__name__}() instead."
        )
    if callable(criterion):
        return criterion
    return _BY_NAME[require_choice(criterion, CRITERIA, "criterion")]


def evaluate(criterion: Criterion, ahead: Lookahead) -> Array:
    """The criterion's values (c,), checked, since it may be the user's own."""
    values, count = np.asarray(criterion(ahead), dtype=float), len(ahead.correlations)
    if values.shape not in ((count,), (count, 1)):
        raise ValueError(
            f"The criterion returned shape {values.shape}. Return one value a candidate: ({count},)."
        )
    if np.isnan(values).all():
        raise ValueError("The criterion returned NaN for every candidate. Return numbers, the smallest best.")
    return values.reshape(count)
