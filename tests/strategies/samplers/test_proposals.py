import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from strategies.samplers import updates
from strategies.samplers.estimates import Tally, binomial
from strategies.samplers.input_proposals import Tilted
from strategies.samplers.proposals import Blend, Gaussian, Kernels
from surrogate import InputSpace

AXES = np.linalg.qr(np.random.default_rng(0).standard_normal((3, 2)))[0]
LEANING = Gaussian(np.array([1.0, 0.5, 0.0]), np.array([0.9, 1.5]), AXES)
KERNELS = Kernels(np.array([[1.0, 0, 0], [0, -1, 0.5]]), np.array([1.0, 1.2, 0.9]))
TILTED = Tilted.of(InputSpace([stats.expon(), stats.uniform(), stats.norm(3, 2)]), np.array([0.5, -2, 0.3]))


def test_weights_agree_with_scipy():
    u = np.random.default_rng(1).standard_normal((20, 3))
    covariance = np.eye(3) + AXES * (LEANING.sds**2 - 1) @ AXES.T
    leaning = stats.multivariate_normal(LEANING.mean, covariance).pdf(u)
    kernels = [stats.multivariate_normal(centre, KERNELS.bandwidths**2).pdf(u) for centre in KERNELS.centres]
    expected = stats.norm.pdf(u).prod(axis=1) / (0.3 * leaning + 0.7 * np.mean(kernels, axis=0))
    assert np.exp(Blend([LEANING, KERNELS], [0.3, 0.7]).log_weights(u)) == pytest.approx(expected)


@pytest.mark.parametrize("proposal", [LEANING, KERNELS, TILTED, Blend([LEANING, TILTED], [0.2, 0.8])])
def test_weighted_draws_follow_the_standard_law(proposal):
    u, log_weights = proposal.draw(100_000, np.random.default_rng(2))
    weights = np.exp(log_weights) / len(u)
    assert weights.sum() == pytest.approx(1, abs=0.02)
    assert weights @ (u > 1) == pytest.approx([stats.norm.sf(1)] * 3, abs=0.01)


def test_a_tilt_gives_the_textbook_laws():
    space = InputSpace([stats.expon(), stats.norm(3, 2)])
    u = Tilted.of(space, np.array([0.5, 0.3])).points(100_000, np.random.default_rng(3))
    assert space.from_normal(u).mean(axis=0) == pytest.approx([1 / (1 - 0.5), 3 + 0.3 * 4], rel=0.02)


def test_projection_keeps_the_narrow_directions():
    points = np.random.default_rng(4).standard_normal((4000, 20)) * [1, 0.1, 0.15, *[1] * 17]
    law = updates.projected(updates.Cloud(points, np.full(4000, 1 / 4000), None, np.empty((20, 0))))
    assert law.sds == pytest.approx([0.1, 0.15], rel=0.05)
    assert np.abs(law.axes[1:3]) == pytest.approx(np.eye(2), abs=0.1)


@settings(max_examples=30)
@given(st.integers(1, 500), st.data())
def test_binomial_interval_agrees_with_scipy(count, data):
    hits = data.draw(st.integers(0, count))
    expected = stats.binomtest(hits, count).proportion_ci()
    assert binomial(hits, count).interval == pytest.approx(tuple(expected), abs=1e-9)


@given(st.floats(-600, -5))
def test_a_tally_is_the_same_at_any_scale(offset):
    logs = np.random.default_rng(5).standard_normal(400)
    tally = Tally().add(logs[:100] + offset, logs[:100] > 0).add(logs[100:] + offset, logs[100:] > 0)
    values = np.exp(logs) * (logs > 0)
    assert tally.mean / np.exp(offset) == pytest.approx(values.mean())
    assert tally.relative_variance == pytest.approx(values.var() / values.mean() ** 2 / 400, rel=0.15)
