"""A fit never ends a study."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from surrogate import Kriging
from surrogate.likelihood import METHODS

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
KERNELS = ["matern12", "matern32", "matern52", "gaussian"]


def assert_sound(model, x):
    points = np.vstack([x, 1.1 * x + 0.01])
    mean, sd = model.predict(points)
    assert np.isfinite([mean, sd]).all() and (sd >= 0).all()
    assert (model.covariance(points).diagonal() >= 0).all()
    assert np.isfinite([*model.leave_one_out(), model.standardised_residuals()]).all()
    assert np.isfinite(model.sample_paths(points[::3])).all() and np.isfinite(model.q2())


@pytest.mark.parametrize("gap", [0.0, 1e-10])
@pytest.mark.parametrize("kernel", KERNELS)
def test_repeated_and_nearly_repeated_rows(wave, kernel, gap):
    x, new = wave.points(20), wave.points(50, seed=1)
    crowded = np.vstack([x, x[:8] + gap * wave.scale, x[:2]])
    model = Kriging(kernel).fit(crowded, wave(crowded))
    assert_sound(model, crowded)
    alone = Kriging(kernel).fit(x, wave(x))
    assert np.std(model.predict(new)[0] - wave(new)) < 1.5 * np.std(alone.predict(new)[0] - wave(new))
    assert np.median(model.predict(new)[1] / alone.predict(new)[1]) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("nugget", [None, 0])
def test_repeated_rows_that_disagree_are_averaged(nugget):
    x = np.tile(np.linspace(0, 1, 8), 2)
    model = Kriging(nugget=nugget).fit(x, np.sin(3 * x) + np.repeat([-0.01, 0.01], 8))
    np.testing.assert_allclose(model.predict(x)[0], np.sin(3 * x), atol=0.01)


@pytest.mark.parametrize("value", [0.0, 0.1, -3e12])
@pytest.mark.parametrize("method", METHODS)
def test_a_constant_output(wave, method, value):
    x = wave.points(10)
    model = Kriging(method=method).fit(x, np.full(10, value))
    assert_sound(model, x)
    mean, sd = model.predict(wave.points(5, seed=1))
    np.testing.assert_allclose(mean, value)
    assert sd.max() <= 1e-9 * max(1, abs(value))


@pytest.mark.parametrize(
    ("kernel", "trend"), [("matern52", "constant"), ("gaussian", "constant"), ("matern52", "linear")]
)
def test_a_plane_after_150_points_that_crowd_on_its_threshold(kernel, trend):
    rng, normal = np.random.default_rng(0), np.array([0.6, 0.8])
    x = 2 * rng.standard_normal((150, 2))
    x[10:] += np.outer(3 - x[10:] @ normal + 0.8 ** np.arange(140) * rng.standard_normal(140), normal)
    model = Kriging(kernel, trend=trend, restarts=1).fit(x, x @ normal)
    assert_sound(model, x)
    new = 2 * rng.standard_normal((200, 2))
    assert np.array_equal(model.predict(new)[0] > 3, new @ normal > 3)
    on_the_threshold = new + np.outer(3 - new @ normal, normal)
    np.testing.assert_allclose(model.predict(on_the_threshold)[0], 3, atol=1e-3)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_inputs_of_2e11_beside_1e_3(dtype):
    x, new = (1 + 0.05 * np.random.default_rng(0).standard_normal((2, 30, 2))) * [2e11, 1e-3]

    def deflection(points):
        return 1e6 / (points[:, 0] * points[:, 1] ** 3)

    model = Kriging().fit(x.astype(dtype), deflection(x).astype(dtype))
    mean, sd = model.predict(new.astype(dtype))
    assert mean.dtype == sd.dtype == np.float64
    np.testing.assert_allclose(mean, deflection(new), rtol=5e-3)


@pytest.mark.parametrize("trend", ["constant", "linear", "quadratic", "trigonometric"])
def test_an_input_that_never_varies(trend):
    x = np.column_stack([np.linspace(0, 1, 12), np.full(12, 0.1)])
    model = Kriging(trend=trend).fit(x, np.exp(x[:, 0]))
    assert_sound(model, x)
    assert model.predict([0.5, 0.1])[0] == pytest.approx(np.exp(0.5), rel=1e-3)


@settings(max_examples=40)
@given(
    st.lists(
        st.tuples(
            st.sampled_from([0, 1e-10, 0.5, 1, 1e6]), st.integers(0, 2), st.sampled_from([0, 1, -1e-9, 1e12])
        ),
        min_size=1,
        max_size=7,
    ),
    st.sampled_from(KERNELS),
    st.sampled_from(METHODS),
    st.sampled_from([None, 0.5]),
)
@pytest.mark.slow
def test_any_small_table_gives_a_sound_model(rows, kernel, method, warp):
    table = np.array(rows, dtype=float)
    assert_sound(
        Kriging(kernel, method=method, restarts=0, warp=warp).fit(table[:, :2], table[:, 2]), table[:, :2]
    )
