"""An importance sampling proposal that covers wherever the models find an event plausible.

The upper end of the interval integrates min(1, p / 0.025). That is the probability that mean + e sd is in the
event, for e normal and in its own upper 2.5%. So subset simulation, with e as one more coordinate, samples
just what the upper end needs: uncertain regions as well as predicted ones, each with its due weight.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from surrogate.arrays import Array

from ..events import Event
from ..models.event_model import EventModel
from ..samplers.estimates import effective_size
from ..samplers.mixture import Mixture, fit_clusters, fit_within
from ..samplers.oracle import has_vote
from ..samplers.quasi import draw_shifts, shifted_sobol
from ..samplers.splitting import Level, Score, climb
from ..system import chance
from .convex_order import upper_terms
from .corners import at_corners

TAIL = 0.025
# An event that subset simulation cannot reach above a tenth of this is reported as bounded by it.
NEGLIGIBLE = 1e-12

_PARTICLES = 600
_FAR_POINTS = 1500
_FEW_INPUTS = 15  # up to here, clusters of particles have means and covariances worth keeping whole
_SLOPES, _STEP = 24, 0.05
_MOST_DIRECTIONS, _LEFT_OUT = 12, 0.01  # the second is a share of the slopes' squares
_TRIAL_POINTS, _POINTS_AN_INPUT = 2048, 25
# A mean from n effective points multiplies the weights' variance by exp(d / n). So n should be a few times d.
_NOISE_ALLOWED, _REFITS = 4.0, 3


@dataclass(frozen=True, eq=False)
class Cover:
    """`particles` (n, d) are in the plausible region if it was `reached`, or else as near as they got."""

    mixture: Mixture
    particles: Array
    reached: bool

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Quasi-random points (count, d) and their weights. Any first 2^k of them are a sample too."""
        shifts = draw_shifts(1, 1 + self.particles.shape[1], rng)
        points = self.mixture.from_uniform(shifted_sobol(shifts, 0, count)[0])
        return points, self.mixture.weights(points) / count


def cover(event_model: EventModel, event: Event, runs: Array, rng: np.random.Generator) -> Cover:
    """`runs` (n, d), in standard normal space, are tried as seeds of modes that the particles lost."""
    dimension = event_model.space.dimension

    def score(points: Array) -> Array:
        return event_model.excess(event, points[:, 1:], -special.ndtri(TAIL * special.ndtr(-points[:, 0])))

    def top(score: Score) -> Level:
        for level in climb(score, rng.standard_normal((_PARTICLES, 1 + dimension)), rng, keep=0.2, moves=3):
            if level.probability < NEGLIGIBLE / 10:
                break
        return level

    level = top(score)
    if level.threshold < 0 and len(inside := runs[event_model.excess(event, runs) > 0]):
        # A shallow mode that is out of reach has led them away from a steep one, which a run has met.
        nearest = inside[np.linalg.norm(inside, axis=1).argmin()]
        led = top(
            lambda z: np.where(score(z) > 0, 1.0, -np.exp(-z[:, 1:] @ nearest / (1 + nearest @ nearest)))
        )
        level = led if led.threshold >= 0 else level
    particles = level.points[:, 1:]
    reached = level.threshold >= 0
    span = _telling_directions(event_model, event, particles) if dimension > _FEW_INPUTS else None
    clusters = [
        fit_clusters(particles, n) if span is None else fit_within(particles, n, span) for n in (1, 4, 12)
    ]
    fitted = Mixture.blend(*((1.0, part) for part in clusters))
    if not reached:
        return Cover(fitted, particles, False)

    # Unit spheres have tails as heavy as the inputs' own, and the wide ones look for what was missed.
    radius = float(np.sqrt((particles**2).sum(axis=1).mean()))
    wide = Mixture.spheres(np.zeros((2, dimension)), np.array([1.0, max(1.0, radius / np.sqrt(dimension))]))
    spheres = Mixture.spheres(np.concatenate([clusters[0].means, clusters[-1].means]))
    trial = Mixture.blend((0.4, fitted), (0.3, spheres), (0.3, wide))
    # A steep mode loses its particles to a shallow one on the way, but is still found from the wide spheres.
    far = wide.components[-1].points(_FAR_POINTS, rng)
    far = far[np.linalg.norm(far, axis=1) < radius + 1.5]
    runs = np.concatenate([runs, far]) if dimension <= _FEW_INPUTS else runs
    seeds = runs[(event_model.excess(event, runs, 2.0) > 0) & (np.linalg.norm(runs, axis=1) < radius + 1.5)]
    if len(seeds):
        trial = Mixture.blend((0.85, trial), (0.15, Mixture.spheres(fit_clusters(seeds, 8).means, 0.7)))
    corners = at_corners(event_model, event, particles) if has_vote(event) else None
    trial = Mixture.blend((0.5, trial), (0.5, corners)) if corners else trial
    points, mass = _try(event_model, event, trial, rng)
    # The share of the mass that they account for: little, if the limits are far from planes.
    explained = _share_of(corners, points, 0.5 * trial.weights(points), mass) if corners else 0.0
    # If the directions were not all there is, fit again to the weighted points.
    for _ in range(_REFITS):
        if not mass.any() or effective_size(np.log(mass[mass > 0])) > _NOISE_ALLOWED * dimension:
            break
        trend = np.linalg.lstsq(points - points.mean(axis=0), event_model.excess(event, points))[0]
        kept = trial.reweighted(points, mass)
        fresh = kept.refitted(points, mass, trend[:, None])
        spheres = Mixture.blend((0.3, spheres), (0.7, Mixture.spheres(fresh.means)))
        trial = Mixture.blend((0.65, fresh), (0.15, kept), (0.15, spheres), (0.05, wide))
        points, mass = _try(event_model, event, trial, rng)
    if not mass.any():
        return Cover(trial, particles, True)
    # The fresh points judge the components, and the heaviest of them show where one is lacking.
    heavy = np.argsort(mass)[-3:]
    heavy = heavy[mass[heavy] > 0.02]
    best = trial.reweighted(points, mass)
    parts = [(0.8, best), (0.1, spheres), (0.05, wide), (0.05, trial)]
    if len(heavy):
        parts.append((min(0.3, mass[heavy].sum()), Mixture.spheres(points[heavy], 0.8)))
    if corners:
        parts.append((3 * explained**2, corners))  # up to three quarters of the points
    return Cover(Mixture.blend(*parts), particles, True)


def _share_of(part: Mixture, points: Array, weights: Array, mass: Array) -> float:
    """Of the points' `mass`. `weights` are those of a mixture, times the share that `part` has in it."""
    return float(mass @ (weights / part.weights(points)) / (mass.sum() or 1.0))


def _telling_directions(event_model: EventModel, event: Event, particles: Array) -> Array:
    """Orthonormal columns that span the model's slopes at the particles (El Masri 2022, algorithm 11)."""
    dimension = particles.shape[1]
    steps = np.vstack([np.zeros(dimension), _STEP * np.eye(dimension)])
    points = particles[:: len(particles) // _SLOPES, None] + steps
    values = event_model.excess(event, points.reshape(-1, dimension)).reshape(len(points), -1)
    slopes = values[:, 1:] - values[:, :1]
    slopes /= np.maximum(np.linalg.norm(slopes, axis=1, keepdims=True), 1e-300)
    _, sizes, directions = np.linalg.svd(slopes, full_matrices=False)
    rank = min(_MOST_DIRECTIONS, 1 + int((np.cumsum(sizes**2) < (1 - _LEFT_OUT) * (sizes @ sizes)).sum()))
    # A discrete input has no slope, but shows in the particles.
    moved = np.eye(dimension)[np.abs(particles.mean(axis=0)) > 1]
    return linalg.orth(np.vstack([directions[:rank], moved]).T, 1e-3)


def _try(
    event_model: EventModel, event: Event, trial: Mixture, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Points of the mixture, and each one's share of the estimate plus its share of the upper end."""
    points = trial.points(max(_TRIAL_POINTS, _POINTS_AN_INPUT * event_model.space.dimension), rng)
    p = chance(event, event_model.chances(event, points), "most")
    weights = trial.weights(points)
    masses = [weights * part for part in (p, upper_terms(p, TAIL))]
    return points, sum(part / part.sum() for part in masses if part.sum() > 0) + np.zeros(len(points))
