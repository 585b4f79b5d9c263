import pickle

import numpy as np
import pytest
from scipy import special, stats

import tailsure as ts
from benchmarks import FIELD_SUITE, HARD_SUITE, LATE_SUITE, PROBLEMS, SUITE, Benchmark
from benchmarks.problems.decoys import HIDDEN, KINKED, ROUGH
from benchmarks.problems.hard import HARD, MARGINS
from benchmarks.problems.held_out import HELD_OUT

OUR_OWN = HIDDEN | KINKED | ROUGH
ENGINEERING = (*FIELD_SUITE, *HARD_SUITE, *LATE_SUITE, *HELD_OUT)


def draw(benchmark, count):
    problem = benchmark.problem
    return problem.space.from_normal(np.random.default_rng(0).standard_normal((count, problem.dimension)))


def test_the_suite_is_the_first_16_problems():
    assert tuple(PROBLEMS) == (*SUITE, "sum_20", "four_branch_6_outputs", "duplexer", *ENGINEERING)
    assert (len(HARD_SUITE), len(LATE_SUITE), len(HELD_OUT)) == (11, 10, 8)
    assert len(SUITE) == len(FIELD_SUITE) == 16


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_pickled_simulator_takes_one_point_or_many(name):
    simulator, x = pickle.loads(pickle.dumps(PROBLEMS[name].simulator)), draw(PROBLEMS[name], 7)
    np.testing.assert_allclose([simulator(point) for point in x], simulator(x), rtol=1e-10)


@pytest.mark.parametrize("name", [name for name in PROBLEMS if name not in ENGINEERING])
def test_gradients_agree_with_finite_differences(name):
    benchmark, points = PROBLEMS[name], draw(PROBLEMS[name], 8)
    sd = points.std(axis=0)
    for x in points:
        value, gradient = pickle.loads(pickle.dumps(benchmark.with_gradient))(x)
        ahead, behind = (benchmark.simulator(x + sign * np.diag(1e-5 * sd)) for sign in (1, -1))
        np.testing.assert_allclose(value, benchmark.simulator(x))
        np.testing.assert_allclose(gradient * sd, (ahead - behind).T / 2e-5, rtol=1e-5, atol=1e-8)


@pytest.mark.parametrize("name", [name for name in PROBLEMS if name not in ("duplexer", *ENGINEERING)])
def test_the_reference_agrees_with_importance_sampling(name):
    benchmark, rng = PROBLEMS[name], np.random.default_rng(1)
    problem, size = benchmark.problem, 100_000

    def fails(u):
        return problem.fails(benchmark.simulator(problem.space.from_normal(u)))

    # Around the origin, or for a rare event around the likeliest failures of a wide sample.
    centres = np.zeros((1, problem.dimension))
    if benchmark.p < 1e-4:
        wide = 2.5 * rng.standard_normal((size, problem.dimension))
        failures = wide[fails(wide)]
        centres = failures[np.argsort((failures**2).sum(axis=1))[:40]]
    u = rng.choice(centres, size) + rng.standard_normal((size, problem.dimension))
    terms = (
        fails(u)
        * len(centres)
        * np.exp(-special.logsumexp(u @ centres.T - (centres**2).sum(axis=1) / 2, axis=1))
    )
    assert stats.sem(terms) < 0.15 * benchmark.p
    assert terms.mean() == pytest.approx(benchmark.p, abs=4 * stats.sem(terms))


@pytest.mark.slow
@pytest.mark.parametrize("name", [*FIELD_SUITE, *OUR_OWN])
def test_the_reference_agrees_with_a_sampler(name):
    benchmark, options = (PROBLEMS | OUR_OWN)[name], {"budget": 15_000 if name == "frame_21" else 100_000}
    if name in OUR_OWN or name == "metaballs":  # these mislead splitting too
        options = {"method": "MC", "budget": 1_000_000} if name in OUR_OWN else {"method": "IS", "scale": 3}
    found = ts.sample(benchmark.problem, benchmark.simulator, vectorized=True, **options)
    assert abs(found.p - benchmark.p) < 4 * found.standard_error < benchmark.p


@pytest.mark.parametrize("name", HARD)
def test_a_hard_problem_gives_the_least_of_its_margins(name):
    x = draw(HARD[name], 5)
    np.testing.assert_array_equal(MARGINS[name](x).min(axis=1), HARD[name].simulator(x))


def test_the_clutch_crashes_when_its_rollers_do_not_fit():
    assert np.isnan(HARD["fortini_clutch"].simulator([56, 22.86, 22.86, 101.6]))


@pytest.mark.parametrize("p", [0, 1, float("nan"), "0.1"])
def test_a_reference_must_be_a_probability(p):
    with pytest.raises(ValueError, match="reference probability"):
        Benchmark(ts.Problem({"x": ts.Normal(mean=0, sd=1)}, ts.Above(2)), sum, p)
