"""Runs made for a question other than p."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import integrate, stats

import tailsure as ts

QUIET = {"progress": False}


def total(x):
    return x[0] + x[1]


def purposes(study):
    return study.to_frame()["purpose"].tolist()


@pytest.mark.slow
def test_a_question_is_checked_journalled_and_not_paid_for_twice(plane, tmp_path):
    study = ts.Study(plane, path=tmp_path / "study")
    table = study.exceedance([2, 6], simulator=total, **QUIET)
    assert table.attrs["converged"]
    assert table["p"].to_numpy() == pytest.approx(stats.norm.sf([2, 6], scale=2**0.5), rel=0.05)
    assert {"goal", "goal_check"} <= set(purposes(study))
    assert not study.estimate().converged  # those checks were not of p

    again = ts.Study.open(tmp_path / "study").exceedance([2, 6], simulator=pytest.fail, **QUIET)
    assert again.equals(table) and again.attrs == table.attrs
    assert not study.exceedance([2, 7]).attrs["converged"]


def test_a_spent_budget_is_a_warning(plane):
    with pytest.warns(UserWarning, match="budget of 10 calls"):
        table = ts.Study(plane).fragility("x1", [0, 1], simulator=total, budget=10, **QUIET)
    assert (table.attrs["converged"], table.attrs["reason"], table.attrs["calls"]) == (False, "budget", 10)


def test_a_quantile_read_off_a_converged_study_is_not_converged(plane):
    study = ts.Study(plane)
    assert study.run(total, **QUIET).converged
    assert not study.quantile(0.99).converged


@pytest.mark.slow
def test_an_interrupted_question_carries_on_to_the_same_runs(plane, tmp_path):
    def stopping(x):
        if len(study.x) == 11:
            raise KeyboardInterrupt
        return total(x)

    study, whole = ts.Study(plane, path=tmp_path / "study"), ts.Study(plane)
    with pytest.raises(KeyboardInterrupt):
        study.solve("x1", p=1e-5, simulator=stopping, **QUIET)
    resumed = ts.Study.open(tmp_path / "study")
    found = [one.solve("x1", p=1e-5, simulator=total, **QUIET) for one in (resumed, whole)]
    assert found[0] == found[1] and found[0].converged
    assert found[0].value == pytest.approx(3 - 2**0.5 * stats.norm.isf(1e-5), abs=0.03)
    assert np.array_equal(resumed.x, whole.x)


@pytest.mark.slow
def test_runs_narrow_a_curved_fragility_in_parallel():
    def margin(x):
        return x[0] - x[1] * (1 + 0.3 * np.sin(2 * x[3])) * x[2]

    inputs = {"r": ts.LogNormal(mean=5, sd=0.8), "s": ts.Uniform(low=0.5, high=2), "g": 2}
    study = ts.Study(ts.Problem({**inputs, "e": ts.Normal(mean=0, sd=1)}, ts.Below(0)))
    values = [1.0, 1.5, 2.0]
    with ThreadPoolExecutor(3) as pool:
        table = study.fragility("s", values, simulator=margin, executor=pool, **QUIET)

    def given(e, s):
        return stats.norm.pdf(e) * inputs["r"].cdf(2 * s * (1 + 0.3 * np.sin(2 * e)))

    assert table.attrs["converged"] and not len(study.pending)
    assert len(np.unique(study.x, axis=0)) == len(study.x)
    assert table["p"].to_numpy() == pytest.approx(
        [integrate.quad(given, -7, 7, (s,))[0] for s in values], rel=0.1
    )


@pytest.mark.slow
def test_the_checks_find_a_mode_that_the_design_did_not_show(plane):
    def hidden(x):
        return max(x[0], 4.5 + 4 * (-x[1] - 4.3))

    central = 2 * stats.qmc.Halton(2, rng=0).random(10) - 1
    table = ts.Study(plane, design=central).exceedance([4.5], simulator=hidden, budget=60, **QUIET)
    assert table["lower"][0] < stats.norm.sf([4.5, 4.3]).sum() < table["upper"][0]


@pytest.mark.slow
def test_solve_goes_far_beyond_the_first_runs():
    inputs = {"t": ts.Normal(mean=10, sd=0.1), "load": ts.Gumbel(mean=100, sd=20)}
    study = ts.Study(ts.Problem(inputs, ts.Above(1.2)))
    found = study.solve("t", p=1e-5, simulator=lambda x: x[1] / x[0] ** 2, budget=50, **QUIET)
    t = found.value + 0.1 * stats.norm.ppf((np.arange(2000) + 0.5) / 2000)
    assert found.converged and found.value > 14
    assert inputs["load"].sf(1.2 * t**2).mean() == pytest.approx(1e-5, rel=0.1)


@pytest.mark.slow
def test_an_external_solver_serves_a_question(project):
    study, solver = ts.load(project.toml)
    found = study.quantile(1e-4, simulator=solver, budget=40, **QUIET)
    assert found.converged and found.calls == len(project.points("end"))
    assert found.value == pytest.approx(2**0.5 * stats.norm.ppf(1e-4), abs=0.03)
    project.write(body="x1 *= 2")
    with pytest.raises(ValueError, match="solver has changed"):
        study.what_if(failure=ts.Above(4)).run(ts.load(project.toml)[1], **QUIET)


@pytest.mark.slow
def test_a_question_stops_at_a_region_where_runs_crash(plane):
    def fragile(x):
        return np.nan if x[1] < -2.5 else total(x)

    with pytest.warns(UserWarning, match="crashes"):
        table = ts.Study(plane).exceedance([5], simulator=fragile, budget=60, **QUIET)
    assert table.attrs["reason"] == "crashes"
    assert table["lower"][0] < stats.norm.sf(5 / 2**0.5) < stats.norm.sf(2.5) < table["upper"][0]
