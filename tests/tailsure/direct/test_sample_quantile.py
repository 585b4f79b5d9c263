import numpy as np
import pytest
from scipy import stats

import tailsure as ts
from strategies.samplers.methods import QUANTILE_METHODS

PROBLEM = ts.Problem({name: stats.expon() for name in "abc"}, ts.Above(1))
TOTAL = stats.gamma(3)


def total(x):
    return x.sum(axis=1)


def holds(result):
    return result.interval[0] <= TOTAL.ppf(result.level) <= result.interval[1]


@pytest.mark.parametrize("method", sorted(set(QUANTILE_METHODS) - {"MC", "IS-scaled", "iCEred"}))
@pytest.mark.parametrize("level", [1e-5, 0.5, 1 - 1e-5])
def test_both_tails_and_the_middle(method, level):
    result = ts.sample_quantile(PROBLEM, total, level, method=method, budget=20_000, vectorized=True)
    assert result.converged
    assert result.calls <= 20_000
    assert abs(result.value - TOTAL.ppf(level)) < result.interval[1] - result.interval[0]
    assert float(result) == pytest.approx(TOTAL.ppf(level), rel=0.2 if level < 0.5 else 0.05)


@pytest.mark.slow
@pytest.mark.parametrize(("method", "level"), [("splitting", 1 - 1e-6), ("iCE-m*", 1 - 1e-6), ("MC", 0.99)])
def test_intervals_cover(method, level):
    results = [
        ts.sample_quantile(PROBLEM, total, level, method=method, budget=4000, seed=seed, vectorized=True)
        for seed in range(60)
    ]
    assert sum(map(holds, results)) >= 52


@pytest.mark.parametrize(("method", "budget"), [("MC", 5000), ("splitting", 100), ("IS", 30), ("CE", 1)])
def test_too_small_a_budget_gives_no_number(method, budget):
    result = ts.sample_quantile(PROBLEM, total, 1 - 1e-7, method=method, budget=budget, vectorized=True)
    assert np.isnan(result.value)
    assert not result.converged
    assert result.calls <= budget


def test_failed_runs_in_the_tail_leave_it_unbounded():
    def simulator(x):
        return np.where(x[:, 0] > 5, np.nan, total(x))

    result = ts.sample_quantile(PROBLEM, simulator, 1 - 1e-4, vectorized=True)
    assert result.interval[1] == np.inf
    assert not result.converged


def test_one_of_several_outputs():
    problem = ts.Problem(PROBLEM.inputs, {"first": ts.Above(1), "total": ts.Below(0)})

    def simulator(x):
        return x[:, 0], total(x)

    result = ts.sample_quantile(problem, simulator, 0.999, output="total", method="IS", vectorized=True)
    assert result.value == pytest.approx(TOTAL.ppf(0.999), rel=0.02)
    with pytest.raises(ValueError, match="output="):
        ts.sample_quantile(problem, simulator, 0.999)


@pytest.mark.parametrize("level", [0, 1, 99.9, "high", np.nan])
def test_a_bad_level_is_named(level):
    with pytest.raises(ValueError, match="level is"):
        ts.sample_quantile(PROBLEM, total, level)
