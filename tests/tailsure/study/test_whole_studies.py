import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats

import tailsure as ts

FILTER = Path(__file__).parents[3] / "examples" / "filter"


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
@pytest.mark.slow
def test_the_filter_study_on_ngspice_holds_the_p_of_the_formula(tailsure):
    exact = runpy.run_path(str(FILTER / "exact.py"))
    shutil.copytree(FILTER, "filtre à 10 kHz", ignore=shutil.ignore_patterns("*.tailsure"))
    result = tailsure("run", "filtre à 10 kHz/study.toml", "--json").json
    assert (result["converged"], result["failed"]) == (True, 0)
    assert result["interval"][0] <= exact["rejected_share"]() <= result["interval"][1]
    study = ts.Study.open("filtre à 10 kHz/study.tailsure")
    gains = [exact["gain"](exact[band], *study.x.T) for band in ("PASSBAND", "STOPBAND")]
    np.testing.assert_allclose(study.y.T, gains, atol=1e-9)


def crashing(x):
    if x[0] > 2:
        raise ArithmeticError("diverged")
    return x.sum()


# What lies where the solver crashes is anyone's guess, so the interval must hold both extremes.
SEEN = integrate.quad(lambda x1: stats.norm.pdf(x1) * stats.norm.sf(3 - x1), -9, 2)[0]
UNSEEN = stats.norm.sf(2)


@pytest.mark.slow
def test_a_solver_that_crashes_wherever_x1_is_above_2(plane):
    result = ts.Study(plane).run(crashing, budget=100, progress=False)
    assert result.interval[0] <= stats.norm.sf(3 / np.sqrt(2)) <= result.interval[1]
    assert result.interval[0] <= 1.1 * SEEN
    assert 0.9 * (SEEN + UNSEEN) <= result.interval[1] < 0.1
    assert (result.converged, result.reason) == (False, "crashes")
    assert 0 < result.failed < result.calls / 2
    assert any("widened" in warning for warning in result.warnings)


@pytest.mark.slow
def test_a_crash_may_count_as_a_failure(plane):
    result = ts.Study(plane, crash_is_failure=True).run(crashing, budget=60, progress=False)
    assert SEEN + UNSEEN / 3 < result.interval[0] <= SEEN + UNSEEN <= result.interval[1]


def four_branch(x):
    along, across = (x[0] + x[1]) / np.sqrt(2), x[0] - x[1]
    return min(3 + 0.1 * across**2 - abs(along), 6 / np.sqrt(2) - abs(across))


@pytest.mark.slow
def test_batches_of_4_need_at_most_40_percent_more_calls(plane):
    problem = ts.Problem(plane.inputs, ts.Below(0))

    def median_calls(batch):
        results = [ts.Study(problem, seed=s).run(four_branch, batch=batch, progress=False) for s in range(3)]
        assert all(result.converged for result in results)
        return np.median([result.calls for result in results])

    assert median_calls(4) <= 1.4 * median_calls(1)
