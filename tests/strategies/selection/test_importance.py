"""The pool of an importance density, for a surrogate whose estimate of p has a closed form."""

from types import SimpleNamespace as Stub

import numpy as np
import pytest
from scipy import special, stats

from strategies.events import Limit
from strategies.questions.question import failure_query
from strategies.samplers.mixture import Mixture
from strategies.selection.importance import importance_density
from strategies.state import Observations, Purpose, Setup
from surrogate import InputSpace

EVENT, BETA, SD, RUNS = Limit(0, 0.0), 5.0, 0.4, 400
SETUP = Setup(
    space=InputSpace([stats.norm()] * 4), event=EVENT, input_names=tuple("abcd"), output_names=("y",)
)
P = special.ndtr(-BETA / np.hypot(1, SD))


def densities(centre):
    """For a plane with a constant sd, when the population's proposal is at that distance on its normal."""
    model = Stub(space=SETUP.space, margins=lambda event, u: {event: (u[:, 0] - BETA) / SD})
    cover = Stub(mixture=Mixture.spheres(centre * np.eye(4)[:1]), reached=True)
    population = Stub(event=EVENT, integrals=Stub(mean=P), cover=cover)
    allowance = Stub(runnable=(model, population), unknown=None)
    found = Stub(allowance=allowance, query=failure_query(SETUP, 0.1), flipped=False, p=P)
    runs = Observations(np.zeros((RUNS, 4)), np.zeros((RUNS, 1)), None, (Purpose("told"),) * RUNS)
    return [importance_density(found, runs, np.random.default_rng(seed)) for seed in range(12)]


@pytest.mark.parametrize(("centre", "size"), [(4.3, 12_000), (8.5, 48_000)])
def test_a_pool_is_filled_again_only_if_its_proposal_misses(centre, size):
    found = densities(centre)
    assert np.median([len(one.odds) for one in found]) == size
    errors = np.array([one.estimate for one in found]) - P
    assert abs(errors.mean()) < 3 * stats.sem(errors)
    assert np.median(np.abs(errors)) < 0.02 * P
    assert (errors**2).mean() < 2 * np.mean([one.pool_variance for one in found])
