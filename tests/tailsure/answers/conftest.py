import numpy as np
import pytest
from scipy import stats

import tailsure as ts


@pytest.fixture(scope="session")
def told():
    """A study that was told runs spread over +-5.5 sd. A trend makes its model of a polynomial exact."""

    def study_of(simulator, failure, inputs=2, *, count=32, trend=None, options=None, **dependence):
        if isinstance(inputs, int):
            inputs = {name: ts.Normal(mean=0, sd=1) for name in "abcdef"[:inputs]}
        problem = ts.Problem(inputs, failure, **dependence)
        study = ts.Study(problem, trend=trend, warp=trend is None, **(options or {}))
        x = problem.space.from_scores(11 * stats.qmc.Halton(problem.dimension, rng=0).random(count) - 5.5)
        study.tell(x, np.array([simulator(point) for point in x]))
        return study

    return study_of
