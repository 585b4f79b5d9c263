import numpy as np
import pytest

from surrogate.designs import design


class Wave:
    """A smooth function of two inputs in unlike units, with its gradient."""

    scale = np.array([200.0, 0.01])

    def points(self, n, seed=0):
        return (1 + design("maximin_lhs", n, 2, seed=seed)) * self.scale

    def __call__(self, x):
        a, b = (x / self.scale).T
        return 3 + np.sin(4 * a) + a * np.cos(3 * b)

    def gradient(self, x):
        a, b = (x / self.scale).T
        return np.column_stack([4 * np.cos(4 * a) + np.cos(3 * b), -3 * a * np.sin(3 * b)]) / self.scale


@pytest.fixture(scope="session")
def wave():
    return Wave()


@pytest.fixture(scope="session")
def differences():
    """Central differences (n, d) of a function of points (n, d), with a step for each input."""

    def slopes(function, x, steps):
        moves = np.diag(steps * np.ones(x.shape[1]))
        return np.column_stack(
            [(function(x + move) - function(x - move)) / (2 * move.sum()) for move in moves]
        )

    return slopes
