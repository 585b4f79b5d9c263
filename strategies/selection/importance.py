"""The importance density from which runs are sampled: a large weighted pool, and each point's odds.

Unlike a population, the pool keeps the points where the surrogate is sure, and reaches all around. Every
point has some chance of a run, so the surrogate's errors cannot bias an estimate from those runs.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from surrogate.arrays import Array

from ..estimation.population import Population
from ..estimation.probability import Probability, Query
from ..estimation.sample import WeightedSample, resample, spreads
from ..estimation.sampled import FEWEST_DRAWS, REACH
from ..models.event_model import CRASH, EventModel
from ..samplers.mixture import Mixture, fit_clusters
from ..samplers.proposals import Blend, Standard, all_around
from ..state import DEFAULT_RTOL, Draw, Observations
from ..system import chance

Component = Literal["predicted", "unsure", "less sure", "near", "around", "anywhere"]

_POOL = 12_000  # its error is then a few percent, and is averaged over a dozen pools or more
# A pool serves until the runs have grown by about a tenth. If its own error exceeds that of those samples,
# it is filled again at these sizes, since the surrogate's predictions cost far less than runs.
_SERVES, _REFILLS = 0.1, (_POOL, 4 * _POOL)
_PARTICLES, _CLUSTERS = 600, 4
# "unsure" alone is best if the surrogate is right. The defensive rest cost about a quarter more runs.
_SHARES: dict[Component, float] = {
    "unsure": 0.62,
    "less sure": 0.24,
    "predicted": 0.04,
    "near": 0.06,
    "around": 0.04,
}
_WIDENINGS = np.array([[1.8], [4.0]])  # on the surrogate's sd, for the component that is "less sure"
# The fewest samples are taken in any case. So a sure surrogate is blurred until they only just suffice, less
# what the defensive components cost, and they then lie where an error that matters would show.
_SPENT_ON_CHECKING, _BLURS = 0.5, np.geomspace(1, 256, 33)
# A verdict is seldom reached with a wider interval, however far from the target the estimate is for now.
_LOOSEST_AIM = 0.35

# Calibration stretches and shifts the margins, but not beyond the 3 sd that earlier runs can speak for.
_CORE = 3.0
_STRETCHES, _SHIFTS = np.meshgrid(np.geomspace(0.3, 1.8, 19), np.linspace(-0.8, 0.8, 17))
_LOG_PRIOR = -((np.log(_STRETCHES) / 0.3) ** 2) / 2 - (_SHIFTS / 0.2) ** 2 / 2
_STRAY = 2e-3  # the chance of a result that no calibration explains, so that one such cannot decide it


@dataclass(frozen=True, eq=False, kw_only=True)
class Pool(WeightedSample):
    """Its weights sum to about 1."""

    near: Array  # (m,) weights that make it a sample of the population's own proposal
    around: Array  # (m,) likewise of a wide, centred distribution

    def odds(self, shares: Mapping[Component, float], chances: Array) -> Array:
        """Each point's probability of being sampled, (m,), given the components' shares of the runs."""
        margins = -np.abs(special.ndtri(chances))
        unsure = spreads(self.weights, chances)
        # The inputs' density grows so fast away from a rare event that it would outweigh any widening.
        heaviest = np.quantile(self.weights, 0.9, weights=unsure + 1e-300, method="inverted_cdf")
        wider = np.minimum(self.weights, heaviest) * np.sqrt(special.ndtr(margins / _WIDENINGS))
        wishes: dict[Component, Array] = {
            "predicted": self.weights * chances,
            "unsure": unsure,
            "less sure": (wider / np.maximum(wider.sum(axis=1, keepdims=True), 1e-300)).sum(axis=0),
            "near": self.near * (1 - chances),
            "around": self.around * (1 - chances),
            "anywhere": self.weights,
        }
        odds = sum(share * wishes[name] / max(wishes[name].sum(), 1e-300) for name, share in shares.items())
        odds = odds + np.full(len(chances), 1e-3 / len(chances))
        return odds / odds.sum()


def fill_pool(
    event_model: EventModel,
    population: Population,
    size: int,
    guided: float,
    rng: np.random.Generator,
    added: Sequence[Mixture] = (),
) -> Pool:
    """A share `guided` of the points comes from the population's proposal and any `added`, in equal parts."""
    event, dimension = population.event, event_model.space.dimension
    around = all_around(max(population.integrals.mean, 1e-9), dimension)
    guide = population.cover.mixture if population.cover.reached else around
    shares = [guided / (1 + len(added))] * (1 + len(added)) + [0.75 * (1 - guided), 0.25 * (1 - guided)]
    blend = Blend([guide, *added, around, Standard(dimension)], shares)
    u, log_weights = blend.draw(size, rng)
    near, wide = (np.exp(log_weights - law.log_weights(u)) for law in (guide, around))
    weights, margins = np.exp(log_weights) / size, event_model.margins(event, u)
    return Pool(event=event, points=u, weights=weights, margins=margins, near=near, around=wide)


@dataclass(frozen=True, eq=False)
class ImportanceDensity:
    """A pool, with calibrated chances of the rarer outcome and the odds of being sampled."""

    pool: Pool
    chances: Array
    odds: Array
    flipped: bool
    below: float  # what the surrogate puts of the rarer outcome where the solver crashes
    above: float  # and what more there may be

    @property
    def rarer(self) -> float:
        return float(self.pool.weights @ self.chances) + self.below

    @property
    def estimate(self) -> float:
        return 1 - self.rarer if self.flipped else self.rarer

    @property
    def variance(self) -> float:
        live = self.odds > 0
        return float(spreads(self.pool.weights, self.chances)[live] ** 2 @ (1 / self.odds[live]))

    @property
    def pool_variance(self) -> float:
        """Of the pool's own sum."""
        weights = self.pool.weights
        return max(0.0, float(weights**2 @ self.chances - (weights @ self.chances) ** 2 / len(weights)))

    def draw(self, earlier: Iterable[Draw], rng: np.random.Generator) -> Iterator[tuple[Array, Draw]]:
        """Points (d,) in standard normal space, one after another. None of this pool's is drawn twice."""
        pool, odds, estimate, variance = self.pool, self.odds.copy(), self.estimate, self.variance
        odds[[one.row for one in earlier if one.estimate == estimate]] = 0
        pool_variance = self.pool_variance
        margins = special.ndtri(chance(pool.event, pool.chances)).clip(-40, 40)
        while odds.any():
            odds /= odds.sum()
            row = int(rng.choice(len(odds), p=odds))
            margin = float(margins[row])
            yield (
                pool.points[row],
                Draw(
                    estimate=estimate,
                    pool_variance=pool_variance,
                    row=row,
                    weight=float(pool.weights[row]),
                    chance=float(1 - self.chances[row] if self.flipped else self.chances[row]),
                    margin=-margin if self.flipped else margin,
                    factor=float(pool.weights[row] / odds[row]),
                    variance=variance,
                    below=self.above if self.flipped else self.below,
                    above=self.below if self.flipped else self.above,
                ),
            )
            odds[row] = 0


def importance_density(
    found: Probability, observations: Observations, rng: np.random.Generator
) -> ImportanceDensity:
    def filled(size: int, added: Sequence[Mixture]) -> ImportanceDensity:
        return _density(found, observations, fill_pool(*found.allowance.runnable, size, 0.88, rng, added))

    density, added = filled(_POOL, ()), list[Mixture]()
    if density.pool_variance * _SERVES * len(observations.x) > density.variance > 0:
        # The population's proposal misses a surrogate's heavy tail, where a few points then weigh too much.
        # The last pool is kept whatever its error, since to pick among them would bias the sum.
        for size in _REFILLS:
            rows = resample(density.pool.weights * np.sqrt(density.chances), _PARTICLES, rng)
            added.append(fit_clusters(density.pool.points[rows], _CLUSTERS))
            density = filled(size, added)
    return density


def _density(found: Probability, observations: Observations, pool: Pool) -> ImportanceDensity:
    event_model, population = found.allowance.runnable
    stretch, shift = _calibration(found.query, observations)
    margins = special.ndtri(chance(pool.event, pool.chances))
    margins = _calibrated(margins, stretch, -shift if found.flipped else shift)
    chances = _blurred(margins, pool.weights, _SPENT_ON_CHECKING * affordable_variance(found))
    odds, below, above = pool.odds(_SHARES, chances), 0.0, 0.0
    if found.allowance.unknown is not None:
        odds[event_model.excess(CRASH, pool.points) > 0] = 0
        below = max(0.0, found.rarer - population.integrals.mean)
        above = max(0.0, found.allowance.integrals.upper - population.integrals.upper - below)
    return ImportanceDensity(pool, chances, odds / odds.sum(), found.flipped, below, above)


def affordable_variance(found: Probability) -> float:
    """The relative variance of a sample at which the fewest samples give the interval that is wanted."""
    aim = np.clip(found.query.tolerance(found.p) or DEFAULT_RTOL, 0.0, _LOOSEST_AIM)
    return float(FEWEST_DRAWS * (aim / REACH) ** 2)


def _blurred(margins: Array, weights: Array, variance: float) -> Array:
    """Their probabilities, no surer than gives the best importance density this relative variance.

    Samples that all lie on a surrogate's own boundary fall on either side of it, whether it is right or not.
    """
    for factor in _BLURS:
        chances = special.ndtr(margins / factor)
        if spreads(weights, chances).sum() >= np.sqrt(variance) * (weights @ chances):
            break
    return chances


def _calibrated(margins: Array, stretch: Array | float, shift: Array | float) -> Array:
    return margins + (stretch - 1) * margins.clip(-_CORE, _CORE) + shift


def _calibration(query: Query, observations: Observations) -> tuple[float, float]:
    """The stretch and shift of the margins that best foretold the earlier samples, the latest most."""
    crashed = observations.crashed
    drawn = [
        (i, draw.margin)
        for i, one in enumerate(observations.purposes)
        if (draw := one.draw_for(query.subject)) and not crashed[i]
    ]
    if not drawn:
        return 1.0, 0.0
    rows, margins = map(np.array, zip(*drawn, strict=True))
    signs = np.where(query.happened(observations)[rows], 1.0, -1.0)
    foretold = special.ndtr(signs * _calibrated(margins, _STRETCHES[..., None], _SHIFTS[..., None]))
    recency = np.exp((rows / len(crashed) - 1) * 2)
    posterior = special.softmax(_LOG_PRIOR + np.log(_STRAY + foretold) @ recency)
    return float(np.exp((posterior * np.log(_STRETCHES)).sum())), float((posterior * _SHIFTS).sum())
