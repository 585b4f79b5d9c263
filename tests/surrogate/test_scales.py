"""The kernel with polynomial parts, the shifted logarithm, and the inputs' logarithms."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from surrogate import InputSpace
from surrogate.kernels import loops
from surrogate.kernels.catalogue import make_kernel
from surrogate.kernels.polynomial import PolynomialKernel
from surrogate.kriging import as_model
from surrogate.likelihood import Data, Parameters, condition, loss
from surrogate.logarithms import logarithmic
from surrogate.scaling import Scaling
from surrogate.sites import Sites
from surrogate.warping import LogWarp

X = np.random.default_rng(0).uniform(0.5, 2, (12, 2))
Y = X[:, 0] ** 2 * X[:, 1]
SLOPES = np.column_stack([2 * Y / X[:, 0], Y / X[:, 1]])
KERNEL = PolynomialKernel.around(make_kernel("matern52", 2)).with_parameters(np.array([0.2, 0.6, 0.5, -1.0]))
WARP = LogWarp(centre=2.0, width=0.3, edge=Y.min(), side=1)


def test_the_derivative_blocks_are_differences_of_the_values():
    step, sites = 1e-5 * np.eye(2), Sites.with_derivatives(X[1:2])
    moved = [KERNEL.matrix(Sites.values(X[:1] + sign * step), sites) for sign in (1, -1)]
    blocks = KERNEL.matrix(Sites.with_derivatives(X[:1]), sites)
    assert blocks[1:] == pytest.approx((moved[0] - moved[1]) / 2e-5, rel=1e-6)
    assert KERNEL.diagonal(sites) == pytest.approx(KERNEL.matrix(sites, sites).diagonal())


@pytest.mark.parametrize(("gradients", "noise"), [(None, 0.0), (SLOPES, 0.0), (None, 0.05)])
def test_the_slopes_of_the_loss_are_its_differences(gradients, noise):
    data = Data.of(Scaling.of_points(X), "constant", X, Y, gradients, noise)

    def at(vector):
        warp = replace(WARP, width=np.exp(vector[5]))
        kernel = KERNEL.with_parameters(vector[:4])
        found = loss(data, Parameters(kernel, warp, np.exp(vector[4]), 0.7 if noise else None), "reml")
        penalty, pull = kernel.penalty()
        return found.value + penalty, [
            *(found.kernel_slope + pull),
            found.slopes["nugget"],
            found.slopes["width"],
        ]

    start = np.array([*KERNEL.parameters, -4.0, -1.0])
    expected = [(at(start + step)[0] - at(start - step)[0]) / 2e-5 for step in 1e-5 * np.eye(6)]
    assert at(start)[1] == pytest.approx(expected, rel=1e-4, abs=1e-5)


@given(st.sampled_from([1, -1]), st.floats(1e-3, 1e3), st.floats(0, 1e4))
def test_the_logarithm_inverts_and_keeps_the_side_of_its_centre(side, width, beyond):
    warp, y = LogWarp(centre=5.0 + side, width=width, edge=5.0, side=side), np.array([5.0 + side * beyond])
    assert warp.invert(warp.apply(y)) == pytest.approx(y, rel=1e-9, abs=1e-8)
    assert warp.apply(y) * (y - warp.centre) >= 0
    assert np.isfinite(warp.apply(warp.pole - side))


def test_botorch_sees_the_same_model():
    model = as_model(
        condition(Data.of(Scaling.of_points(X), "constant", X, Y, SLOPES), Parameters(KERNEL, WARP)), "ab"
    )
    at = np.array([[0.7, 1.1], [2.5, 0.4]])
    posterior, (mean, sd) = model.posterior(torch.from_numpy(at)), model.predict(at)
    assert posterior.mean.detach().numpy().ravel() == pytest.approx(mean)
    assert posterior.variance.detach().numpy().ravel() == pytest.approx(sd**2, rel=1e-4)


def test_distances_by_a_matrix_product_are_the_direct_ones():
    points, kernel = np.random.default_rng(0).normal(0, 2, (30, 40)), make_kernel("matern32", 40)
    direct = loops.value_matrix(loops.MATERN32, points, points, kernel.lengthscales**-2.0)
    assert kernel.matrix(Sites.values(points), Sites.values(points)) == pytest.approx(direct, abs=1e-14)


def test_only_inputs_that_stay_positive_get_a_logarithm():
    space = InputSpace([stats.norm(1, 0.5), stats.lognorm(0.3), stats.uniform(0, 1), stats.uniform(2, 1)])
    scaling = logarithmic(space, Scaling.of_space(space))
    assert [stretch.axis for stretch in scaling.stretches] == [1, 3]
    scores = np.outer([-2.0, 0.0, 3.0], np.ones(4))
    assert scaling.apply(space.from_scores(scores))[:, 1] == pytest.approx(scores[:, 1], abs=0.03)
    assert np.isfinite(scaling.apply(-np.ones((1, 4)))).all()
    assert logarithmic(InputSpace([stats.norm()]), Scaling.of_space(InputSpace([stats.norm()]))) is None
