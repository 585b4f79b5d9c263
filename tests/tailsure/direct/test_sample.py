from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import tailsure as ts
from strategies.samplers.methods import METHODS

ADAPTIVE = ["NAIS", "IS-shifted", "IS-tilted", *(name for name in METHODS if "CE" in name)]


def normals(count, failure, **options):
    return ts.Problem({f"x{j}": ts.Normal(mean=0, sd=1) for j in range(count)}, failure, **options)


def plane(x):
    return x.sum(axis=-1) / np.sqrt(x.shape[-1])


def plane_with_gradient(x):
    return plane(x), np.full(x.shape, 1 / np.sqrt(x.shape[-1]))


def on_plane(problem, method, **options):
    simulator = plane_with_gradient if method == "iCEred" else plane
    return ts.sample(problem, simulator, method=method, vectorized=True, **options)


def holds(result, p):
    return result.interval[0] <= p <= result.interval[1]


def near(result, p):
    """Within twice the interval, which a right method misses about once in 10,000 runs."""
    return result.converged and abs(result.p - p) <= result.interval[1] - result.interval[0]


@pytest.mark.parametrize("method", METHODS)
def test_correlated_lognormal_inputs(method):
    # log(a / b) is normal, with variance 0.04 + 0.09 - 2 * 0.5 * 0.06.
    inputs = {"a": stats.lognorm(0.2), "b": stats.lognorm(0.3)}
    problem = ts.Problem(inputs, ts.Below(0.5), correlation=[[1, 0.5], [0.5, 1]])

    def ratio(x):
        value = x[:, 0] / x[:, 1]
        return (value, value[:, None] / x * [1, -1]) if method == "iCEred" else value

    result = ts.sample(problem, ratio, method=method, budget=20_000, vectorized=True)
    assert near(result, special.ndtr(np.log(0.5) / np.sqrt(0.07)))
    assert result.method == method
    assert result.history[-1] == (result.calls, result.p, *result.interval)


@pytest.mark.parametrize(
    ("method", "beta"),
    [("MC", 2), ("QMC", 2), ("splitting", 4), ("IS", 4), ("IS-scaled", 3), ("CE", 4), ("iCE-m*", 4)],
)
@pytest.mark.slow
def test_intervals_cover_and_standard_errors_match_the_spread(method, beta):
    problem, p = normals(4, ts.Above(beta)), special.ndtr(-beta)
    results = [on_plane(problem, method, budget=3000, seed=seed) for seed in range(100)]
    values = np.array([result.p for result in results])
    assert sum(holds(result, p) for result in results) >= 89
    assert abs(values.mean() - p) < 3.5 * values.std() / 10
    assert 0.7 < np.mean([result.standard_error for result in results]) / values.std() < 1.4


@pytest.mark.slow
@pytest.mark.parametrize("method", ADAPTIVE)
def test_adaptive_intervals_cover(method):
    problem = normals(10, ts.Above(5))
    results = [on_plane(problem, method, budget=5000, seed=seed) for seed in range(100)]
    assert sum(holds(result, special.ndtr(-5)) for result in results) >= 89


@settings(max_examples=80)
@given(st.sampled_from(METHODS), st.integers(1, 400), st.integers(1, 5), st.sampled_from([-9, -1, 0, 3, 50]))
def test_the_budget_is_kept_and_the_result_makes_sense(method, budget, dimension, threshold):
    seen = []

    def simulator(x):
        seen.append(len(x))
        return plane_with_gradient(x) if method == "iCEred" else plane(x)

    problem = normals(dimension, ts.Above(threshold))
    result = ts.sample(problem, simulator, method=method, budget=budget, vectorized=True)
    assert result.calls == sum(seen) <= budget
    assert 0 <= result.interval[0] <= result.interval[1] <= 1
    assert holds(result, result.p) or (np.isnan(result.p) and not result.converged)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [np.tanh, np.zeros_like])
def test_an_unreachable_threshold_gives_a_bound_and_no_number(method, shape):
    def simulator(x):
        return (shape(x[:, 0]), np.zeros(x.shape)) if method == "iCEred" else shape(x[:, 0])

    result = ts.sample(normals(2, ts.Above(2)), simulator, method=method, budget=2000, vectorized=True)
    assert not result.converged
    assert not result.p > 0
    assert result.interval[0] == 0 < result.interval[1]


@pytest.mark.parametrize("method", ["FORM", "IS", "splitting", "iCEd", "CE-m*", "iCE-m*", "iCEred"])
def test_300_inputs(method):
    assert near(on_plane(normals(300, ts.Above(3)), method, budget=8000), special.ndtr(-3))


@pytest.mark.parametrize("method", ["CE", "iCE", "SORM"])
def test_methods_that_cannot_afford_100_inputs_say_so(method):
    result = on_plane(normals(100, ts.Above(3)), method, budget=4000)
    assert not result.converged
    assert np.isnan(result.p)
    assert holds(result, special.ndtr(-3))


@pytest.mark.parametrize("method", ["FORM", "SORM", "IS", "splitting", "NAIS", "CE-m*", "iCE-P"])
def test_several_outputs_in_unlike_units(method):
    failure = {"a": ts.Outside(-3.5e6, 3.5e6), "both": ts.AllOf({"b": ts.Above(2e-3), "c": ts.Below(-2)})}
    result = ts.sample(
        normals(6, failure),
        lambda x: {"c": x[:, 2], "a": 1e6 * x[:, 0], "b": 1e-3 * x[:, 1]},
        method=method,
        budget=20_000,
        vectorized=True,
    )
    assert near(result, 1 - (1 - 2 * special.ndtr(-3.5)) * (1 - special.ndtr(-2) ** 2))


def test_a_mode_that_the_fit_lost_is_not_left_out_of_the_interval():
    problem, p = normals(30, ts.Above(3.5)), 2 * special.ndtr(-3.5)
    results = [
        ts.sample(problem, lambda x: abs(plane(x)), method="CEd", seed=seed, vectorized=True)
        for seed in range(12)
    ]
    assert sum(holds(result, p) for result in results) >= 10


def test_both_sides_of_a_range_are_kept_with_many_inputs():
    assert near(on_plane(normals(100, ts.Outside(-4, 4)), "iCE-m*", budget=8000), 2 * special.ndtr(-4))


@pytest.mark.parametrize("method", ["MC", "IS", "splitting", "iCE-m*"])
def test_a_likely_event(method):
    assert near(on_plane(normals(3, ts.Below(1.5)), method), special.ndtr(1.5))


def test_a_skewed_output_climbs_as_fast_as_a_linear_one():
    problem = normals(5, ts.Above(np.exp(24)))
    result = ts.sample(problem, lambda x: np.exp(4 * plane(x)), method="iCE-m*", vectorized=True)
    assert near(result, special.ndtr(-6))


def test_weights_do_not_underflow():
    result = on_plane(normals(2, ts.Above(30)), "IS", shift=30 / np.sqrt(2), budget=20_000)
    assert near(result, special.ndtr(-30))


@pytest.mark.parametrize("method", ["MC", "QMC", "FORM", "IS", "splitting", "NAIS", "iCE-m*"])
@pytest.mark.parametrize("edge", [2.0, 2.9])
def test_failed_runs_widen_the_interval(method, edge):
    def simulator(x):
        return np.where(x[:, 0] > edge, np.nan, x[:, 0])

    result = ts.sample(normals(2, ts.Above(2.5)), simulator, method=method, budget=6000, vectorized=True)
    assert result.failed > 0
    assert holds(result, special.ndtr(-2.5))
    assert f"{result.failed} of {result.calls} runs crashed" in result.warnings[-1]


def test_a_crash_may_count_as_a_failure():
    def simulator(x):
        if x[1] > 2:
            raise OSError("diverged")
        return x[0]

    result = ts.sample(normals(2, ts.Above(2)), simulator, method="iCE", budget=2000, crash_is_failure=True)
    assert near(result, 1 - special.ndtr(2) ** 2)
    assert "diverged" in result.warnings[0]


def test_a_broken_simulator_stops_early_with_its_own_message():
    calls = []
    with pytest.raises(ts.RunFailed, match="ZeroDivisionError"):
        ts.sample(normals(2, ts.Above(2)), lambda x: calls.append(x) or 1 / 0)
    assert len(calls) == 20


@pytest.mark.parametrize(
    "pool", [ThreadPoolExecutor, pytest.param(ProcessPoolExecutor, marks=pytest.mark.slow)]
)
def test_the_way_of_running_does_not_change_the_result(pool):
    problem, options = normals(1, ts.Above(3)), {"method": "iCE", "budget": 500, "seed": 3}
    alone = ts.sample(problem, np.ravel, **options)
    assert ts.sample(problem, np.ravel, vectorized=True, **options) == alone
    with pool(2) as executor:
        assert ts.sample(problem, np.ravel, executor=executor, **options) == alone
        assert ts.sample(problem, np.ravel, executor=executor, vectorized=True, **options) == alone
    assert ts.sample(problem, np.ravel, **{**options, "seed": 4}).p != alone.p


@pytest.mark.parametrize("form", [tuple, np.array, np.column_stack])
def test_vectorised_outputs_in_rows_or_columns(form):
    # Two inputs and two outputs make the finite differences a square block.
    problem = normals(2, {"a": ts.Above(3), "b": ts.Above(40)})
    result = ts.sample(problem, lambda x: form([x[:, 0] + x[:, 1], x[:, 1]]), method="FORM", vectorized=True)
    assert result.p == pytest.approx(special.ndtr(-3 / np.sqrt(2)), rel=1e-4)


def test_rtol_stops_early():
    result = on_plane(normals(2, ts.Above(4)), "IS", budget=10**6, rtol=0.1)
    assert result.converged
    assert result.calls < 10_000
    assert result.interval[1] - result.interval[0] <= 0.2 * result.p


def test_quasi_monte_carlo_beats_monte_carlo():
    quasi, plain = (on_plane(normals(2, ts.Above(1)), method, budget=16384) for method in ("QMC", "MC"))
    assert quasi.standard_error < plain.standard_error / 2


@pytest.mark.parametrize(
    "options",
    [
        {"shift": 4.0},
        {"shift": {"a": 4, "b": 4}, "scale": 1.2},
        {"scale": 2.5},
        {"tilt": [0.8, 0.8]},
        {"proposal": {"a": stats.expon(scale=6), "b": stats.expon(scale=6)}},
        {"proposal": stats.multivariate_normal([6, 6], [[25, -15], [-15, 25]])},
    ],
)
def test_a_stated_distribution_to_draw_from(options):
    problem = ts.Problem({"a": stats.expon(), "b": stats.expon()}, ts.Above(12))

    def total(x):
        assert (x >= 0).all()
        return x.sum(axis=1)

    result = ts.sample(problem, total, method="IS", vectorized=True, **options)
    assert near(result, stats.gamma(2).sf(12))
    assert not result.failed


def test_own_distribution_with_correlated_inputs():
    problem = normals(2, ts.Above(4), correlation=[[1, 0.6], [0.6, 1]])
    result = on_plane(problem, "IS", proposal=[stats.norm(3, 1.5), ts.Normal(mean=3, sd=1.5)])
    assert near(result, special.ndtr(-4 / np.sqrt(1.6)))


def test_a_distribution_that_leaves_out_part_of_the_range_is_warned_of():
    result = on_plane(normals(1, ts.Above(4)), "IS", proposal=stats.expon(4, 0.3))
    assert near(result, special.ndtr(-4))
    assert "left out" in result.warnings[0]


@pytest.mark.parametrize(("given", "name"), [("ice-M*", "iCE-m*"), ("monte_carlo", "MC"), ("ced", "CEd")])
def test_names_are_lenient(given, name):
    assert on_plane(normals(1, ts.Above(1)), given, budget=50).method == name


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "spliting"}, "Did you mean 'splitting'"),
        ({"budget": 0}, "budget is 0"),
        ({"seed": -1}, "seed is -1"),
        ({"rtol": -0.1}, "rtol is -0.1"),
        ({"executor": 4}, "executor is 4"),
        ({"method": "iCEred"}, "gradient"),
        ({"method": "iCEred", "vectorized": True}, "gradient"),
        ({"method": "MC", "shift": 1}, "shift has no meaning"),
        ({"method": "IS", "shift": [1, 2, 3]}, "one for each input"),
        ({"method": "IS", "tilt": {"x7": 1}}, "x7"),
        ({"method": "IS", "tilt": 1, "scale": 2}, "only one"),
        ({"method": "IS", "proposal": "wide"}, "proposal is 'wide'"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        ts.sample(normals(2, ts.Above(2)), plane, **options)


def test_a_simulator_that_is_not_vectorised_is_named():
    with pytest.raises(ValueError, match="vectorized=False"):
        ts.sample(normals(2, ts.Above(2)), lambda x: x[0] + x[1], vectorized=True)
