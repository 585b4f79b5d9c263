import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from surrogate.inputs import Marginal, laws
from surrogate.inputs.moving import with_mean

SCORES = np.array([-5.0, -1, 0, 2, 6])


@settings(max_examples=40)
@given(
    st.sampled_from([laws.Normal, laws.LogNormal, laws.Gumbel, laws.Weibull, laws.Gamma, laws.Uniform]),
    st.sampled_from(["cov", "sd"]),
    st.floats(0.05, 0.6),
    st.floats(2, 30),
)
def test_a_new_mean_gives_what_the_user_gets_by_typing_it(make, key, width, mean):
    others = {key: width} | ({"shift": 1} if make in (laws.LogNormal, laws.Gamma) else {})
    moved, held = with_mean(with_mean(Marginal(make(mean=10, **others)), 7)[0], mean)
    assert held == key
    assert moved.from_score(SCORES) == pytest.approx(Marginal(make(mean=mean, **others)).from_score(SCORES))


def test_log_sd_is_held_as_a_cov_is():
    moved, held = with_mean(Marginal(laws.LogNormal(median=3, log_sd=0.4)), 8)
    assert held == "cov"
    assert moved.from_score(SCORES) == pytest.approx(8 * np.exp(0.4 * SCORES - 0.08))


@pytest.mark.parametrize("law", [stats.lognorm(0.3), stats.Normal(mu=2, sigma=3), stats.triang(0.2)])
def test_any_other_distribution_is_shifted(law):
    old = Marginal(law)
    moved, held = with_mean(old, law.mean() + 5)
    x = moved.from_score(SCORES)
    assert held == "sd" and x == pytest.approx(old.from_score(SCORES) + 5, abs=1e-4)
    assert moved.to_score(x) == pytest.approx(SCORES, abs=1e-5) and moved.table == pytest.approx(
        old.table + 5, abs=1e-4
    )


def test_a_mean_cannot_cross_zero_with_its_cov():
    with pytest.raises(ValueError, match="cannot become -1"):
        with_mean(Marginal(laws.Normal(mean=2, cov=0.1)), -1)
