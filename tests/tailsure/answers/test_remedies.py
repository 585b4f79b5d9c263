import numpy as np
import pytest
from scipy import special

import tailsure as ts
from tailsure.answers.remedies import remedies

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_on_a_plane_each_change_gives_the_exact_p(told):
    study = told(lambda x: 0.8 * x[0] - 0.6 * x[1], ts.Above(3), 3, trend="linear", options={"target": 1e-4})
    found = remedies(study._snapshot())
    assert [(one.name, one.side, one.moved.mean) for one in found] == [
        ("a", "high", pytest.approx(-1)),
        ("b", "low", pytest.approx(1)),
    ]
    for one, slope in zip(found, (0.8, -0.6), strict=True):
        assert one.moved.p == pytest.approx(special.ndtr(-3 - abs(slope)), rel=0.05)
        assert one.tightened.p == pytest.approx(special.ndtr(-3 / np.sqrt(1 - 0.75 * slope**2)), rel=0.05)
        assert one.on_target.value == pytest.approx((3 + special.ndtri(1e-4)) / slope, abs=0.03)


@pytest.mark.slow
def test_a_change_gains_nothing_on_another_failure_mode(told):
    failure = {"one": ts.Above(3), "other": ts.Above(3)}
    study = told(lambda x: x, failure, trend="linear", options={"target": 1e-4})
    for one in remedies(study._snapshot()):
        assert one.tightened.p == pytest.approx(special.ndtr(-3), rel=0.05)
        assert np.isnan(one.on_target.value)


@pytest.mark.slow
def test_a_value_is_not_bounded_where_another_mode_keeps_the_upper_end_above_the_level(told):
    """The second output's noise leaves its share of p uncertain, wherever the first input is moved."""
    failure = {"one": ts.Above(2.5), "other": ts.Above(3)}
    study = told(lambda x: x, failure, trend="linear", options={"noise": {"one": 1e-3, "other": 0.1}})
    floor = study.fragility("a", [-3]).iloc[0]
    found = study.solve("a", p=(floor["p"] + floor["upper"]) / 2)
    assert found.interval[0] < found.value - 1
