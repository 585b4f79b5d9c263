import numpy as np
import pytest
from scipy import integrate, special, stats

import tailsure as ts
from benchmarks import PROBLEMS

PLANE = ts.Problem({"a": ts.Normal(mean=0, sd=1), "b": ts.Normal(mean=0, sd=1)}, ts.Above(3))


def test_form_is_exact_and_cheap_on_a_plane():
    problem = ts.Problem({"R": stats.norm(200, 20), "S": stats.norm(100, 15)}, ts.Below(0))
    result = ts.sample(problem, lambda x: x[0] - x[1], method="FORM", budget=30)
    assert result.converged
    assert result.p == pytest.approx(special.ndtr(-4), rel=1e-5)
    assert result.details["beta"] == pytest.approx(4, rel=1e-5)
    assert result.details["design_points"] == pytest.approx(np.array([[136, 136]]), rel=1e-5)


def test_form_when_the_median_fails():
    result = ts.sample(PLANE, lambda x: 5 + x[0], method="FORM")
    assert result.p == pytest.approx(special.ndtr(2))
    assert result.details["beta"] == pytest.approx(-2)


@pytest.mark.parametrize("bend", [0.2, -0.05])
@pytest.mark.parametrize("gradients", [False, True])
def test_sorm_corrects_form_and_both_intervals_allow_for_the_bend(bend, gradients):
    def simulator(x):
        value = x[0] - bend * x[1] ** 2
        return (value, [1, -2 * bend * x[1]]) if gradients else value

    p = integrate.quad(lambda v: stats.norm.pdf(v) * special.ndtr(-3 - bend * v**2), -9, 9)[0]
    form, sorm = (ts.sample(PLANE, simulator, method=name, gradients=gradients) for name in ("FORM", "SORM"))
    assert form.p == pytest.approx(special.ndtr(-3), rel=1e-3)
    assert sorm.p == pytest.approx(p, rel=0.03)
    assert sorm.details["curvatures"] == pytest.approx([2 * bend], rel=0.01)
    assert form.interval[0] < p < form.interval[1]
    assert sorm.interval[0] < p < sorm.interval[1]


def test_form_does_not_vouch_for_a_boundary_far_from_flat():
    result = ts.sample(PLANE, lambda x: x[0] - 25 * x[1] ** 2, method="FORM")
    assert not result.converged
    assert result.interval[0] < result.p / 5


@pytest.mark.parametrize(("name", "count"), [("four_branch_6", 4), ("rp75", 2), ("rp33", 2)])
def test_every_design_point_is_found(name, count):
    benchmark = PROBLEMS[name]
    result = ts.sample(benchmark.problem, benchmark.simulator, method="IS", vectorized=True)
    assert len(result.details["design_points"]) == count
    assert result.p == pytest.approx(benchmark.p, rel=0.1)


def test_a_search_that_jumps_over_the_nearest_failures_is_caught():
    bump = PROBLEMS["bump_1d"]
    result = ts.sample(bump.problem, bump.simulator, method="FORM")
    assert result.interval[0] < bump.p < result.interval[1]


def test_a_step_has_no_design_point():
    def step(x):
        return np.floor(x[:, 0] + 0.5) + 0.5

    form = ts.sample(PLANE, step, method="FORM", vectorized=True)
    assert form.reason == "no_design_point"
    assert np.isnan(form.p)
    fallback = ts.sample(PLANE, step, method="IS", vectorized=True)
    assert fallback.p == pytest.approx(special.ndtr(-2.5), rel=0.1)
    assert "No design point" in fallback.warnings[0]
