"""GPyTorch's kernels in a model, and the model in BoTorch."""

import gpytorch
import numpy as np
import pytest
import torch
from botorch.acquisition import LogExpectedImprovement, PosteriorStandardDeviation, qLogExpectedImprovement
from botorch.acquisition.objective import ScalarizedPosteriorTransform
from botorch.models.model import Model
from botorch.optim import optimize_acqf
from botorch.sampling import SobolQMCNormalSampler
from gpytorch import kernels

from surrogate import Kriging
from surrogate.designs import design
from surrogate.kernels.catalogue import KERNELS, make_kernel
from surrogate.kernels.torch_modules import TorchKernel
from surrogate.sites import Sites


@pytest.mark.parametrize("name", KERNELS[:4])
def test_the_compiled_kernels_are_gpytorchs(name):
    held, points = np.array([0.5, 2.0]), np.random.default_rng(0).normal(0, 3, (30, 2))
    sites = Sites.values(np.vstack([points, points[:3] + 1e-9, [[1e4, 0]]]))
    expected = TorchKernel.create(name, 2, held=held).matrix(sites, sites)
    np.testing.assert_allclose(
        make_kernel(name, 2, held=held).matrix(sites, sites), expected, rtol=1e-12, atol=1e-250
    )


def test_the_power_exponential_formula():
    kernel = make_kernel("powexp", 2, held=np.array([0.5, 2.0]))
    found = kernel.matrix(Sites.values(np.zeros((1, 2))), Sites.values(np.array([[0.3, -1.0]])))
    power = kernel.module.power.item()
    assert found.item() == pytest.approx(np.exp(-(0.6**power) - 0.5**power))


def test_a_users_matern_reaches_the_same_optimum_as_ours(wave):
    x = wave.points(15)
    own = kernels.MaternKernel(nu=2.5, ard_num_dims=2)
    theirs, ours = (Kriging(k, method="ml", nugget=0, restarts=1).fit(x, wave(x)) for k in (own, "matern52"))
    np.testing.assert_allclose(theirs.lengthscales, ours.lengthscales, rtol=1e-3)
    assert (
        own.raw_lengthscale.dtype == torch.float32 and not own.raw_lengthscale.any()
    )  # it is left as it was


@pytest.mark.parametrize(
    "make",
    [
        lambda: kernels.ScaleKernel(kernels.RBFKernel(ard_num_dims=2)),
        lambda: kernels.RQKernel(lengthscale_prior=gpytorch.priors.GammaPrior(3.0, 1.0)),
        lambda: kernels.MaternKernel(nu=1.5) + kernels.LinearKernel(),
        lambda: kernels.RBFKernel(active_dims=[0]) * kernels.MaternKernel(active_dims=[1]),
        lambda: kernels.RBFKernel(lengthscale_constraint=gpytorch.constraints.Interval(0.5, 3.0)),
        lambda: kernels.PolynomialKernel(power=5),
    ],
)
def test_a_users_own_kernel(wave, make):
    x, new = wave.points(30), wave.points(40, seed=1)
    model = Kriging(make(), restarts=0, nugget=0).fit(x, wave(x))
    mean, sd = model.predict(new)
    assert np.std(mean - wave(new)) < 0.1 * np.std(wave(new))
    np.testing.assert_allclose(model.posterior(torch.tensor(new)).mean[:, 0].detach(), mean, atol=1e-5)
    np.testing.assert_allclose(model.covariance(new, new[:5]).diagonal(), sd[:5] ** 2, rtol=1e-3, atol=1e-9)


def test_a_frozen_parameter_is_in_the_users_units():
    kernel = kernels.PeriodicKernel().double()
    kernel.period_length = torch.tensor(7.0, dtype=torch.float64)
    kernel.raw_period_length.requires_grad_(False)
    x = np.linspace(0, 6.5, 12)
    model = Kriging(kernel, restarts=0, nugget=0).fit(x, np.sin(2 * np.pi * x / 7))
    assert model.predict([701.0])[0] == pytest.approx(np.sin(2 * np.pi / 7), abs=1e-3)


def test_a_kernel_that_does_not_fit_is_refused():
    with pytest.raises(ValueError, match="ard_num_dims=3"):
        Kriging(kernels.RBFKernel(ard_num_dims=3)).fit(np.eye(2), [0, 1])
    with pytest.raises(ValueError, match="RQKernel"):
        Kriging(kernels.RQKernel()).fit([0, 1], [0, 1], [1, 1])


@pytest.mark.parametrize(
    ("options", "with_gradients"),
    [
        ({"kernel": "matern12", "trend": "quadratic"}, False),
        ({"kernel": "powexp", "nugget": 0.01}, False),
        ({"kernel": "matern32", "trend": "trigonometric"}, True),
        ({"kernel": "matern52", "warp": 0}, True),
        ({"trend": lambda x: np.column_stack([np.ones(len(x)), np.log(x[:, 0])])}, False),
    ],
)
def test_the_botorch_posterior_is_the_models_and_is_differentiable(
    wave, differences, options, with_gradients
):
    def function(points):
        return np.sinh(3 * wave(points) - 9) if "warp" in options else wave(points)

    x, new = wave.points(10), wave.points(6, seed=1)
    gradients = differences(function, x, 1e-6 * wave.scale) if with_gradients else None
    model = Kriging(**{"nugget": 0, "restarts": 0} | options).fit(x, function(x), gradients)
    points = torch.tensor(new.reshape(2, 3, 2), requires_grad=True)
    posterior = model.posterior(points)
    assert isinstance(model, Model) and posterior.mean.shape == (2, 3, 1)
    np.testing.assert_allclose(posterior.mean.detach().ravel(), model.predict(new)[0], rtol=1e-7)
    covariance = posterior.distribution.covariance_matrix[1].detach()
    np.testing.assert_allclose(covariance, model.covariance(new[3:]), atol=1e-7 * covariance.max().item())
    (posterior.mean + posterior.variance.sqrt()).sum().backward()
    expected = differences(lambda at: sum(model.predict(at)), new, 1e-5 * wave.scale)
    np.testing.assert_allclose(points.grad.reshape(6, 2), expected, rtol=1e-3)


def test_noise_transforms_and_samples_at_the_runs(wave):
    x = wave.points(8)
    model, at = Kriging(variance=2, nugget=0.1).fit(x, wave(x)), torch.tensor(x)
    np.testing.assert_allclose(
        model.posterior(at, observation_noise=True).variance - model.posterior(at).variance, 0.2
    )
    flip = ScalarizedPosteriorTransform(torch.tensor([-1.0], dtype=torch.float64))
    np.testing.assert_allclose(model.posterior(at, posterior_transform=flip).mean, -model.posterior(at).mean)
    draws = Kriging().fit(x, wave(x)).posterior(at).rsample(torch.Size([3]))
    np.testing.assert_allclose(draws[..., 0], np.tile(wave(x), (3, 1)), atol=1e-3)


@pytest.mark.parametrize("q", [1, 2])
def test_botorch_finds_the_maximum(q):
    x = design("maximin_lhs", 14, 2)
    y = -np.square(x - [0.3, 0.6]).sum(axis=1)
    model, sampler = Kriging().fit(x, y), SobolQMCNormalSampler(torch.Size([32]), seed=0)
    gain = (
        LogExpectedImprovement(model, y.max()) if q == 1 else qLogExpectedImprovement(model, y.max(), sampler)
    )
    bounds = torch.tensor([[0.0, 0.0], [1.0, 1.0]], dtype=torch.float64)
    with torch.random.fork_rng():
        torch.manual_seed(0)
        best, _ = optimize_acqf(gain, bounds, q=q, num_restarts=2, raw_samples=64, options={"maxiter": 30})
    assert np.abs(best.numpy() - [0.3, 0.6]).max(axis=1).min() < 0.03
    assert PosteriorStandardDeviation(model)(best[:, None].float()).shape == (q,)


def test_no_global_setting_changes(wave):
    def settings():
        return torch.get_default_dtype(), torch.get_num_threads(), torch.get_rng_state().tolist()

    x, before = wave.points(8), settings()
    with torch.no_grad():
        Kriging("powexp", restarts=0, nugget=0).fit(x, wave(x)).posterior(torch.tensor(x))
    assert settings() == before


def test_lists_of_tensors_with_gradients_and_bfloat16_are_data_like_any_other():
    x = torch.arange(4, dtype=torch.bfloat16)
    y = [torch.tensor(value, requires_grad=True) for value in (0.0, 1.0, 4.0, 9.0)]
    assert Kriging().fit(x, y).predict(x)[0] == pytest.approx([0, 1, 4, 9], abs=1e-3)
