"""Agreement with R's DiceKriging, and with the textbook formulas where it has no values."""

import numpy as np
import pytest
from scipy import stats

from surrogate import Kriging

KERNELS = {"gauss": "gaussian", "matern3_2": "matern32", "matern5_2": "matern52"}
CORRELATIONS = {
    "matern12": lambda r: np.exp(-r),
    "matern32": lambda r: (1 + 3**0.5 * r) * np.exp(-(3**0.5) * r),
    "matern52": lambda r: (1 + 5**0.5 * r + 5 * r**2 / 3) * np.exp(-(5**0.5) * r),
    "gaussian": lambda r: np.exp(-(r**2) / 2),
}
BASES = {
    "constant": lambda x: [],
    "linear": lambda x: [x],
    "quadratic": lambda x: [x, x**2, x.prod(axis=1)],
    "trigonometric": lambda x: [np.cos(2 * np.pi * x), np.sin(2 * np.pi * x)],
}


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-6 * np.abs(expected).max())


@pytest.mark.parametrize(("name", "number"), [*(("d1", k) for k in range(6)), ("d2", 0), ("d2", 1)])
def test_means_covariances_and_leave_one_out(kriginv, name, number):
    data = kriginv["datasets"][name]
    case = data["cases"][number]
    model = Kriging(
        KERNELS[case["covtype"]], trend=case["trend"], lengthscales=case["theta"], variance=case["sigma2"]
    ).fit(data["X"], data["y"])
    found = [*model.predict(data["X_test"]), model.covariance(data["X_test"]), *model.leave_one_out()]
    for value, key in zip(found, ["mean", "sd", "cov", "loo_mean", "loo_sd"], strict=True):
        assert_close(value, case[key])
    assert_close(model.covariance(data["X_test"][:3], data["X_test"]), case["cov"][:3])


@pytest.mark.parametrize("name", ["d1", "d2"])
def test_the_maximum_likelihood_optimum(kriginv, name):
    data = kriginv["datasets"][name]
    best = data["mle"]
    model = Kriging(KERNELS[best["covtype"]], method="ml").fit(data["X"], data["y"])
    assert model.log_likelihood() == pytest.approx(best["loglik"], abs=1e-6)
    np.testing.assert_allclose(model.lengthscales, best["theta"], rtol=1e-4)
    assert model.variance == pytest.approx(best["sigma2"], rel=1e-4)
    assert model.nugget == 0


@pytest.mark.parametrize("trend", BASES)
@pytest.mark.parametrize("kernel", CORRELATIONS)
def test_every_kernel_and_trend_with_a_nugget_and_noise(kernel, trend):
    rng = np.random.default_rng(0)
    x, new, y, noise = rng.random((14, 2)), rng.random((5, 2)), rng.normal(size=14), rng.random(14) / 5
    lengthscales = np.array([0.3, 0.6])

    def prior(a, b):
        return 2 * CORRELATIONS[kernel](np.linalg.norm((a[:, None] - b) / lengthscales, axis=-1))

    def basis(points):
        return np.column_stack([np.ones(len(points)), *BASES[trend](points)])

    observed, f = prior(x, x) + np.diag(2 * 0.01 + noise**2), basis(x)
    cross = np.vstack([prior(x, new), basis(new).T])
    weights = np.linalg.solve(np.block([[observed, f], [f.T, np.zeros((f.shape[1],) * 2)]]), cross)
    model = Kriging(kernel, trend=trend, lengthscales=lengthscales, variance=2, nugget=0.01, bounds=(0, 1))
    model.fit(x, y, noise=noise)
    assert_close(model.predict(new)[0], y @ weights[:14])
    assert_close(model.covariance(new), prior(new, new) - cross.T @ weights)
    whitened = np.linalg.solve(observed, f)
    fitted = f @ np.linalg.solve(f.T @ whitened, whitened.T @ y)
    assert model.log_likelihood() == pytest.approx(stats.multivariate_normal(fitted, observed).logpdf(y))
