"""Which inputs drive failure, read off the population with no simulator call.

Over all parts, an input's normal score has mean 0 and variance 1. If it has mean m and variance v among those
that fail, its importance is m^2 + |v - 1|, scaled to sum to 1 over the inputs. For a flat boundary this is
exactly FORM's alpha^2. Unlike alpha^2, it also sees an input that fails at both ends, or in the middle.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from surrogate.arrays import Array
from surrogate.inputs import InputSpace

from ..estimation.population import Population
from ..system import chance
from .averages import error_from

Side = Literal["high", "low", "extreme", "central"]


@dataclass(frozen=True, eq=False)
class Sensitivity:
    importances: Array  # (d,), summing to 1
    sides: tuple[Side, ...]  # the values of each input that favour failure
    errors: Array  # (d,) of the importances

    @property
    def ranking(self) -> list[int]:
        """The inputs' numbers, the most important first."""
        return np.argsort(-self.importances, kind="stable").tolist()


def masses(population: Population) -> Array:
    """Each point's part in the probability of the population's event, (m,). Zeros if it is out of reach."""
    return population.weights * chance(population.event, population.chances) * population.cover.reached


def sensitivity(space: InputSpace, population: Population, *, flipped: bool) -> Sensitivity | None:
    """None if the population's event is out of reach. `flipped` says that this event is survival."""
    weights = masses(population)
    if not weights.sum() > 0:
        return None
    scores = space.scores(population.points)
    shifts = np.average(scores, axis=0, weights=weights)
    gaps = scores - shifts
    widenings = np.average(gaps**2, axis=0, weights=weights) - 1
    changes = shifts**2 + np.abs(widenings)
    importances = changes / changes.sum()
    pulls = 2 * shifts * gaps + np.sign(widenings) * (gaps**2 - 1 - widenings)
    errors = error_from(population, (pulls - np.outer(pulls.sum(axis=1), importances)) / changes.sum())
    sign = -1 if flipped else 1
    return Sensitivity(importances, tuple(map(_side, sign * shifts, sign * widenings)), np.minimum(errors, 1))


def _side(shift: float, widening: float) -> Side:
    if shift**2 > max(widening, -widening / 2):  # one tail has a smaller variance, by at most shift^2
        return "high" if shift > 0 else "low"
    return "extreme" if widening > 0 else "central"
