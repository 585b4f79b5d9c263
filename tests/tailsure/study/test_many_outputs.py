"""Many named outputs of one series system share a surrogate, and are still told apart."""

import numpy as np
import pytest
from scipy import stats

import tailsure as ts
from tailsure.pages import front, method

ANGLES = np.linspace(0, np.pi / 2, 20)
NAMES = [f"node {k}" for k in range(20)]


@pytest.mark.slow
def test_twenty_limits_give_p_and_each_one_s_share():
    # The last is in other units, and fails downwards.
    failure = dict.fromkeys(NAMES[:-1], ts.Above(3.0)) | {NAMES[-1]: ts.Below(-2500.0)}
    sizes = np.append(np.ones(19), -1000.0)

    def simulator(x):
        return sizes * (x[..., :1] * np.cos(ANGLES) + x[..., 1:] * np.sin(ANGLES))

    problem = ts.Problem({"a": stats.norm(), "b": stats.norm()}, failure)
    study = ts.Study(problem, seed=1)
    result = study.run(simulator, budget=40, progress=False)

    turns = np.linspace(0, 2 * np.pi, 4000, endpoint=False)[:, None]
    reach = np.append(np.full(19, 3.0), 2.5) / np.cos(turns - ANGLES).clip(1e-9)
    p = np.exp(-(reach.min(axis=1) ** 2) / 2).mean()
    assert study._snapshot().predictions.event_model.series
    assert result.converged and result.interval[0] < p < result.interval[1]
    assert result.shares[NAMES[-1]] == pytest.approx(stats.norm.sf(2.5) / p, rel=0.1)
    assert result.shares[NAMES[0]] == pytest.approx(stats.norm.sf(3.0) / p, rel=0.15)
    assert study.modes().attrs["outputs"][0] == (NAMES[-1],)
    listed = front.limits(study._snapshot())
    assert listed[0].startswith(NAMES[-1]) and listed[-1].startswith("any of 9 other limits")
    assert len(method.sections(study._snapshot())["The limits in full"][0].rows) == 20
    tail = study.exceedance([2.0], output=NAMES[3])
    assert tail["p"][0] == pytest.approx(stats.norm.sf(2.0), rel=0.1)
