"""The weighted population: p and its interval as integrals over the inputs, with their measured error."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from surrogate.arrays import Array

from ..events import Event, Limit, limits
from ..models.event_model import EventModel
from ..samplers.mixture import Mixture, fit_clusters
from ..samplers.quasi import draw_shifts, shifted_sobol
from ..system import chance
from .convex_order import lower_terms, upper_terms
from .cover import NEGLIGIBLE, TAIL, Cover, cover
from .sample import WeightedSample
from .strata import Stratum, stratify

MAX_POPULATION = 2**22
_REPLICATES = 16
_STUDENT = 2.131  # the 97.5% point with 15 degrees of freedom
_FIRST_BLOCK, _LARGEST_BLOCK = 256, 2048  # points a replicate
_SLIGHT = 1e-3  # of p: a stratum that is this unlikely is not searched
_WIDE, _ENOUGH_IF_WIDE = 0.4, 2**13  # beside such a half-width, the error of so many points is lost
_KEPT = 2**16  # later points only enter the sums, so that memory stays flat


@dataclass(frozen=True)
class Integrals:
    """The estimate and the convex-order interval of an event's probability, and their standard errors."""

    mean: float
    lower: float
    upper: float
    errors: tuple[float, float, float] = (0.0, 0.0, 0.0)

    @property
    def interval(self) -> tuple[float, float]:
        """Widened by the error of integration."""
        return max(0.0, self.lower - _STUDENT * self.errors[1]), min(
            1.0, self.upper + _STUDENT * self.errors[2]
        )

    @property
    def half_width(self) -> float:
        return (self.interval[1] - self.interval[0]) / 2


@dataclass(frozen=True, eq=False, kw_only=True)
class Population(WeightedSample):
    """A sample of wherever `event` is plausible, and what it adds up to."""

    cover: Cover
    integrals: Integrals


def populate(
    event_model: EventModel, event: Event, runs: Array, rtol: float, rng: np.random.Generator
) -> Population:
    """Draw points until their error is small beside the interval's width, or beside `rtol` near the end."""
    strata = stratify(event_model.space)
    if len(strata) == 1:
        return _populate(event_model, event, runs, rtol, rng)
    parts: list[tuple[Stratum, Population]] = []
    for stratum in strata:
        found = sum(one.mass * part.integrals.mean for one, part in parts)
        if stratum.mass > max(_SLIGHT * found, NEGLIGIBLE / 100):
            given = replace(event_model, space=stratum)
            parts.append((stratum, _populate(given, event, stratum.into(runs), rtol, rng)))
    return _merge(parts, skipped=sum(one.mass for one in strata[len(parts) :]))


def _merge(parts: list[tuple[Stratum, Population]], skipped: float) -> Population:
    """The integrals are sums, so those of the strata add up. Those `skipped` may be all in the event."""
    reached = [(one, part) for one, part in parts if part.cover.reached]
    uppers = np.array([one.mass * part.integrals.upper for one, part in reached])
    if uppers.sum() <= NEGLIGIBLE / 2:
        one, part = parts[0]
        found = replace(part.cover, particles=one.out_of(part.cover.particles), reached=False)
        return replace(
            part, cover=found, integrals=Integrals(0.0, 0.0, NEGLIGIBLE), points=one.out_of(part.points)
        )
    masses, shares = np.array([one.mass for one, _ in reached]), uppers / uppers.sum()
    mean, lower = masses @ [(part.integrals.mean, part.integrals.lower) for _, part in reached]
    errors = np.sqrt(masses**2 @ np.square([part.integrals.errors for _, part in reached]))
    unreached = NEGLIGIBLE / 10 * sum(one.mass for one, part in parts if not part.cover.reached)
    integrals = Integrals(
        float(mean), float(lower), float(uppers.sum()) + skipped + unreached, tuple(errors.tolist())
    )
    particles = [one.out_of(part.cover.particles) for one, part in reached]
    spheres = [Mixture.spheres(fit_clusters(each, 4).means) for each in particles]
    mixture = Mixture.blend((0.5, parts[0][1].cover.mixture), *zip(shares + 0.01, spheres, strict=True))
    kept = np.concatenate(
        [each[: round(share * len(each))] for each, share in zip(particles, shares, strict=True)]
    )
    first = reached[0][1]
    return replace(
        first,
        cover=replace(first.cover, mixture=mixture, particles=kept),
        integrals=integrals,
        points=np.concatenate([one.out_of(part.points) for one, part in reached]),
        weights=np.concatenate([one.mass * part.weights for one, part in reached]),
        margins={
            limit: np.concatenate([part.margins[limit] for _, part in reached]) for limit in first.margins
        },
    )


def _populate(
    event_model: EventModel, event: Event, runs: Array, rtol: float, rng: np.random.Generator
) -> Population:
    found = cover(event_model, event, runs, rng)
    if not found.reached:
        points = found.particles
        weights = np.full(len(points), NEGLIGIBLE / len(points))
        bound, margins = Integrals(0.0, 0.0, NEGLIGIBLE), event_model.margins(event, points)
        return Population(
            event=event, points=points, weights=weights, margins=margins, cover=found, integrals=bound
        )
    shifts = draw_shifts(_REPLICATES, 1 + event_model.space.dimension, rng)
    sums, drawn, kept = np.zeros((3, _REPLICATES)), 0, []
    while True:
        count = min(drawn or _FIRST_BLOCK, _LARGEST_BLOCK)
        points = found.mixture.from_uniform(shifted_sobol(shifts, drawn, count).reshape(-1, shifts.shape[1]))
        margins = event_model.margins(event, points)
        terms = plausible(event, {limit: special.ndtr(margin) for limit, margin in margins.items()})
        live = np.flatnonzero(terms[2] > 1e-12)
        weights = np.zeros(len(points))
        weights[live] = found.mixture.weights(points[live])
        sums += (terms * weights).reshape(3, _REPLICATES, count).sum(axis=2)
        drawn += count
        if drawn * _REPLICATES <= _KEPT:
            kept.append((points[live], weights[live], np.array([*margins.values()])[:, live].T))
        integrals = _integrals(sums / drawn)
        if _precise(integrals, rtol, drawn * _REPLICATES):
            break
    points, weights, table = (np.concatenate(blocks) for blocks in zip(*kept, strict=True))
    weights /= min(drawn * _REPLICATES, _KEPT)
    margins = dict(zip(limits(event), table.T, strict=True))
    return Population(
        event=event, points=points, weights=weights, margins=margins, cover=found, integrals=integrals
    )


def plausible(event: Event, chances: Mapping[Limit, Array]) -> Array:
    """Each point's part in the estimate, the lower end and the upper end, (3, n)."""
    least, most = chance(event, chances, "least"), chance(event, chances, "most")
    return np.array([chance(event, chances), lower_terms(1 - least, TAIL), upper_terms(most, TAIL)])


def _integrals(replicates: Array) -> Integrals:
    mean, lower, upper = np.minimum(replicates.mean(axis=1), 1.0).tolist()
    errors = replicates.std(axis=1, ddof=1) / np.sqrt(_REPLICATES)
    return Integrals(mean, lower, upper, tuple(errors.tolist()))


def _precise(integrals: Integrals, rtol: float, size: int) -> bool:
    if not integrals.mean > 0:
        return size >= _KEPT
    plain = (integrals.upper - integrals.lower) / 2 / integrals.mean
    error = (integrals.errors[1] + integrals.errors[2]) / 2 / integrals.mean
    if plain > rtol:
        # No number of points would end the study now.
        return error <= max(plain / 15, 0.003) or size >= (
            _ENOUGH_IF_WIDE if plain > _WIDE else _KEPT * (1 if rtol else 2)
        )
    needed = float(np.clip((rtol - plain) / _STUDENT, rtol / 25, rtol / 15))
    return error <= needed or size >= MAX_POPULATION
