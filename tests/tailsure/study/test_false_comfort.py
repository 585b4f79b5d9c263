"""Inputs on which a study was once wrong, and sure of it."""

import numpy as np
import pytest
from scipy import special

import tailsure as ts
from benchmarks import PROBLEMS

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
QUIET = {"progress": False}


def normals(count):
    return {f"x{j}": ts.Normal(mean=0, sd=1) for j in range(count)}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["thermal_runaway", "gear_bottoming"])
def test_a_late_mode_keeps_an_unsafe_design_from_being_called_safe(name):
    case = PROBLEMS[name]
    result = ts.Study(case.problem, target=case.p / 3).run(case.simulator, budget=40, **QUIET)
    assert result.meets_target is not True
    assert result.interval[0] <= case.p <= result.interval[1]


@pytest.mark.slow
def test_a_strut_that_bottoms_is_found_without_a_target():
    case = PROBLEMS["gear_bottoming"]
    result = ts.Study(case.problem, seed=11).run(case.simulator, budget=45, **QUIET)
    assert result.interval[0] <= case.p <= result.interval[1]


@pytest.mark.slow
def test_a_jump_is_not_bridged_by_pieces_that_are_sure_of_where_they_cross():
    case = PROBLEMS["water_hammer"]
    result = ts.Study(case.problem, seed=1000).run(case.simulator, budget=150, **QUIET)
    assert result.converged and result.interval[0] <= case.p <= result.interval[1]


@pytest.mark.parametrize("emptied", [lambda s: -5e7 * (s - 1), lambda s: 0.0], ids=["plunge", "zero"])
@pytest.mark.slow
def test_values_far_past_the_limit_do_not_bend_the_safe_region(emptied):
    def pressure(x):
        s = x[:4].sum() / 2
        return emptied(s) if s > 2.4 else 43 - 4 * s

    result = ts.Study(ts.Problem(normals(8), ts.Below(35)), target=0.05).run(pressure, budget=40, **QUIET)
    assert result.meets_target is True
    assert result.p == pytest.approx(special.ndtr(-2), rel=0.05)


def test_a_repeated_sentinel_is_named_once_and_raises_no_warning_of_numpy():
    x = np.random.default_rng(0).uniform(-4, 4, (40, 3))
    study = ts.Study(ts.Problem(normals(3), ts.Above(13.5)))
    study.tell(x, np.where(x[:, 1] - x[:, 2] > 3.5, 200.0, 10 + x[:, 0]))
    result = study.estimate()
    assert sum("exactly 200" in warning for warning in result.warnings) == 1
    assert result.interval[0] < 1 - special.ndtr(3.5) * special.ndtr(3.5 / np.sqrt(2)) < result.interval[1]


@pytest.mark.slow
def test_a_verification_on_a_finer_mesh_reports_the_bias():
    inputs = {
        "F": ts.Gumbel(mean=100, sd=15),
        "t": ts.Normal(mean=10, sd=0.4),
        "r": ts.LogNormal(mean=2, sd=0.3),
    }

    def stress(x, blunting):
        return 10 * x[0] / x[1] * (1 + 1 / np.sqrt(x[2] + blunting))

    study = ts.Study(ts.Problem(inputs, ts.Above(300)))
    assert study.run(lambda x: stress(x, 1), **QUIET).converged
    for seed in range(5):
        assert study.verify(lambda x: stress(x, 1), budget=20, seed=seed).agrees
        check = study.verify(lambda x: stress(x, 0), budget=20, seed=seed)
        assert not check.agrees and "above its prediction" in check.message
        assert check.details["p_with_bias"] == pytest.approx(1.19e-3, rel=0.4)  # by plain sampling


def test_told_runs_that_never_near_the_limit_say_so():
    x = np.random.default_rng(0).standard_normal((60, 2))
    study = ts.Study(ts.Problem(normals(2), ts.Above(15)))
    study.tell(x, 10 + 0.83 * x.sum(axis=1))
    result = study.estimate()
    assert result.provisional and not result.converged
    assert any("None of the 60 runs is near the limit" in warning for warning in result.warnings)
    assert "provisional 95% interval" in str(result) and "may be quoted" not in str(result)


def test_a_budget_spent_before_exploration_leaves_the_interval_provisional(tmp_path):
    study = ts.Study(ts.Problem(normals(5), ts.Above(4)))
    result = study.run(lambda x: x[0], budget=12, **QUIET)
    assert result.provisional and result.exploration < 0.9
    assert "Quote the interval" not in str(result)
    assert "provisional" in result._repr_html_()


def test_a_stochastic_simulator_that_repeats_exactly_is_reported():
    def warned(noise):
        study = ts.Study(ts.Problem(normals(2), ts.Above(3)), random=True)
        result = study.run(lambda x: x.sum() + noise(), budget=12, **QUIET)
        return any("repeats exactly" in warning for warning in result.warnings)

    assert warned(lambda: np.random.default_rng(7).normal())
    assert not warned(np.random.default_rng(7).normal)
