import numpy as np
import pandas as pd
import pytest

from surrogate import InputSpace, Kriging
from surrogate.designs import design
from surrogate.gradient_warning import gradient_warning
from surrogate.inputs.laws import LogNormal
from surrogate.likelihood import Data
from surrogate.scaling import Scaling

NAMES = ["load", "width", "depth"]
SIZES = np.array([1000.0, 1.0, 0.01])

AWKWARD = {
    "plane": lambda a, b, c: a - 2 * b,
    "kinks": lambda a, b, c: np.maximum(np.abs(a), b + c),
    "waves": lambda a, b, c: a**2 + b**2 - 5 * np.cos(6 * a) - 5 * np.cos(6 * b) + c,
    "ripple": lambda a, b, c: a + 0.01 * np.sin(1000 * a) + 10 * b**2 + c,
    "cliff": lambda a, b, c: np.tanh(5 * a) + 0.1 * b,
    "exponential": lambda a, b, c: np.exp(2 * a) + b + 1e-5 * c,
    "pole": lambda a, b, c: b / (4.05 + a),
    "bump": lambda a, b, c: np.exp(-(a**2) - b**2 - c**2),
}


def smooth(a, b, c):
    return a + 0.1 * a * b - 2 * b + 0.5 * c + 0.1 * c**2 + np.sin(a / 3)


@pytest.fixture
def runs(differences):
    def make(function, n, seed=0):
        x = (8 * design("lhs", n, 3, seed=seed) - 4) * SIZES

        def simulator(points):
            return function(*(points / SIZES).T)

        return x, simulator(x), differences(simulator, x, 1e-6 * SIZES)

    return make


def warning(x, y, gradients, scaling=None):
    return gradient_warning(Data.of(scaling or Scaling.of_points(x), "constant", x, y, gradients), NAMES)


@pytest.mark.parametrize("n", [10, 200])
@pytest.mark.parametrize(
    ("slip", "cause", "culprits"),
    [
        (lambda g: -g, "sign", NAMES),
        (lambda g: g * [1, -1, 1], "sign", ["width"]),
        (lambda g: g * [-1, 1, -1], "sign", ["load", "depth"]),
        (lambda g: g * [1000, 1, 1], "unit", ["load"]),
        (lambda g: g * [1, 1, 0.1], "unit", ["depth"]),
        (lambda g: g * 2, "unit", NAMES),
        (lambda g: g * SIZES, "unit", ["load", "depth"]),
        (lambda g: g[:, [1, 0, 2]], "order", ["load", "width"]),
        (lambda g: g[:, [1, 2, 0]], "order", NAMES),
        (lambda g: g * [np.nan, -1, 1], "sign", ["width"]),
    ],
)
def test_a_slip_is_named_with_its_inputs(runs, slip, cause, culprits, n):
    x, y, gradients = runs(smooth, n)
    message = warning(x, y, slip(gradients))
    assert message.startswith("The gradients") and cause in message
    assert [name for name in NAMES if name in message] == culprits


def test_three_runs_are_enough_on_a_plane(runs):
    x, y, gradients = runs(AWKWARD["plane"], 3)
    assert "sign seems wrong for width." in warning(x, y, gradients * [1, -1, 1])


def test_a_wrong_sign_is_seen_through_kinks(runs):
    x, y, gradients = runs(AWKWARD["kinks"], 20)
    assert "sign" in warning(x, y, -gradients)


@pytest.mark.parametrize("name", AWKWARD)
def test_right_gradients_raise_no_alarm(runs, name):
    for seed, n in enumerate([1, 2, 3, 4, 5, 7, 10, 14, 20, 40]):
        x, y, gradients = runs(AWKWARD[name], n, seed)
        assert warning(x, y, gradients) is None
        gradients[np.random.default_rng(seed).random(x.shape) < 0.4] = np.nan
        assert warning(np.tile(x, (2, 1)), np.tile(y, 2), np.tile(gradients, (2, 1))) is None


def test_noise_in_values_and_gradients_raises_no_alarm(runs):
    rng = np.random.default_rng(0)
    x, y, gradients = runs(smooth, 30)
    assert warning(x, y + rng.normal(0, 0.5, 30), gradients * rng.normal(1, 0.2, x.shape)) is None


def test_inputs_on_a_stretched_scale():
    space = InputSpace([LogNormal(mean=1, sd=2)] * 3)
    x, scaling = space.from_normal(4 * design("lhs", 10, 3) - 2), Scaling.of_space(space)
    y, gradients = np.log(x) @ [1, 2, 3], [1, 2, 3] / x
    assert scaling.stretches and warning(x, y, gradients, scaling) is None
    assert "load, depth seem to be in the wrong order" in warning(x, y, gradients[:, ::-1], scaling)


def test_a_fit_warns_at_the_callers_line(runs):
    x, y, gradients = runs(smooth, 8)
    with pytest.warns(UserWarning, match=r"sign seems wrong for x2 \(column 1\)") as caught:
        Kriging(restarts=0).fit(x, y, gradients * [1, -1, 1])
    assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match="sign seems wrong for width"):
        Kriging(restarts=0).fit(pd.DataFrame(x, columns=NAMES), y, gradients * [1, -1, 1])
