"""The likelihood of many responses with one kernel, against that of each response alone."""

from dataclasses import replace

import numpy as np
import pytest

from strategies.models.forms import default_kernel
from surrogate.likelihood import Data, Parameters, loss
from surrogate.parallel import ParallelData, parallel_loss
from surrogate.scaling import Scaling
from surrogate.warping import LogWarp, Warp


@pytest.mark.parametrize("warp", [Warp(1.0), Warp(1.0, 0.7), LogWarp(1.0, 0.5, 0.0)])
def test_the_loss_and_its_slopes_are_the_weighted_means_of_each_response_s(warp):
    rng = np.random.default_rng(0)
    x = rng.standard_normal((14, 3))
    y, shares = np.exp(np.sin(x @ rng.standard_normal((3, 4)))), np.array([0.1, 0.2, 0.3, 0.4])
    alone = [Data.of(Scaling.of_points(x), "linear", x, column) for column in y.T]
    data = ParallelData(**vars(replace(alone[0], y=y, observed=y)), shares=shares)
    parameters = Parameters(default_kernel("matern52", 3), warp, nugget=1e-3)

    found, each = parallel_loss(data, parameters), [loss(one, parameters, "reml") for one in alone]

    assert found.value == pytest.approx(shares @ [one.value for one in each])
    assert found.kernel_slope == pytest.approx(shares @ [one.kernel_slope for one in each], abs=1e-7)
    for name, slope in found.slopes.items():
        assert slope == pytest.approx(shares @ [one.slopes[name] for one in each], abs=1e-6)
