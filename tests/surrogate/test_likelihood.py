from dataclasses import replace

import gpytorch
import numpy as np
import pytest
from scipy import linalg, stats

from surrogate import Kriging
from surrogate.kernels.catalogue import DIFFERENTIABLE, KERNELS, make_kernel
from surrogate.likelihood import METHODS, Data, Parameters, condition, loss
from surrogate.scaling import Scaling
from surrogate.warping import Warp


def data_of(wave, *, gradients=False, noise=0.0):
    x = wave.points(9)
    slopes = wave.gradient(x)
    slopes[2, 0] = slopes[5] = np.nan
    return Data.of(Scaling.of_points(x), "linear", x, wave(x), slopes if gradients else None, noise)


def kernel_of(name, **options):
    kernel = make_kernel(name, 2, **options)
    return kernel.with_parameters(np.linspace(0.1, 0.5, len(kernel.parameters)))


def assert_slopes_match_differences(data, parameters, method):
    def slope(change):
        return (loss(data, change(1e-5), method).value - loss(data, change(-1e-5), method).value) / 2e-5

    found, kernel, warp = loss(data, parameters, method), parameters.kernel, parameters.warp
    for axis, value in zip(np.eye(len(kernel.parameters)), found.kernel_slope, strict=True):
        expected = slope(
            lambda h, axis=axis: replace(
                parameters, kernel=kernel.with_parameters(kernel.parameters + h * axis)
            )
        )
        assert value == pytest.approx(expected, rel=1e-5, abs=1e-6)
    changes = {"nugget": lambda h: replace(parameters, nugget=parameters.nugget * np.exp(h))}
    if parameters.variance:
        changes["variance"] = lambda h: replace(parameters, variance=parameters.variance * np.exp(h))
    if warp.active:
        changes["width"] = lambda h: replace(parameters, warp=replace(warp, width=warp.width * np.exp(h)))
    for name, change in changes.items():
        assert found.slopes[name] == pytest.approx(slope(change), rel=1e-5, abs=1e-6), name


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("name", "gradients"), [*((name, False) for name in KERNELS), *((name, True) for name in DIFFERENTIABLE)]
)
def test_slopes_of_the_loss(wave, name, gradients, method):
    warped = Parameters(kernel_of(name), Warp(2.5, 0.7), nugget=0.01)
    assert_slopes_match_differences(data_of(wave, gradients=gradients), warped, method)
    noisy = Parameters(kernel_of(name, isotropic=True), Warp(2.5), nugget=0.003, variance=1.7)
    assert_slopes_match_differences(data_of(wave, gradients=gradients, noise=0.1), noisy, method)


def test_slopes_with_a_users_kernel(wave):
    kernel = (
        gpytorch.kernels.ScaleKernel(gpytorch.kernels.RQKernel(ard_num_dims=2)) + gpytorch.kernels.RBFKernel()
    )
    assert_slopes_match_differences(data_of(wave), Parameters(kernel_of(kernel), Warp(), 0.01), "reml")


@pytest.mark.parametrize("name", ["matern52", "powexp"])
def test_the_prior_is_log_normal_around_two_root_d(name, differences):
    kernel = kernel_of(name)
    slopes = differences(
        lambda v: np.array([kernel.with_parameters(v[0]).penalty()[0]]), kernel.parameters[None], 1e-6
    )
    np.testing.assert_allclose(kernel.penalty()[1], slopes[0], atol=1e-7)
    np.testing.assert_allclose(
        slopes[0, :2], np.log(kernel.lengthscales / (2 * np.sqrt(2))) / 1.5**2, rtol=1e-6
    )


def test_reml_is_the_likelihood_of_the_contrasts(wave):
    data, kernel = data_of(wave, gradients=True), kernel_of("matern52")
    contrasts = linalg.null_space(data.basis.T)
    law = stats.multivariate_normal(cov=2 * contrasts.T @ kernel.matrix(data.sites, data.sites) @ contrasts)
    constant = np.linalg.slogdet(data.basis.T @ data.basis)[1] / 2
    found = loss(data, Parameters(kernel, Warp(), variance=2), "reml").value
    assert found == pytest.approx(constant - law.logpdf(data.observed @ contrasts))


def test_the_leave_one_out_loss_is_the_log_density_of_each_value(wave):
    data, parameters = data_of(wave), Parameters(kernel_of("matern32"), Warp(), 0.01, 2.0)
    expected = -stats.norm(*condition(data, parameters).leave_one_out()).logpdf(data.y).sum()
    assert loss(data, parameters, "loo").value == pytest.approx(expected)


@pytest.mark.parametrize("method", METHODS)
def test_each_method_recovers_the_parameters_of_a_simulated_process(method):
    rng = np.random.default_rng(0)
    x = rng.random((150, 2))
    r = np.sqrt(3) * np.linalg.norm((x[:, None] - x) / [0.15, 0.5], axis=-1)
    y = 2 * np.linalg.cholesky((1 + r) * np.exp(-r)) @ rng.standard_normal(150)
    model = Kriging("matern32", method=method, nugget=0, restarts=1).fit(x, y)
    # Only the ratios of the variance to the cubed lengthscales can be learnt from a bounded region.
    np.testing.assert_allclose((model.variance / 4) ** (-1 / 3) * model.lengthscales, [0.15, 0.5], rtol=0.25)
