"""A large weighted sample of the inputs, from which runs are drawn with known probabilities.

Unlike a population it keeps the points where the model is sure, and reaches all around. Every point has some
chance of a run, so the model's errors cannot bias an estimate from those runs.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from surrogate.arrays import Array

from ..models.event_model import EventModel
from ..samplers.proposals import Blend, Standard, all_around
from ..system import chance
from .population import Population

Place = Literal["predicted", "unsure", "less sure", "deciding", "near", "around", "anywhere"]

_WIDENING = 1.8  # on the model's sd, for the places where it is "less sure"


@dataclass(frozen=True, eq=False)
class Pool:
    points: Array  # (m, d), in standard normal space
    weights: Array  # (m,), whose sum is about 1
    chances: Array  # (m,) of the population's event, by the model
    near: Array  # (m,) weights that make it a sample of the population's own proposal
    around: Array  # (m,) likewise of a wide, centred law

    def odds(self, shares: Mapping[Place, float], chances: Array) -> Array:
        """Each point's probability of being drawn, (m,), with these shares of the runs in each place."""
        margins = -np.abs(special.ndtri(chances))
        unsure = self.weights * np.sqrt(chances * (1 - chances))
        # The inputs' density grows so fast away from a rare event that it would outweigh any widening.
        heaviest = np.quantile(self.weights, 0.9, weights=unsure + 1e-300, method="inverted_cdf")
        wishes: dict[Place, Array] = {
            "predicted": self.weights * chances,
            "unsure": unsure,
            "less sure": np.minimum(self.weights, heaviest) * np.sqrt(special.ndtr(margins / _WIDENING)),
            "deciding": self.weights * chances * (1 - chances),
            "near": self.near * (1 - chances),
            "around": self.around * (1 - chances),
            "anywhere": self.weights,
        }
        odds = sum(
            share * wishes[place] / max(wishes[place].sum(), 1e-300) for place, share in shares.items()
        )
        odds = odds + np.full(len(chances), 1e-3 / len(chances))
        return odds / odds.sum()


def fill_pool(
    event_model: EventModel, population: Population, size: int, guided: float, rng: np.random.Generator
) -> Pool:
    """A share `guided` of the points comes from the population's proposal."""
    dimension = event_model.space.dimension
    around = all_around(max(population.integrals.mean, 1e-9), dimension)
    guide = population.cover.mixture if population.cover.reached else around
    blend = Blend([guide, around, Standard(dimension)], [guided, 0.75 * (1 - guided), 0.25 * (1 - guided)])
    u, log_weights = blend.draw(size, rng)
    chances = chance(population.event, event_model.chances(population.event, u))
    near, wide = (np.exp(log_weights - law.log_weights(u)) for law in (guide, around))
    return Pool(u, np.exp(log_weights) / size, chances, near, wide)
