import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from strategies import ConvexOrder
from surrogate import Kriging

populations = st.lists(st.tuples(st.floats(0, 1), st.floats(0.01, 3)), min_size=1, max_size=12).map(
    lambda pairs: np.array(pairs).T
)
GRID = (np.arange(20_000) + 0.5) / 20_000


def r_n(p, weights):
    """R_n at evenly spaced values of U, sorted."""
    return np.sort((p > GRID[:, None]) @ weights)


@given(populations)
def test_the_law_is_that_of_the_definition(population):
    p, weights = population
    law, draws, total = ConvexOrder(p, weights), r_n(p, weights), weights.sum()
    assert law.mean == pytest.approx(draws.mean(), abs=1e-4 * total)
    assert law.variance == pytest.approx(draws.var(), abs=2e-4 * total**2)
    assert law.moment(3) == pytest.approx(np.mean(draws**3), abs=1e-4 * total**3)
    assert law.survival(0.3717 * total) == pytest.approx(np.mean(draws > 0.3717 * total), abs=1e-4)
    assert draws[16_338] - 1e-12 <= law.quantile(0.817) <= draws[16_342] + 1e-12
    tail_means = draws[:18_000].mean(), draws[18_000:].mean()
    assert law.quantile_bounds(0.9) == pytest.approx(tail_means, abs=1e-3 * total)
    assert law.spectral_risk(lambda t: 2 * t) == pytest.approx(np.mean(draws * 2 * GRID), abs=1e-3 * total)


@given(populations, st.floats(0.01, 0.99))
def test_the_bounds_nest(population, t):
    law = ConvexOrder(*population)
    low, high = law.quantile_bounds(t)
    for outer_low, outer_high in (law.markov_bounds(t), law.chebyshev_bounds(t)):
        assert outer_low - 1e-7 <= low <= law.mean + 1e-12
        assert law.mean - 1e-12 <= high <= outer_high + 1e-7
    assert (
        np.ptp(law.interval(beta="shortest")) <= min(np.ptp(law.interval(beta=b)) for b in (0.2, 0.5)) + 1e-9
    )


def test_the_vorobev_set_has_the_least_deviation_for_its_weight():
    law = ConvexOrder([0.9, 0.1, 0.7, 0.3])
    assert law.vorobev_set.tolist() == [True, False, True, False]
    assert law.vorobev_level == 0.3
    assert law.vorobev_deviation == pytest.approx((0.1 + 0.1 + 0.3 + 0.3) / 4)


def test_tiny_probabilities_and_complements_keep_their_digits():
    assert ConvexOrder([1e-30], [2.0]).variance == pytest.approx(4e-30, rel=1e-12, abs=0)
    assert ConvexOrder([1.0], complements=[1e-30]).variance == pytest.approx(1e-30, rel=1e-12, abs=0)


def test_simulated_paths_are_smaller_in_convex_order():
    x, points = np.linspace(-2, 2, 5), np.linspace(-2, 2, 200)
    model = Kriging("matern32", lengthscales=0.6, variance=1.0, nugget=0).fit(x, np.sin(2 * x))
    weights = np.exp(-(points**2) / 2) / np.exp(-(points**2) / 2).sum()
    s_n = (model.sample_paths(points, 20_000, seed=1) > 0.4) @ weights
    mean, sd = model.predict(points)
    p = special.ndtr((mean - 0.4) / sd)
    law, draws = ConvexOrder(p, weights), r_n(p, weights)
    assert s_n.mean() == pytest.approx(law.mean, abs=3e-3)
    for level in np.linspace(0, 1, 21):
        assert np.maximum(s_n - level, 0).mean() <= np.maximum(draws - level, 0).mean() + 3e-3
    assert s_n.var() < 0.8 * law.variance
    low, high = law.interval(0.8)
    assert np.mean((low <= s_n) & (s_n <= high)) >= 0.8


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: ConvexOrder([0.5, 1.5]), "holds 1.5"),
        (lambda: ConvexOrder([np.nan]), "nan"),
        (lambda: ConvexOrder([]), "1 or more"),
        (lambda: ConvexOrder([0.5], [1, 1]), "one weight for each"),
        (lambda: ConvexOrder([0.5], [-1]), "holds -1"),
        (lambda: ConvexOrder([0.5], complements=[0.1]), "not 1 - probabilities"),
        (lambda: ConvexOrder([0.5]).interval(95), "level is 95"),
        (lambda: ConvexOrder([0.5]).spectral_risk(lambda t: 2 - 2 * t), "increasing"),
    ],
)
def test_bad_input_is_named(make, words):
    with pytest.raises(ValueError, match=words):
        make()
