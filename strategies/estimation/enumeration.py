"""p as a plain sum, once all the inputs are discrete and every possible point has been run."""

import math
from dataclasses import replace

import numpy as np

from ..state import Estimate, Observations, Setup, failing


def once_all_are_run(setup: Setup, observations: Observations, estimate: Estimate) -> Estimate:
    """`estimate`, the model's, unless the runs have left nothing to model."""
    laws = setup.space.marginals
    count = math.prod(len(law.atoms.values) if law.atoms else math.inf for law in laws)
    if count > len(observations.x) or setup.noise or setup.random:
        return estimate
    crashed = observations.crashed
    order = np.argsort(crashed, kind="stable")  # so that a point counts by a run that worked, if it has one
    x, first = np.unique(observations.x[order], axis=0, return_index=True)
    masses = np.exp(sum(law.log_density(x[:, j]) for j, law in enumerate(laws)))
    if np.count_nonzero(masses) < count:
        return estimate
    crashed, fails = crashed[order[first]], failing(setup, observations)[order[first]]
    unknown = 0.0 if setup.crash_is_failure else float(masses @ crashed)
    if not setup.space.independent:
        # The points' probabilities are then integrals, and the model's population has summed them.
        return replace(estimate, stop=estimate.stop or ("crashes" if unknown else "converged"))
    low = min(1.0, float(masses @ fails))
    p, high = low + unknown / 2, min(1.0, low + unknown)
    return replace(
        estimate,
        p=p,
        interval=(low, high),
        convex_order_interval=(low, high),
        standard_error=0.0,
        stop="converged" if unknown / 2 <= setup.rtol * min(p, 1 - p) else "crashes",
        warnings=(),  # they are all about the model
        unknown=unknown,
    )
