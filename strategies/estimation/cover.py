"""An importance sampling proposal that covers wherever the models find an event plausible.

The upper end of the interval integrates min(1, p / 0.025). That is the probability that mean + e sd is in the
event, for e normal and in its own upper 2.5%. So splitting, with e as one more coordinate, samples just what
the upper end needs: doubtful regions as well as predicted ones, each with its due weight, however rare.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from surrogate.arrays import Array

from ..events import Event
from ..models.event_model import EventModel, chance
from ..samplers.mixture import Mixture, fit_clusters
from ..samplers.splitting import climb
from .convex_order import upper_terms

TAIL = 0.025
# An event that splitting cannot reach above a tenth of this is reported as bounded by it.
NEGLIGIBLE = 1e-12

_PARTICLES = 600
_TRIAL_POINTS = 2048


@dataclass(frozen=True, eq=False)
class Cover:
    """`particles` (n, d) are in the plausible region if it was `reached`, or else as near as they got."""

    mixture: Mixture
    particles: Array
    reached: bool


def cover(event_model: EventModel, event: Event, runs: Array, rng: np.random.Generator) -> Cover:
    """`runs` (n, d), in standard normal space, are tried as seeds of modes that the particles lost."""
    dimension = event_model.space.dimension

    def score(points: Array) -> Array:
        return event_model.excess(event, points[:, 1:], -special.ndtri(TAIL * special.ndtr(-points[:, 0])))

    for level in climb(score, rng.standard_normal((_PARTICLES, 1 + dimension)), rng, keep=0.2, moves=3):
        if level.probability < NEGLIGIBLE / 10:
            break
    particles = level.points[:, 1:]
    reached = level.threshold >= 0
    clusters = [fit_clusters(particles, count) for count in (1, 4, 12)]
    fitted = Mixture.blend(*((1.0, part) for part in clusters))
    if not reached:
        return Cover(fitted, particles, False)

    # Unit spheres have tails as heavy as the inputs' own, and the wide ones look for what was missed.
    radius = float(np.sqrt((particles**2).sum(axis=1).mean()))
    wide = Mixture.spheres(np.zeros((2, dimension)), np.array([1.0, max(1.0, radius / np.sqrt(dimension))]))
    spheres = Mixture.spheres(np.concatenate([clusters[0].means, clusters[-1].means]))
    trial = Mixture.blend((0.4, fitted), (0.3, spheres), (0.3, wide))
    seeds = runs[(event_model.excess(event, runs, 2.0) > 0) & (np.linalg.norm(runs, axis=1) < radius + 1.5)]
    if len(seeds):
        trial = Mixture.blend((0.85, trial), (0.15, Mixture.spheres(fit_clusters(seeds, 8).means, 0.7)))
    points = trial.from_uniform(rng.random((_TRIAL_POINTS, 1 + dimension)))
    p = chance(event, event_model.chances(event, points), "most")
    weights = trial.weights(points)
    masses = [weights * part for part in (p, upper_terms(p, TAIL))]
    mass = sum(part / part.sum() for part in masses if part.sum() > 0) + np.zeros(len(points))
    if not mass.any():
        return Cover(trial, particles, True)
    # The fresh points judge the components, and the heaviest of them show where one is lacking.
    heavy = np.argsort(mass)[-3:]
    heavy = heavy[mass[heavy] > 0.02]
    best = trial.reweighted(points, mass)
    parts = [(0.8, best), (0.1, spheres), (0.05, wide), (0.05, trial)]
    if len(heavy):
        parts.append((min(0.3, mass[heavy].sum()), Mixture.spheres(points[heavy], 0.8)))
    return Cover(Mixture.blend(*parts), particles, True)
