import gpytorch
import numpy as np
import pytest
import torch

from surrogate import Kriging
from surrogate.kernels.catalogue import DIFFERENTIABLE, make_kernel
from surrogate.sites import Sites
from surrogate.trends import TRENDS

pytestmark = pytest.mark.filterwarnings("error:The gradients")
LENGTHSCALES = np.array([0.7, 1.3, 2.1])


def correlation(name, a, b):
    r = ((a - b) / torch.tensor(LENGTHSCALES)).norm()
    if name == "matern32":
        return (1 + 3**0.5 * r) * torch.exp(-(3**0.5) * r)
    return (
        (1 + 5**0.5 * r + 5 * r**2 / 3) * torch.exp(-(5**0.5) * r)
        if name == "matern52"
        else torch.exp(-(r**2) / 2)
    )


@pytest.mark.parametrize("name", DIFFERENTIABLE)
def test_covariance_blocks_agree_with_autograd(name):
    def block(a, b):
        def function(both):
            return correlation(name, both[:3], both[3:])

        both = torch.tensor([*a, *b])
        first, second = (
            d(function, both).numpy()
            for d in (torch.autograd.functional.jacobian, torch.autograd.functional.hessian)
        )
        return np.block([[function(both).item(), first[3:]], [first[:3, None], second[:3, 3:]]])

    left, right = np.random.default_rng(0).standard_normal((2, 3, 3))
    kernel = make_kernel(name, 3, held=LENGTHSCALES)
    found = kernel.matrix(Sites.with_derivatives(left), Sites.with_derivatives(right))
    np.testing.assert_allclose(found, np.block([[block(a, b) for b in right] for a in left]), atol=1e-13)
    # Autograd is undefined at a distance of 0, so take the limit.
    one = Sites.with_derivatives(left[:1])
    np.testing.assert_allclose(kernel.matrix(one, one), block(left[0], left[0] + 1e-7), atol=1e-5)
    np.testing.assert_allclose(kernel.diagonal(one), kernel.matrix(one, one).diagonal())


@pytest.mark.parametrize("trend", TRENDS)
@pytest.mark.parametrize("name", DIFFERENTIABLE)
def test_gradients_are_interpolated_and_predicted(wave, differences, name, trend):
    x, new = wave.points(8), wave.points(6, seed=1)
    model = Kriging(name, trend=trend, restarts=0, nugget=0).fit(x, wave(x), wave.gradient(x))
    np.testing.assert_allclose(model.predict(x)[0], wave(x), atol=1e-5)
    np.testing.assert_allclose(
        model.predict_gradient(x)[0] * wave.scale, wave.gradient(x) * wave.scale, atol=1e-4
    )
    expected = differences(lambda points: model.predict(points)[0], new, 1e-4 * wave.scale)
    np.testing.assert_allclose(model.predict_gradient(new)[0] * wave.scale, expected * wave.scale, atol=1e-5)


@pytest.mark.parametrize("name", DIFFERENTIABLE)
def test_the_sd_of_a_gradient_is_that_of_a_difference_quotient(wave, name):
    x, new = wave.points(8), wave.points(1, seed=1)
    model = Kriging(name, trend="linear", lengthscales=0.3 * wave.scale).fit(x, wave(x))
    for axis, step in enumerate(np.diag(1e-4 * wave.scale)):
        quotient = np.array([1, -1]) / (2 * step[axis])
        variance = quotient @ model.covariance(np.vstack([new + step, new - step])) @ quotient
        assert model.predict_gradient(new)[1][0, axis] == pytest.approx(np.sqrt(variance), rel=2e-3)


@pytest.mark.parametrize("trend", TRENDS)
@pytest.mark.parametrize("name", DIFFERENTIABLE)
def test_gradients_with_a_warp(differences, name, trend):
    x, new = np.random.default_rng(0).uniform(-1, 1, (2, 10, 2))

    def steep(points):
        return np.sinh(6 * np.sin(points[:, 0]) + 3 * np.sin(points[:, 1]))

    gradients = differences(steep, x, 1e-6)
    model = Kriging(name, trend=trend, warp=0, restarts=0, nugget=0).fit(x, steep(x), gradients)
    assert model.latent.warp.active
    np.testing.assert_allclose(model.predict_gradient(x)[0], gradients, rtol=1e-3)
    expected = differences(lambda points: model.predict(points)[0], new, 1e-4)
    np.testing.assert_allclose(model.predict_gradient(new)[0], expected, rtol=1e-3)


def test_gradients_make_predictions_much_better(wave):
    x, new = wave.points(10), wave.points(100, seed=1)
    without, with_them = (
        Kriging().fit(x, wave(x), slopes).predict(new) for slopes in (None, wave.gradient(x))
    )
    assert np.std(with_them[0] - wave(new)) < np.std(without[0] - wave(new)) / 2
    assert np.mean(np.abs(with_them[0] - wave(new)) < 3 * with_them[1]) > 0.95


def test_one_input_with_flat_arrays():
    x, new = np.linspace(0, 6, 6), np.linspace(0, 6, 50)
    model = Kriging().fit(x, np.sin(x), np.cos(x))
    np.testing.assert_allclose(model.predict(new)[0], np.sin(new), atol=0.01)
    np.testing.assert_allclose(model.predict_gradient(new)[0][:, 0], np.cos(new), atol=0.03)


def test_a_single_run_gives_its_tangent():
    model = Kriging().fit([[1.0, 2.0]], [3.0], [[0.5, -1.0]])
    assert model.predict([1.01, 2.02])[0] == pytest.approx(2.985, abs=1e-4)


def test_missing_derivatives_are_left_out(wave):
    x, new = wave.points(10), wave.points(5, seed=1)
    some = wave.gradient(x)
    some[:4, 0] = some[3:6, 1] = np.nan
    known = np.isfinite(some)
    mean, sd = (part * wave.scale for part in Kriging().fit(x, wave(x), some).predict_gradient(x))
    np.testing.assert_allclose(mean[known], (some * wave.scale)[known], atol=1e-4)
    assert sd[~known].min() > 100 * sd[known].max()
    none = Kriging().fit(x, wave(x), np.full(x.shape, np.nan))
    np.testing.assert_allclose(none.predict(new), Kriging().fit(x, wave(x)).predict(new))


@pytest.mark.parametrize("gap", [0.0, 1e-10, 1e-5])
@pytest.mark.parametrize("name", DIFFERENTIABLE)
def test_close_points(wave, name, gap):
    x, new = wave.points(12), wave.points(50, seed=1)
    alone, crowded = (
        Kriging(name, restarts=0).fit(runs, wave(runs), wave.gradient(runs)).predict(new)
        for runs in (x, np.vstack([x, x[:4] + gap * wave.scale]))
    )
    assert np.std(crowded[0] - wave(new)) < 2 * np.std(alone[0] - wave(new))
    assert np.mean(np.abs(crowded[0] - wave(new)) < 3 * crowded[1]) > 0.9


def test_past_800_rows_whatever_gpytorchs_settings(wave):
    x, new = wave.points(280), wave.points(20, seed=1)
    with gpytorch.settings.max_cholesky_size(10):
        model = Kriging(lengthscales=wave.scale, nugget=0).fit(x, wave(x), wave.gradient(x))
        assert len(model.latent.sites) == 840
        np.testing.assert_allclose(model.predict(new)[0], wave(new), atol=1e-4)
        np.testing.assert_allclose(model.posterior(torch.tensor(new)).mean[:, 0], wave(new), atol=1e-4)


@pytest.mark.parametrize("name", ["matern12", "powexp"])
def test_a_rough_kernel_is_refused_by_name(name):
    with pytest.raises(ValueError, match=f"'{name}' is too rough"):
        Kriging(name).fit([0, 1], [0, 1], [1, 1])
    with pytest.raises(ValueError, match=f"'{name}' is too rough"):
        Kriging(name, restarts=0, nugget=0).fit([0, 1], [0, 1]).predict_gradient([0.5])
