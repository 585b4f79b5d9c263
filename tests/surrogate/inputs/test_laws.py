import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tailsure as ts


@pytest.mark.parametrize("law", [ts.Normal, ts.LogNormal, ts.Gumbel, ts.Weibull, ts.Gamma, ts.Uniform])
@settings(max_examples=6)
@given(mean=st.floats(1e-3, 2e11), cov=st.floats(1e-3, 3))
def test_cov_stands_for_sd_and_0_gives_a_constant(law, mean, cov):
    made = law(mean=mean, cov=cov)
    np.testing.assert_allclose([made.mean(), made.std()], [mean, cov * mean], rtol=1e-6)
    assert law(mean=mean, sd=0) == law(mean=mean, cov=0) == mean


@pytest.mark.parametrize("law", [ts.LogNormal, ts.Weibull, ts.Gamma])
@pytest.mark.parametrize("shift", [20, -5])
def test_a_shift_is_the_least_value_and_keeps_the_mean_and_sd(law, shift):
    made = law(mean=30, cov=0.1, shift=shift)
    assert (made.support()[0], made.mean(), made.std()) == pytest.approx((shift, 30, 3))


@pytest.mark.parametrize(
    ("law", "mean", "sd"),
    [
        (ts.Normal(mean=-20, cov=0.1), -20, 2),
        (ts.LogNormal(median=2, log_sd=0.5), 2 * np.exp(0.125), 2 * np.sqrt(np.exp(0.5) - np.exp(0.25))),
        (ts.LogNormal(median=3, log_sd=0.5, shift=1), 1 + 2 * np.exp(0.125), 1.2078011),
        (ts.LogNormal(median=2, cov=0.75), 2.5, 1.875),
        (ts.LogNormal(mean=2, log_sd=0.5), 2, 2 * np.sqrt(np.expm1(0.25))),
        (ts.Gumbel(loc=3, scale=0.35), 3 + 0.35 * np.euler_gamma, 0.35 * np.pi / 6**0.5),
        (ts.Weibull(shape=2, scale=10), 5 * np.pi**0.5, 5 * (4 - np.pi) ** 0.5),
        (ts.Gamma(shape=4, scale=0.5), 2, 1),
        (ts.Exponential(mean=5, shift=2), 5, 3),
        (ts.Exponential(rate=4), 0.25, 0.25),
        (ts.Triangular(low=1, mode=2, high=6), 3, (21 / 18) ** 0.5),
        (ts.Beta(mean=30, cov=0.1, low=20, high=45), 30, 3),
        (ts.Beta(low=1, mode=2, high=9), 3, (12 / 7) ** 0.5),
    ],
)
def test_the_other_ways_to_state_a_distribution(law, mean, sd):
    assert (law.mean(), law.std()) == pytest.approx((mean, sd))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ts.LogNormal(mu=1, sigma=1), "'mu'.* mean, sd, cov, median, log_sd, shift"),
        (lambda: ts.Normal(mean=1, std=1), "Did you mean 'sd'"),
        (lambda: ts.Normal(1, 2), r"without names.*mean and sd \(or cov\)"),
        (lambda: ts.Normal(mean=1, sd=1, cov=1), "given mean and sd and cov"),
        (lambda: ts.LogNormal(median=1, sd=1), "median and log_sd"),
        (lambda: ts.Triangular(low=0, high=1), "low and mode and high"),
    ],
)
@pytest.mark.parametrize("caught", [ValueError, TypeError])
def test_wrong_keywords_get_the_right_ones(call, message, caught):
    with pytest.raises(caught, match=message):
        call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ts.Normal(mean=30, cov=10), "such as 0.1 for 10%"),
        (lambda: ts.Normal(mean=0, cov=0.1), "mean is 0"),
        (lambda: ts.Normal(mean="1", sd=1), "mean is '1'"),
        (lambda: ts.Gamma(mean=3, sd=1, shift=3), "above the shift, 3"),
        (lambda: ts.LogNormal(median=3, cov=0.1, shift=1), "do not determine"),
        (lambda: ts.Triangular(low=0, mode=2, high=1), "mode is 2"),
        (lambda: ts.Beta(mean=30, sd=3), "mean is 30.*0 and 1"),
        (lambda: ts.Beta(mean=0.5, sd=0.6), "below 0.5"),
        (lambda: ts.Exponential(rate=0), "rate is 0"),
    ],
)
def test_impossible_numbers_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
