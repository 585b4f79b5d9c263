from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats

import tailsure as ts

BERNARD = ts.Problem({"x": ts.TruncatedNormal(mean=0.2, sd=0.2, low=0, high=1)}, ts.Above(1.3))
UNIT = ts.Uniform(low=0, high=1)
TRIANGLE = ts.Problem({"a": UNIT, "b": UNIT}, ts.Above(1.8))  # a + b fails with probability 0.02


def bernard(x):
    """Bernard 2019, 4.3.4."""
    return 0.8 * x[0] - 0.3 + np.exp(-11.534 * x[0] ** 1.95) + np.exp(-2 * (x[0] - 0.9) ** 2)


def exact_bernard():
    return BERNARD.inputs["x"].sf(optimize.brentq(lambda x: bernard([x]) - 1.3, 0.5, 1, xtol=1e-15))


def holds(result, p):
    return result.interval[0] <= p <= result.interval[1]


def test_bernards_table_4_1():
    calls = []
    result = ts.lipschitz_bounds(
        BERNARD, lambda x: calls.append(x[0]) or bernard(x), constant=1.61, budget=41
    )
    assert result.calls == len(calls) == 41 and result.converged and result.method == "lipschitz"
    assert holds(result, exact_bernard())
    assert result.interval == pytest.approx((2.0809e-3, 2.0809e-3), abs=1e-7)
    assert calls[:4] == [1 / 2, 1 / 4, 3 / 4, 5 / 8]
    assert np.array_equal(result.details["x"][:, 0], calls)
    _, _, lower, upper = np.transpose(result.history)
    assert len(lower) == 41 and (np.diff(lower) >= 0).all() and (np.diff(upper) <= 1e-15).all()


def test_it_stops_at_the_limit_of_rounding_with_bounds_that_still_hold():
    result = ts.lipschitz_bounds(BERNARD, bernard, constant=1.61, budget=5000)
    assert result.calls < 200 and holds(result, exact_bernard()) and np.ptp(result.interval) < 1e-12


@settings(max_examples=30)
@given(st.integers(1, 3), st.integers(0, 10**6), st.sampled_from(["euclidean", "max", "each"]), st.booleans())
@pytest.mark.slow
def test_the_bounds_enclose_p_for_random_functions(d, seed, norm, above):
    rng = np.random.default_rng(seed)
    laws = [
        stats.beta(*rng.uniform(0.7, 4, 2), loc=rng.normal(), scale=rng.uniform(0.5, 3)) for _ in range(d)
    ]
    frequencies, phases, sizes = rng.normal(0, 1.5, (3, d)), rng.uniform(0, 6, 3), rng.random(3)

    def function(x):
        return np.abs(np.sin(x @ frequencies.T + phases)) @ sizes

    values = function(np.column_stack([law.rvs(40_000, random_state=rng) for law in laws]))
    threshold = np.quantile(values, rng.uniform(0.02, 0.98))
    p = np.mean((values > threshold) == above)
    each = sizes @ np.abs(frequencies)
    constant = {"euclidean": sizes @ np.linalg.norm(frequencies, axis=1), "max": each.sum(), "each": each}[
        norm
    ]
    problem = ts.Problem(dict(zip("abc", laws, strict=False)), (ts.Above if above else ts.Below)(threshold))
    result = ts.lipschitz_bounds(
        problem, function, constant=constant, norm="max" if norm == "max" else "euclidean", budget=100 * d
    )
    assert result.reason != "contradicted"
    error = 4 * np.sqrt(p * (1 - p) / len(values))
    assert result.interval[0] - error <= p <= result.interval[1] + error


def test_each_way_of_giving_the_constant_at_its_very_limit():
    forms = [
        {"constant": 2**0.5},
        {"constant": 2, "norm": "max"},
        {"constant": [1, 1]},
        {"constant": {"b": 1, "a": 1}},
    ]
    for form in forms:
        result = ts.lipschitz_bounds(TRIANGLE, sum, budget=400, **form)
        assert holds(result, 0.02) and np.ptp(result.interval) < 0.002


def test_constants_for_each_input_make_units_irrelevant():
    stretched = ts.Problem(
        {"a": ts.Uniform(low=2e11, high=3e11), "b": ts.Uniform(low=0, high=1e-3), "c": UNIT}, ts.Above(3.8)
    )
    result = ts.lipschitz_bounds(
        stretched, lambda x: x @ [1e-11, 1e3, 0], constant=[1e-11, 1e3, 0], budget=400
    )
    assert holds(result, 0.02) and np.ptp(result.interval) < 0.002
    assert (result.details["x"][:, 2] == 0.5).all()


def test_the_most_probable_cell_goes_first():
    problem = ts.Problem({"x": stats.beta(5, 1)}, ts.Above(0))
    result = ts.lipschitz_bounds(problem, lambda x: 0.0, constant=1, budget=4)
    assert result.details["x"][:, 0].tolist() == [1 / 2, 3 / 4, 7 / 8, 15 / 16]
    assert result.interval == (0, 1) and not result.converged


def test_a_probability_far_in_a_tail_keeps_its_digits():
    problem = ts.Problem({"x": ts.TruncatedNormal(mean=0, sd=1, low=-12, high=12)}, ts.Above(9))
    result = ts.lipschitz_bounds(problem, sum, constant=1, budget=70)
    assert holds(result, special.ndtr(-9) - special.ndtr(-12))
    assert result.p == pytest.approx(special.ndtr(-9), rel=1e-5, abs=0)


@pytest.mark.parametrize("constant", [0.01, 0.5, 1.0])
def test_a_contradicted_constant_gives_no_bounds(constant):
    with pytest.warns(UserWarning, match="contradict the Lipschitz constant"):
        result = ts.lipschitz_bounds(BERNARD, bernard, constant=constant, budget=41)
    assert result.reason == "contradicted" and not result.converged
    assert result.interval == (0, 1) and np.isnan(result.p) and len(result.details["y"]) == result.calls


def test_a_system_that_cannot_fail_is_proved_safe():
    result = ts.lipschitz_bounds(ts.Problem({"a": UNIT}, ts.Above(5)), sum, constant=1, rtol=0.1)
    assert result.interval == (0, 0) and result.converged and result.calls == 11


def test_several_outputs_each_with_its_constant():
    failure = {"gap": ts.Outside(1, 9), "both": ts.AllOf({"u": ts.Above(0.5), "v": ts.Below(-80)})}
    constant = {"gap": [10, 0], "u": [1, 0], "v": 100}
    problem = ts.Problem({"a": UNIT, "b": UNIT}, failure)
    result = ts.lipschitz_bounds(
        problem, lambda x: [10 * x[0], x[0], -100 * x[1]], constant=constant, budget=900
    )
    assert holds(result, 0.2 + 0.4 * 0.2) and np.ptp(result.interval) < 0.04


@pytest.mark.parametrize(("rho", "limit"), [(0.8, 0.9), (-0.6, 0.97)])
def test_correlated_inputs_by_subset_simulation(rho, limit):
    correlation = [[1, rho], [rho, 1]]
    problem = ts.Problem({"a": UNIT, "b": UNIT}, ts.Above(limit), correlation=correlation)
    z = special.ndtri(limit)
    exact = special.ndtr(-z) - 2 * special.owens_t(z, np.sqrt((1 - rho) / (1 + rho)))
    result = ts.lipschitz_bounds(problem, min, constant=1, norm="max", budget=500)
    assert holds(result, exact) and result.converged and "95%" in result.message
    assert result.details["lower"][1][0] == result.interval[0]


def test_rtol_stops_early_and_batches_keep_to_the_budget():
    early = ts.lipschitz_bounds(TRIANGLE, sum, constant=[1, 1], rtol=0.2)
    assert early.converged and early.calls < 100 and np.ptp(early.interval) <= 0.4 * early.p
    options = {"constant": [1, 1], "budget": 103, "batch": 8}
    with ThreadPoolExecutor(2) as pool:
        parallel = ts.lipschitz_bounds(TRIANGLE, sum, executor=pool, **options)
    assert parallel == ts.lipschitz_bounds(TRIANGLE, lambda x: x.sum(axis=1), vectorized=True, **options)
    assert parallel.calls == 103 and holds(parallel, 0.02)


def test_failed_runs_decide_nothing():
    result = ts.lipschitz_bounds(
        TRIANGLE, lambda x: np.nan if x.min() > 0.95 else x.sum(), constant=[1, 1], budget=300
    )
    assert result.failed and "runs crashed" in result.warnings[0]
    assert holds(result, 0.02) and holds(result, 0.02 - 0.045**2)
    with pytest.raises(ValueError, match="ZeroDivisionError"):
        ts.lipschitz_bounds(TRIANGLE, lambda x: 1 / 0, constant=1)


def test_ctrl_c_returns_the_bounds_so_far():
    left = iter(range(6))

    def simulator(x):
        if next(left, None) is None:
            raise KeyboardInterrupt
        return bernard(x)

    result = ts.lipschitz_bounds(BERNARD, simulator, constant=1.61)
    assert result.reason == "interrupted"
    assert result.interval == ts.lipschitz_bounds(BERNARD, bernard, constant=1.61, budget=6).interval


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"problem": ts.Problem({"load": ts.Normal(mean=0, sd=1)}, ts.Above(1))}, "'load' ranges over"),
        ({"constant": 0}, "constant is 0"),
        ({"constant": np.inf}, "constant is inf"),
        ({"constant": [1, 2, 3]}, "one for each of"),
        ({"constant": {"a": 1}}, "no 'b'"),
        ({"norm": "taxicab"}, "Unknown norm"),
        ({"budget": 10**6}, "from 1 to 100000"),
    ],
)
def test_bad_input_is_refused_before_any_call(options, message):
    with pytest.raises(ValueError, match=message):
        ts.lipschitz_bounds(**{"problem": TRIANGLE, "simulator": pytest.fail, "constant": 1} | options)
