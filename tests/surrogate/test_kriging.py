import copy
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

from surrogate import Kriging, fitting
from surrogate.kernels.catalogue import KERNELS
from surrogate.trends import TRENDS


@pytest.mark.parametrize(
    "options",
    [
        *({"kernel": k} for k in KERNELS),
        *({"trend": t} for t in TRENDS[1:]),
        {"method": "ml"},
        {"method": "loo"},
    ],
    ids=str,
)
def test_a_fit_interpolates_and_predicts(wave, options):
    x, new = wave.points(30), wave.points(100, seed=1)
    model = Kriging(**options, restarts=1).fit(x, wave(x))
    mean, sd = model.predict(x)
    np.testing.assert_allclose(mean, wave(x), atol=1e-4)
    assert sd.max() < 1e-3
    mean, sd = model.predict(new)
    assert np.std(mean - wave(new)) < 0.15 * np.std(wave(new))
    assert np.mean(np.abs(mean - wave(new)) < 3 * sd) > 0.85
    assert model.q2() > 0.9


def test_lengthscales_are_anisotropic_unless_asked():
    x = np.random.default_rng(0).random((25, 2)) * [1, 3]
    y = np.sin(6 * x[:, 0]) + 0.1 * x[:, 1]
    short, long = Kriging().fit(x, y).lengthscales
    assert long > 10 * short
    first, second = Kriging(isotropic=True).fit(x, y).lengthscales
    assert first == second


def test_given_parameters_are_held_in_the_users_units(wave):
    x = wave.points(12)
    for kernel in ("matern32", "powexp"):
        model = Kriging(kernel, lengthscales=[70, 0.004], variance=3, nugget=0.02).fit(x, wave(x))
        np.testing.assert_allclose([*model.lengthscales, model.variance, model.nugget], [70, 0.004, 3, 0.02])


def test_a_nugget_is_estimated_for_noisy_data_only():
    rng = np.random.default_rng(0)
    x = rng.random(120)
    exact = np.sin(5 * x)
    assert Kriging().fit(x[:30], exact[:30]).nugget == 0
    model = Kriging().fit(x, exact + rng.normal(0, 0.1, 120))
    assert np.sqrt(model.nugget * model.variance) == pytest.approx(0.1, rel=0.2)
    assert np.std(model.predict(x)[0] - exact) < 0.04
    assert np.std(model.standardised_residuals()) == pytest.approx(1, abs=0.1)


def test_known_noise_decides_which_points_are_trusted():
    x = np.linspace(0, 1, 15)
    y, noise = np.sin(4 * x), np.zeros(15)
    y[7], noise[7] = y[7] + 2, 2.0
    np.testing.assert_allclose(Kriging().fit(x, y, noise=noise).predict(x)[0], np.sin(4 * x), atol=0.01)


def test_a_warm_start_reaches_the_same_fit_in_fewer_steps(wave, monkeypatch):
    x, calls, loss = wave.points(25), [], fitting.loss
    previous = Kriging(nugget=0).fit(x[:-1], wave(x[:-1]))
    monkeypatch.setattr(fitting, "loss", lambda *arguments: calls.append(1) or loss(*arguments))
    cold, cold_calls = Kriging(nugget=0).fit(x, wave(x)), len(calls)
    warm = Kriging(nugget=0).fit(x, wave(x), start=previous)
    np.testing.assert_allclose(warm.lengthscales, cold.lengthscales, rtol=0.01)
    assert len(calls) - cold_calls < cold_calls / 3


def test_restarts_never_hurt_and_sometimes_find_a_better_optimum():
    gains = []
    for seed in range(8):
        x = np.random.default_rng(seed).random((12, 2))
        y = np.sin(14 * x[:, 0]) + 2 * x[:, 1]
        one, many = (Kriging(method="ml", nugget=0, restarts=k).fit(x, y).log_likelihood() for k in (0, 6))
        gains.append(many - one)
    assert min(gains) > -1e-9 and max(gains) > 0.5


@pytest.mark.parametrize("with_gradients", [False, True])
def test_leave_one_out_is_a_refit_without_each_run(wave, with_gradients):
    x = wave.points(9)
    y, gradients = wave(x), wave.gradient(x)

    def fit(runs):
        model = Kriging(trend="linear", lengthscales=0.5 * wave.scale, variance=2, nugget=0)
        return model.fit(x[runs], y[runs], gradients[runs] if with_gradients else None)

    mean, sd = np.hstack([fit(np.arange(9) != k).predict(x[k]) for k in range(9)])
    model = fit(np.arange(9))
    np.testing.assert_allclose(model.leave_one_out(), [mean, sd], rtol=1e-6)
    np.testing.assert_allclose(model.standardised_residuals(), (y - mean) / sd, rtol=1e-5)
    assert model.q2() == pytest.approx(1 - np.mean((y - mean) ** 2) / y.var())


def test_sample_paths_have_the_posterior_distribution_and_pass_through_the_runs(wave):
    x, new = wave.points(8), wave.points(4, seed=1)
    model = Kriging().fit(x, wave(x))
    paths = model.sample_paths(np.vstack([x, new, new[:1]]), 20_000, seed=1)
    mean, sd = model.predict(new)
    assert np.abs(paths[:, :8] - wave(x)).max() < 1e-4
    assert np.abs(paths[:, 8] - paths[:, -1]).max() < 1e-6
    assert (np.abs(paths[:, 8:12].mean(axis=0) - mean) < 0.03 * sd).all()
    assert (np.abs(np.cov(paths[:, 8:12].T) - model.covariance(new)) < 0.04 * np.outer(sd, sd)).all()
    assert np.array_equal(model.sample_paths(new, 2, seed=3), model.sample_paths(new, 2, seed=3))


def test_a_warp_is_used_only_where_it_helps(wave):
    x, new = np.random.default_rng(0).uniform(-3, 3, (2, 30, 2))

    def steep(points):
        return 5 + np.sinh(3 * points[:, 0] - 2 * points[:, 1])

    plain, warped = (Kriging(warp=centre).fit(x, steep(x)) for centre in (None, 5))
    errors = [np.median(np.abs(model.predict(new)[0] - steep(new))) for model in (plain, warped)]
    assert errors[1] < errors[0] / 100
    assert not Kriging(warp=5).fit(x, 5 + x[:, 0] - np.sin(x[:, 1])).latent.warp.active


@settings(max_examples=15)
@given(st.integers(-30, 30), st.integers(-100, 100), st.integers(-1000, 1000))
def test_units_change_nothing(wave, input_power, output_power, offset):
    x, new, a, b = wave.points(12), wave.points(5, seed=1), 10.0**input_power, 10.0**output_power
    mean, sd = Kriging(restarts=0, nugget=0).fit(x, wave(x)).predict(new)
    other = Kriging(restarts=0, nugget=0).fit(x * [a, 1], b * (wave(x) + offset))
    other_mean, other_sd = other.predict(new * [a, 1])
    np.testing.assert_allclose([other_mean / b - offset, other_sd / b], [mean, sd], rtol=1e-3)


def test_lists_frames_and_tensors_are_accepted(wave):
    x = wave.points(10)
    expected = Kriging().fit(x, wave(x)).predict(x + 1e-3)
    for convert in (np.ndarray.tolist, pd.DataFrame, lambda array: torch.tensor(array, requires_grad=True)):
        found = Kriging().fit(convert(x), convert(wave(x))).predict(convert(x + 1e-3))
        assert np.array_equal(found, expected)


def test_named_columns_may_come_in_another_order(wave):
    x = pd.DataFrame(wave.points(10), columns=["load", "width"])
    y, gradients = wave(x.to_numpy()), pd.DataFrame(wave.gradient(x.to_numpy()), columns=x.columns)
    model = Kriging().fit(x, y, gradients[["width", "load"]])
    np.testing.assert_allclose(model.predict(x[["width", "load"]])[0], y, atol=1e-5)
    np.testing.assert_allclose(model.predict_gradient(x)[0], gradients, rtol=1e-3)


@pytest.mark.parametrize("kernel", ["matern52", "powexp"])
def test_a_model_can_be_copied_and_pickled(wave, kernel):
    x = wave.points(8)
    model = Kriging(kernel, restarts=0, nugget=0).fit(x, wave(x))
    for twin in (copy.deepcopy(model), pickle.loads(pickle.dumps(model))):
        np.testing.assert_allclose(twin.predict(x * 1.01), model.predict(x * 1.01))


def test_prediction_works_in_chunks(wave):
    x = wave.points(100)
    model = Kriging(lengthscales=wave.scale / 3, nugget=0).fit(x, wave(x))
    many = (1 + np.random.default_rng(0).random((200_000, 2))) * wave.scale
    tracemalloc.start()
    mean, sd = model.predict(many)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * len(x) * len(many) / 8  # an eighth of one whole matrix of covariances
    np.testing.assert_allclose([mean[::9999], sd[::9999]], model.predict(many[::9999]), atol=1e-9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Kriging("matern25"), "Did you mean 'matern52'"),
        (lambda: Kriging(trend="cubic"), "Unknown trend 'cubic'"),
        (lambda: Kriging(lengthscales=[1, -1]), "above 0"),
        (lambda: Kriging(nugget=-1), "nugget is -1"),
        (lambda: Kriging(lengthscales=[1, 2]).fit([0, 1], [0, 1]), "2 lengthscales for 1 inputs"),
        (lambda: Kriging().fit([0, 1], [0, np.nan]), r"y\[1\] is nan"),
        (lambda: Kriging().fit([0, 1, 2], [0, 1]), "x has 3 points"),
        (lambda: Kriging().fit([0, 1], [0, 1], noise=-1), "none of them negative"),
        (lambda: Kriging().fit([0, 1], [0, 1], [[1, 2]]), "gradients has shape"),
        (lambda: Kriging().fit(np.arange(10_001), np.arange(10_001)), "from 1 to 10000"),
        (lambda: Kriging(trend="quadratic").fit(np.eye(3), [1, 2, 3]), "10 terms"),
        (lambda: Kriging().fit(np.eye(3), [1, 2, 3]).predict([[1, 2]]), r"\(n, 3\)"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_an_unfitted_model_says_so():
    with pytest.raises(RuntimeError, match="not fitted"):
        Kriging().predict([0.0])
