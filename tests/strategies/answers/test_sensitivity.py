import numpy as np
import pytest
from scipy import stats

import tailsure as ts

STANDARD = ts.Normal(mean=0, sd=1)


def view_of(simulator, failure, laws=(STANDARD,) * 3, correlation=None):
    """A quadratic trend on 40 runs makes the model of these simulators exact."""
    problem = ts.Problem(dict(zip("abc", laws, strict=True)), failure, correlation=correlation)
    study = ts.Study(problem, trend="quadratic", warp=False, design=40)
    x = study.ask(32)
    study.tell(x, [simulator(point) for point in x])
    return study._snapshot().predictions


@pytest.mark.parametrize("beta", [0.2, 3, 6, -2.5])
def test_a_flat_boundary_gives_the_squared_direction_cosines(beta):
    laws = stats.norm(10, 3), stats.norm(0, 0.5), stats.norm(5, 1)
    # In standard deviations the slopes are 3, -4 and 0.
    found = view_of(lambda x: x[0] - 8 * x[1], ts.Above(10 + 5 * beta), laws).sensitivity
    assert found.importances == pytest.approx([0.36, 0.64, 0], abs=0.02)
    assert found.sides[:2] == ("high", "low")
    assert found.ranking == [1, 0, 2]


@pytest.mark.parametrize(
    ("failure", "side"), [(ts.Above(9), "extreme"), (ts.Below(0.04), "central"), (ts.Below(9), "central")]
)
def test_an_input_with_no_mean_shift_is_seen(failure, side):
    found = view_of(lambda x: x[1] ** 2, failure).sensitivity
    assert found.importances[1] > 0.93
    assert found.sides[1] == side


def test_a_correlated_input_has_the_square_of_its_correlation():
    correlation = [[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]]
    found = view_of(lambda x: x[0], ts.Above(3), correlation=correlation).sensitivity
    assert found.importances == pytest.approx(np.array([1, 0.25, 0]) / 1.25, abs=0.02)


def test_nothing_drives_a_failure_that_is_out_of_reach():
    view = view_of(np.sum, ts.Above(500))
    assert view.sensitivity is None
    assert view.rare_parts(10).shape == (0, 3)


def test_the_rare_parts_follow_the_law_given_failure():
    view = view_of(lambda x: x[0], ts.Above(3))
    assert view.rare_parts(4000).mean(axis=0) == pytest.approx(
        [stats.truncnorm.mean(3, np.inf), 0, 0], abs=0.08
    )
    assert view.likely_point == pytest.approx([3, 0, 0], abs=0.5)
