import numpy as np
import pytest
from scipy import stats

from surrogate.designs import design, maximin_distance, metropolis_step, minimax_distance


def log_density(x):
    """x1 is exponential, and x2 is normal around it."""
    return np.where(x[:, 0] > 0, -x[:, 0] - 2 * (x[:, 1] - x[:, 0]) ** 2, -np.inf)


def exact_draws(rng, count):
    first = rng.standard_exponential(count)
    return np.column_stack([first, first + 0.5 * rng.standard_normal(count)])


def distance_to_the_target(x):
    return max(
        stats.kstest(x[:, 0], "expon").statistic, stats.kstest(2 * (x[:, 1] - x[:, 0]), "norm").statistic
    )


@pytest.mark.parametrize("retry", [None, 0.3, 1.0])
def test_a_kernel_keeps_its_target_distribution(retry):
    rng = np.random.default_rng(0)
    points = start = exact_draws(rng, 50_000)
    for _ in range(20):
        points = metropolis_step(log_density, points, rng, step=0.7, retry=retry)
    assert (points != start).any(axis=1).mean() > 0.99
    assert distance_to_the_target(points) < 1.95 / np.sqrt(len(points))  # Kolmogorov's 0.1% point


@pytest.mark.parametrize("retry", [None, 0.3])
def test_chains_reach_the_target_from_one_point_outside_it(retry):
    rng, points = np.random.default_rng(1), np.full((2000, 2), -0.1)
    for _ in range(200):
        points = metropolis_step(log_density, points, rng, step=1.0, retry=retry)
    assert distance_to_the_target(points) < 1.95 / np.sqrt(len(points))


def test_delayed_rejection_moves_more_often():
    rng = np.random.default_rng(2)
    start = exact_draws(rng, 5000)
    plain, delayed = (metropolis_step(log_density, start, rng, step=3, retry=retry) for retry in (None, 0.1))
    assert (delayed != start).mean() > 3 * (plain != start).mean()


@pytest.mark.parametrize("name", ["metropolis", "delayed_rejection"])
def test_drawn_designs_fill_the_square(name):
    points, random = design(name, 20, 2), [design("random", 20, 2, seed=seed) for seed in range(30)]
    assert maximin_distance(points) > 2 * max(map(maximin_distance, random))
    assert minimax_distance(points) < min(map(minimax_distance, random))


def test_a_density_of_the_wrong_shape_is_refused():
    with pytest.raises(ValueError, match="one number a point"):
        metropolis_step(lambda x: -(x**2), np.zeros((3, 2)), np.random.default_rng(0), step=1)
