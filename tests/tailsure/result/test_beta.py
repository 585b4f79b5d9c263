import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import tailsure as ts


def result(p, interval=(0.0, 1.0)):
    return ts.Result(p=p, interval=interval, calls=0, converged=False, reason="", message="")


@settings(derandomize=True, max_examples=30)
@given(st.floats(-4, 30))
def test_beta_inverts_the_normal_tail(beta):
    assert result(special.ndtr(-beta)).beta == pytest.approx(beta, abs=1e-9)


def test_the_ends_of_the_scale():
    assert result(0.0).beta == math.inf
    assert math.isnan(result(math.nan).beta)
    assert result(0.5).beta_interval == (-math.inf, math.inf)
    assert result(0.01, (special.ndtr(-3), special.ndtr(-2))).beta_interval == pytest.approx((2, 3))
