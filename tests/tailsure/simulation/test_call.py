import pickle

import numpy as np
import pandas as pd
import pytest

import tailsure as ts
from tailsure.simulation.call import call

X = np.array([1.0, 2.0])


@pytest.mark.parametrize("answer", [3, 3.0, np.float32(3), [3.0], np.array([[3.0]]), {"any name": 3}])
def test_one_output(plane, answer):
    outcome = call(plane, lambda x: answer, X)
    assert (outcome.y.tolist(), outcome.gradients, outcome.error) == ([3.0], None, None)


@pytest.mark.parametrize(
    "answer",
    [(3, -1), np.array([3, -1]), {"gap": -1, "other": "x", "sum": 3}, pd.Series({"gap": -1, "sum": 3})],
)
def test_several_outputs(two_outputs, answer):
    assert call(two_outputs, lambda x: answer, X).y.tolist() == [3, -1]


@pytest.mark.parametrize(
    "gradient",
    [[[1, 2], [3, 4]], {"gap": [3, 4], "sum": [1, 2]}, {"sum": {"x2": 2, "x1": 1}, "gap": (3, 4)}],
)
def test_gradients(two_outputs, gradient):
    outcome = call(two_outputs, lambda x: ((3, -1), gradient), X, gradients=True)
    assert pickle.loads(pickle.dumps(outcome)).gradients.tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize(("gradient", "kept"), [(None, [np.nan] * 2), ([np.inf, 2], [np.nan, 2])])
def test_a_missing_derivative_does_not_fail_the_run(plane, gradient, kept):
    outcome = call(plane, lambda x: (3.0, gradient), X, gradients=True)
    assert outcome.error is None
    np.testing.assert_array_equal(outcome.gradients, [kept])


@pytest.mark.parametrize(
    ("simulator", "cause"),
    [
        (lambda x: 1 / 0, "ZeroDivisionError: division by zero .*test_call.py, line"),
        (lambda x: (1, np.inf), "'gap' is inf"),
        (lambda x: np.nan, "is nan"),
        (lambda x: None, "None"),
        (lambda x: ("1", "2"), "Return a number"),
        (lambda x: (1, 2, 3), "3 numbers"),
        (lambda x: {"sum": 1}, "no 'gap'"),
        (lambda x: (1j, 1), "complex"),
    ],
)
def test_a_crashed_run_has_a_cause_and_no_number(two_outputs, simulator, cause):
    outcome = call(two_outputs, simulator, X)
    assert np.isnan(outcome.y).all()
    assert pd.Series([outcome.error]).str.contains(cause).all()


def test_a_transposed_gradient_is_refused():
    problem = ts.Problem(dict.fromkeys("abc", ts.Normal(mean=0, sd=1)), dict.fromkeys("yz", ts.Above(1)))
    outcome = call(problem, lambda x: ((1, 2), np.ones((3, 2))), np.zeros(3), gradients=True)
    assert "shape (2, 3)" in outcome.error


def test_a_forgotten_gradients_option_is_pointed_out(plane):
    assert "gradients=True" in call(plane, lambda x: (1.0, x), X).error
    assert "return the pair" in call(plane, lambda x: 1.0, X, gradients=True).error


def test_the_simulator_cannot_change_the_point(plane):
    call(plane, lambda x: x.fill(0), X)
    assert X.tolist() == [1, 2]
