"""A probability as a plain sum, once all the inputs are discrete and every possible point has been run."""

import math

import numpy as np

from surrogate.arrays import Array

from ..state import Interval, Observations, Setup
from .probability import Query


def all_are_run(setup: Setup, observations: Observations) -> bool:
    laws = setup.space.marginals
    count = math.prod(len(law.atoms.values) if law.atoms else math.inf for law in laws)
    if count > len(observations.x) or setup.noise or setup.random:
        return False
    return bool(np.count_nonzero(_masses(setup, np.unique(observations.x, axis=0))) == count)


def summed(setup: Setup, query: Query, observations: Observations) -> Interval:
    """For independent inputs. The two ends differ by the points at which the solver crashes."""
    crashed = observations.crashed
    order = np.argsort(crashed, kind="stable")  # so that a point counts by a run that worked, if it has one
    x, first = np.unique(observations.x[order], axis=0, return_index=True)
    masses, rows = _masses(setup, x), order[first]
    low = min(1.0, float(masses @ query.happened(observations)[rows]))
    return low, min(1.0, low + (0.0 if query.counts_crashes else float(masses @ crashed[rows])))


def _masses(setup: Setup, x: Array) -> Array:
    return np.exp(sum(law.log_density(x[:, j]) for j, law in enumerate(setup.space.marginals)))
