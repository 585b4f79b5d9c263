"""p from the scatter of the runs, on normal depths, for which it has a closed form."""

import numpy as np
import pytest
from scipy import special, stats

from strategies.estimation.shared_scatter import alike_at_all_depths, shared

DEPTHS = np.linspace(-8, 16, 2401)
WEIGHTS = stats.norm(6, 1.5).pdf(DEPTHS) * (DEPTHS[1] - DEPTHS[0])


def runs(seed, count=600):
    rng = np.random.default_rng(seed)
    return rng.normal(1.8, 1.3, count), rng.standard_normal(count)


@pytest.mark.parametrize(("size", "shift"), [(1, 0), (0.8, 0.3), (1.15, -0.2)])
def test_it_is_unbiased_and_holds_although_the_model_has_the_scatter_wrong(size, shift):
    p = special.ndtr((shift - 6) / np.hypot(1.5, size))
    found = [shared(DEPTHS, WEIGHTS, depths, size * z + shift) for depths, z in map(runs, range(200))]
    estimates, variances = np.transpose(found)
    assert abs(estimates.mean() - p) < 3 * stats.sem(estimates)
    assert np.mean(np.abs(np.log(estimates / p)) < 2.1 * np.sqrt(variances) / estimates) > 0.9


def test_an_error_in_the_models_slope_mostly_drops_out():
    """The runs are deeper than those that decide p, so without the trend p would be a third too low."""
    p = special.ndtr((0.1 * 3 - 1.1 * 6) / np.hypot(1.1 * 1.5, 1))
    depths, z = runs(0, 400_000)
    assert shared(DEPTHS, WEIGHTS, depths + 1.2, z - 0.1 * (depths - 1.8))[0] == pytest.approx(p, rel=0.1)


def test_scatter_that_is_alike_is_seldom_refused():
    assert np.mean([alike_at_all_depths(*runs(seed)) for seed in range(100)]) > 0.88


@pytest.mark.parametrize(
    "output",
    [
        pytest.param(lambda y: y + 0.4 * (y > 0), id="a jump at the limit"),
        pytest.param(lambda y: np.maximum(y, 3 * y), id="softening"),
        pytest.param(lambda y: np.round(2 * y) / 2 - 1e-9, id="a count"),
    ],
)
def test_an_output_that_changes_at_its_limit_is_refused(output):
    assert not any(
        alike_at_all_depths(depths, output(z - depths) + depths) for depths, z in map(runs, range(5))
    )
