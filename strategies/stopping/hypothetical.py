"""Hypothetical failure modes: half-spaces of standard normal space, and the runs that bear on them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import special

from surrogate.arrays import Array

from ..estimation.cover import NEGLIGIBLE
from ..estimation.probability import Probability, runs_as_seeds
from ..events import Event, any_of
from ..samplers.mixture import fit_clusters
from ..state import Observations, Setup, stream

Mask = NDArray[np.bool_]

STREAM = 2**21  # beyond the labels of the study's other streams
BEYOND = 1.06  # a run goes this much deeper than the modes, so that it still counts if the estimate falls
_WORTH = 0.25  # of the estimate: a smaller mode could not put it 20% off
_LEAST_OF_TARGET = 0.1  # an estimate below this share of the target counts as that share
# A mode reweights the inputs that it shares with a known one by this plus a normal value. So one in five
# changes side, as a stiffness does that attracts load in one mode and prevents contact in the other.
_SHARED = 0.8
_MOST_LEANING = 0.75  # towards a known mode; a mode that leans further is found by the criterion's runs


@dataclass(frozen=True, eq=False)
class Modes:
    """Half-spaces: directions @ u + slopes @ offset > depths. For offsets, see `Terrain.runs`."""

    directions: Array  # (k, d), of length 1
    slopes: Array  # (k, d)
    depths: Array  # (k,)

    def reach(self, u: Array, offsets: Array | None = None) -> Array:
        """How far each point (n, d) lies in each mode, (n, k)."""
        return u @ self.directions.T + (0.0 if offsets is None else offsets @ self.slopes.T) - self.depths

    def only(self, rows: Mask | slice) -> "Modes":
        return Modes(self.directions[rows], self.slopes[rows], self.depths[rows])


@dataclass(frozen=True, eq=False)
class Terrain:
    """The runs as one probability sees them. Each counts by where it lies, whatever it was made for."""

    setup: Setup
    probability: Probability
    observations: Observations

    @property
    def left_for_the_target(self) -> float:
        """The modes' probability if the target sets it, or else 0. Smaller ones leave the verdict be."""
        found = self.probability
        floor = 0.0 if found.flipped else _LEAST_OF_TARGET * (found.query.target or 0.0)
        return _WORTH * floor if floor > found.rarer else 0.0

    @property
    def depth(self) -> float:
        """The reliability index of the least mode that matters."""
        return float(
            -special.ndtri(max(_WORTH * self.probability.rarer, self.left_for_the_target, NEGLIGIBLE))
        )

    @property
    def barred(self) -> Event:
        """Where a run could rule nothing out: it would fail, or crash."""
        event, crash = self.probability.population.event, self.probability.event_model.crash
        return any_of(event, crash) if crash else event

    @cached_property
    def safe(self) -> Mask:
        found, seen = self.probability, self.observations
        return (found.query.happened(seen) == found.flipped) & ~seen.crashed

    def runs(self, rows: Mask | list[int] | slice) -> tuple[Array, Array]:
        """Their points, and their offsets in sd, which are 0 unless the distribution could not give them."""
        return self._runs[0][rows], self._runs[1][rows]

    @cached_property
    def _runs(self) -> tuple[Array, Array]:
        space, x = self.probability.event_model.space, self.observations.x
        u = runs_as_seeds(self.probability.event_model, x)
        return u, self.setup.offsets(space, x - space.from_normal_quickly(u))

    @cached_property
    def known(self) -> Array:
        """The directions (c, d) of the failure modes that the surrogates know, or come nearest to."""
        return unit(fit_clusters(self.probability.population.cover.particles, 4).means)

    @property
    def size(self) -> int:
        """The number of standard normal values that make a mode."""
        return 3 * self.probability.event_model.space.dimension + 2

    def modes(self, z: Array, depths: Array) -> Modes:
        """From values z (k, size). A third depend on a few inputs; the rest share a known mode's too."""
        few, factors, slopes = np.split(z[:, 2:], 3, axis=1)
        leaning, which = special.ndtr(z[:, :2].T)
        known = self.known[np.minimum(which * len(self.known), len(self.known) - 1).astype(int)]
        leaning = _MOST_LEANING * (3 * leaning[:, None] - 1).clip(0, 1)
        mixed = leaning * unit(known * (_SHARED + factors)) + (1 - leaning) * _sparse(few)
        slopes = np.where(self.setup.held, -np.abs(slopes), slopes)  # any other design may be the stronger
        return Modes(unit(mixed * self._range[2]), slopes / np.sqrt(few.shape[1]), depths)

    def in_range(self, u: Array) -> Array:
        """In the user's units. At a corner, correlated inputs would each be more extreme than any mode."""
        return self.probability.event_model.space.from_normal_quickly(u).clip(*self._range[:2])

    def as_run(self, u: Array) -> Array:
        """Where runs that were asked for at u would lie."""
        space, u = self.probability.event_model.space, u.clip(-BEYOND * self.depth, BEYOND * self.depth)
        if space.independent and not any(law.discrete for law in space.marginals):
            return u
        return runs_as_seeds(self.probability.event_model, self.in_range(u))

    @cached_property
    def _range(self) -> tuple[Array, Array, Mask]:
        """Each input's least and greatest value at the modes' depth, and the coordinates that move one."""
        space = self.probability.event_model.space
        axes = np.vstack([np.eye(space.dimension), -np.eye(space.dimension)])
        others = _sparse(stream(self.setup, STREAM).standard_normal((2000, space.dimension)))
        x = space.from_normal_quickly(BEYOND * self.depth * np.vstack([axes, others]))
        up, down = np.split(x[: len(axes)], 2)
        return x.min(axis=0), x.max(axis=0), (up != down).any(axis=1)


def _sparse(z: Array) -> Array:
    """Directions in which about four inputs have most of the weight, however many there are."""
    return unit(np.sign(z) * special.erf(np.abs(z) / np.sqrt(2)) ** (z.shape[1] / 6))


def unit(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-300)
