import numpy as np
import pytest
from scipy import stats

import tailsure as ts


def problem(dimension, failure=None):
    return ts.Problem({f"x{j}": ts.Normal(mean=0, sd=1) for j in range(dimension)}, failure or ts.Above(0))


def beyond(z, level):
    return np.maximum(z - level, 0)


def shortfall(level):
    """E beyond(Z, level)."""
    return stats.norm.pdf(level) - level * stats.norm.sf(level)


@pytest.mark.parametrize(
    ("dimension", "simulator", "exact"),
    [
        (40, lambda x: beyond(x.sum(axis=1) / 40**0.5, 2), shortfall(2)),
        (3, lambda x: 1e9 * beyond(x[:, 0], 5), 1e9 * shortfall(5)),
        (6, lambda x: beyond(abs(x[:, 0]), 3), 2 * shortfall(3)),
        (3, lambda x: beyond(x[:, 0], 2.5) - 5 * beyond(x[:, 1], 2.5), -4 * shortfall(2.5)),
        (1, lambda x: 100 + x[:, 0], 100),
    ],
)
def test_closed_forms_are_met_and_held(dimension, simulator, exact):
    results = [
        ts.sample_mean(problem(dimension), simulator, budget=4000, seed=seed, vectorized=True)
        for seed in range(6)
    ]
    assert all(one.converged and one.calls == 4000 for one in results)
    assert [one.value for one in results] == pytest.approx([exact] * 6, rel=0.08)
    assert sum(one.interval[0] <= exact <= one.interval[1] for one in results) >= 4


def test_a_margin_leads_the_way_to_a_very_rare_loss():
    def simulator(x):
        load = x.sum(axis=1) / 20**0.5
        return {"load": load, "loss": beyond(load, 6)}

    limits = {"load": ts.Above(6), "loss": ts.Above(0)}
    result = ts.sample_mean(problem(20, limits), simulator, output="loss", vectorized=True)
    assert result.value == pytest.approx(shortfall(6), rel=0.1)
    assert "mean of loss" in str(result)


def test_other_distributions_and_constants_one_point_at_a_time():
    case = ts.Problem({"price": 3.0, "wait": stats.expon()}, ts.Above(0))
    result = ts.sample_mean(case, lambda x: x[0] * max(x[1] - 6, 0), budget=2000)
    assert result.value == pytest.approx(3 * np.exp(-6), rel=0.1)


@pytest.mark.parametrize("budget", [1, 1000])
def test_an_output_that_is_always_0_gives_no_number(budget):
    result = ts.sample_mean(problem(2), lambda x: 0 * x[:, 0], budget=budget, vectorized=True)
    assert np.isnan(result.value) and not result.converged
    assert result.interval == (-np.inf, np.inf)


def test_failed_runs_withhold_convergence():
    result = ts.sample_mean(
        problem(2), lambda x: np.where(x[:, 1] > 2, np.nan, beyond(x[:, 0], 2)), budget=2000, vectorized=True
    )
    assert result.failed and not result.converged
    assert "count as 0" in result.warnings[0]
