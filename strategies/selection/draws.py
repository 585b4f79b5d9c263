"""Runs drawn at random where the model is unsure, each with the probability that it had of being drawn."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from surrogate.arrays import Array

from ..estimation.pool import Place, Pool, fill_pool
from ..estimation.stage import Stage
from ..state import Draw, Observations, Setup, failing

_POOL = 12_000  # its error is then a few percent, and is averaged over a dozen pools or more
# "unsure" alone is best if the model is right. The rest cost about a quarter more runs, and meet its errors.
_SHARES: dict[Place, float] = {
    "unsure": 0.62,
    "less sure": 0.24,
    "predicted": 0.04,
    "near": 0.06,
    "around": 0.04,
}
# Scatter is seen in every run, so its size is seldom far off, and it spreads the runs widely by itself.
_SHARES_IF_RANDOM: dict[Place, float] = {"unsure": 0.8, "less sure": 0.12, "near": 0.05, "around": 0.03}
# If it is shared, any run shows the tail. The best are where the failures that scatter decides come from.
_SHARES_IF_SHARED: dict[Place, float] = {"deciding": 0.82, "unsure": 0.15, "near": 0.02, "around": 0.01}

# Calibration stretches and shifts the margins, but not beyond the 3 sd that earlier runs can speak for.
_CORE = 3.0
_STRETCHES, _SHIFTS = np.meshgrid(np.geomspace(0.3, 1.8, 19), np.linspace(-0.8, 0.8, 17))
_LOG_PRIOR = -((np.log(_STRETCHES) / 0.3) ** 2) / 2 - (_SHIFTS / 0.2) ** 2 / 2
_STRAY = 2e-3  # the chance of a result that no calibration explains, so that one such cannot decide it


@dataclass(frozen=True, eq=False)
class Urn:
    """A pool, with calibrated chances of the rarer outcome and the odds of being drawn."""

    pool: Pool
    chances: Array
    odds: Array
    flipped: bool
    below: float  # what the model puts of the rarer outcome where the solver crashes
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
        return float((self.pool.weights**2 * self.chances * (1 - self.chances))[live] @ (1 / self.odds[live]))

    def draw(self, earlier: Iterable[Draw], rng: np.random.Generator) -> Iterator[tuple[Array, Draw]]:
        """Points (d,) in standard normal space, one after another. None of this pool's is drawn twice."""
        pool, odds, estimate, variance = self.pool, self.odds.copy(), self.estimate, self.variance
        odds[[one.row for one in earlier if one.estimate == estimate]] = 0
        pool_variance = float(pool.weights**2 @ self.chances - (pool.weights @ self.chances) ** 2 / len(odds))
        while odds.any():
            odds /= odds.sum()
            row = int(rng.choice(len(odds), p=odds))
            margin = float(special.ndtri(pool.chances[row]).clip(-40, 40))
            yield (
                pool.points[row],
                Draw(
                    estimate=estimate,
                    pool_variance=max(0.0, pool_variance),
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


def fill_urn(
    setup: Setup, stage: Stage, observations: Observations, rng: np.random.Generator, *, shared: bool
) -> Urn:
    """`shared` says that the drawn runs so far give p by their scatter."""
    event_model, population = stage.allowance.runnable
    pool = fill_pool(event_model, population, _POOL, 0.88, rng)
    stretch, shift = _calibration(setup, observations)
    chances = special.ndtr(
        _calibrated(special.ndtri(pool.chances), stretch, -shift if stage.flipped else shift)
    )
    shares = _SHARES_IF_SHARED if shared else _SHARES_IF_RANDOM if stage.random else _SHARES
    odds, below, above = pool.odds(shares, chances), 0.0, 0.0
    if stage.allowance.unknown is not None:
        assert event_model.crash
        odds[event_model.excess(event_model.crash, pool.points) > 0] = 0
        below = max(0.0, stage.rarer - population.integrals.mean)
        above = max(0.0, stage.allowance.integrals.upper - population.integrals.upper - below)
    return Urn(pool, chances, odds / odds.sum(), stage.flipped, below, above)


def _calibrated(margins: Array, stretch: Array | float, shift: Array | float) -> Array:
    return margins + (stretch - 1) * margins.clip(-_CORE, _CORE) + shift


def _calibration(setup: Setup, observations: Observations) -> tuple[float, float]:
    """The stretch and shift of the margins that best foretold the earlier drawn runs, the latest most."""
    crashed = observations.crashed
    drawn = [
        (i, one.draw.margin) for i, one in enumerate(observations.purposes) if one.draw and not crashed[i]
    ]
    if not drawn:
        return 1.0, 0.0
    rows, margins = map(np.array, zip(*drawn, strict=True))
    signs = np.where(failing(setup, observations)[rows], 1.0, -1.0)
    foretold = special.ndtr(signs * _calibrated(margins, _STRETCHES[..., None], _SHIFTS[..., None]))
    recency = np.exp((rows / len(crashed) - 1) * 2)
    posterior = special.softmax(_LOG_PRIOR + np.log(_STRAY + foretold) @ recency)
    return float(np.exp((posterior * np.log(_STRETCHES)).sum())), float((posterior * _SHIFTS).sum())
