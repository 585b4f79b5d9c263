import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from surrogate import InputSpace
from surrogate.inputs.laws import Gumbel, LogNormal, Normal, TruncatedNormal, Uniform, Weibull

SCORES = np.linspace(-8, 8, 33)[:, None]
CORRELATION = np.array([[1, 0.6, -0.3], [0.6, 1, 0], [-0.3, 0, 1]])
LAWS = [LogNormal(mean=2, sd=1), Gumbel(mean=1500, sd=350), Uniform(low=0, high=1)]


@pytest.mark.parametrize("law", [Normal, LogNormal, Gumbel, Weibull, Uniform])
@settings(max_examples=10)
@given(mean=st.floats(1e-3, 2e11), ratio=st.floats(1e-3, 3))
def test_a_distribution_has_the_mean_and_sd_it_was_given(law, mean, ratio):
    made = law(mean=mean, sd=ratio * mean)
    np.testing.assert_allclose([made.mean(), made.std()], [mean, ratio * mean], rtol=1e-6)


@pytest.mark.parametrize("law", [Normal, LogNormal, Gumbel, Weibull, Uniform, TruncatedNormal])
def test_parameters_are_by_keyword_only(law):
    with pytest.raises(TypeError):
        law(1, 2)


def test_a_truncated_normal_is_given_by_the_distribution_before_the_cut():
    law = TruncatedNormal(mean=0.2, sd=0.2, low=0, high=1)
    assert law.support() == pytest.approx((0, 1))
    assert law.cdf(0.2) == pytest.approx((0.5 - special.ndtr(-1)) / (special.ndtr(4) - special.ndtr(-1)))


@pytest.mark.parametrize(
    ("law", "exact"),
    [
        (Normal(mean=3, sd=2), lambda z: 3 + 2 * z),
        (stats.lognorm(0.5), lambda z: np.exp(z / 2)),
        (stats.gumbel_r(), lambda z: -np.log(-special.log_ndtr(z))),
        (stats.weibull_min(2), lambda z: np.sqrt(-special.log_ndtr(-z))),
        (stats.expon(), lambda z: -special.log_ndtr(-z)),
        (stats.logistic(), lambda z: special.log_ndtr(z) - special.log_ndtr(-z)),
        (stats.fisk(3), lambda z: np.exp((special.log_ndtr(z) - special.log_ndtr(-z)) / 3)),
        (stats.rice(0, scale=2e11), lambda z: 2e11 * np.sqrt(-2 * special.log_ndtr(-z))),
        (stats.pareto(3), lambda z: special.ndtr(-z) ** (-1 / 3)),
        (stats.Normal(mu=3, sigma=2), lambda z: 3 + 2 * z),
    ],
)
def test_the_map_from_normal_space_to_8_sd(law, exact):
    np.testing.assert_allclose(InputSpace([law]).from_normal(SCORES), exact(SCORES), rtol=1e-9, atol=1e-14)


@pytest.mark.parametrize(
    "law",
    [
        LogNormal(mean=2e11, sd=4e10),
        Gumbel(mean=1500, sd=350),
        Weibull(mean=1e-3, sd=2e-4),
        TruncatedNormal(mean=0, sd=1, low=-10),
        stats.gamma(2.5),
        stats.t(4),
        stats.f(5, 9),
        stats.chi2(3),
        stats.rayleigh(),
        stats.genextreme(-0.1),
        stats.invgauss(0.5),
        stats.skewnorm(3),
        stats.maxwell(),
        stats.fisk(3),
        stats.rice(0.8, scale=1e-3),
    ],
    ids=lambda law: law.dist.name,
)
def test_there_and_back_to_8_sd_in_both_tails(law):
    space = InputSpace([law])
    np.testing.assert_allclose(space.to_normal(space.from_normal(SCORES)), SCORES, atol=1e-7)


def test_bounded_distributions_stay_in_range_and_their_edges_have_finite_scores():
    histogram = stats.rv_histogram(([1, 3], [0, 0.5, 1]), density=False)
    space = InputSpace(
        [
            Uniform(low=0, high=1),
            stats.beta(2, 5),
            TruncatedNormal(mean=0.2, sd=0.2, low=0, high=1),
            histogram,
        ]
    )
    x = space.from_normal(5 * SCORES * np.ones(4))
    assert x.min() >= 0 and x.max() <= 1 and (np.diff(x, axis=0) >= 0).all()
    assert np.isfinite(space.to_normal([[0] * 4, [1] * 4])).all()


def test_the_copula_correlates_the_scores_and_keeps_the_marginals():
    space, u = (
        InputSpace(LAWS, correlation=CORRELATION),
        np.random.default_rng(0).standard_normal((40_000, 3)),
    )
    x = space.from_normal(u)
    np.testing.assert_allclose(
        stats.spearmanr(x).statistic, 6 / np.pi * np.arcsin(CORRELATION / 2), atol=0.015
    )
    assert all(stats.kstest(column, law.cdf).pvalue > 0.001 for column, law in zip(x.T, LAWS, strict=True))
    np.testing.assert_allclose(space.to_normal(x), u, atol=1e-9)
    assert (np.abs(space.from_normal_quickly(u) - x) < 1e-3 * x.std(axis=0)).all()


def test_gradients_carry_over_to_normal_space(differences):
    space, u = InputSpace(LAWS, correlation=CORRELATION), np.random.default_rng(0).standard_normal((5, 3))
    x = space.from_normal(u)
    expected = differences(lambda at: space.from_normal(at).prod(axis=1), u, 1e-5)
    np.testing.assert_allclose(space.gradient_to_normal(u, x.prod(axis=1)[:, None] / x), expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Normal(mean=0, sd=-1), "sd is -1"),
        (lambda: LogNormal(mean=-1, sd=1), "mean is -1"),
        (lambda: Uniform(low=1, high=1), "below high"),
        (lambda: Uniform(low=0, sd=1), "low and high; or mean and sd"),
        (lambda: InputSpace([stats.poisson]), "no parameters yet"),
        (lambda: InputSpace([[3.0, 3.1]]), "not a distribution.*fit_distribution"),
        (lambda: InputSpace([True]), "constant is True"),
        (lambda: InputSpace([stats.norm]), "no parameters yet"),
        (lambda: InputSpace([stats.norm(0, -1)]), "valid parameters"),
        (lambda: InputSpace(LAWS, correlation=np.eye(2)), r"\(3, 3\) matrix"),
        (lambda: InputSpace(LAWS[:2], correlation=[[1, 0.5], [0.2, 1]]), "symmetric"),
        (lambda: InputSpace(LAWS[:2], correlation=np.ones((2, 2))), "not positive definite"),
    ],
)
def test_bad_distributions_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
