import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import tailsure as ts

ON = stats.bernoulli(0.1)


def pair(a, b, value, kind="pearson"):
    return ts.Problem({"a": a, "b": b}, ts.Above(0), correlation={("a", "b"): value}, correlation_kind=kind)


@settings(max_examples=20)
@given(first=st.floats(0.01, 3), second=st.floats(0.01, 3), rho=st.floats(-0.99, 0.99))
def test_nataf_for_lognormals_is_the_closed_form(first, second, rho):
    pearson = np.expm1(rho * np.sqrt(np.log1p(first**2) * np.log1p(second**2))) / (first * second)
    problem = pair(ts.LogNormal(mean=2e11, cov=first), ts.LogNormal(mean=1e-3, cov=second), pearson)
    assert problem.correlation[0, 1] == pytest.approx(rho, abs=1e-7)


@pytest.mark.parametrize("rho", [-0.8, 0.3, 0.97, 0.999])
def test_nataf_for_bounded_and_discrete_distributions_is_the_closed_form(rho):
    uniform, coin, normal = stats.uniform(), stats.bernoulli(0.5), stats.norm()
    for a, b, pearson in [
        (uniform, uniform, 6 / np.pi * np.arcsin(rho / 2)),
        (coin, coin, 2 / np.pi * np.arcsin(rho)),
        (ON, normal, rho * normal.pdf(normal.isf(0.1)) / 0.3),
    ]:
        assert pair(a, b, pearson).correlation[0, 1] == pytest.approx(rho, abs=2e-4 if rho > 0.99 else 1e-6)


@pytest.mark.parametrize(
    ("kind", "measure", "second"),
    [
        ("pearson", stats.pearsonr, ts.Triangular(low=0, mode=1, high=5)),
        ("pearson", stats.pearsonr, stats.poisson(0.7)),
        ("spearman", stats.spearmanr, ts.LogNormal(mean=1, cov=2)),
        ("spearman", stats.spearmanr, stats.poisson(0.7)),
        ("Kendall", stats.kendalltau, stats.cauchy()),
    ],
)
def test_the_inputs_have_the_correlation_that_was_stated(kind, measure, second):
    problem = pair(ts.Gumbel(mean=5, sd=2), second, -0.5, kind)
    x = problem.space.from_normal(stats.norm.ppf(stats.qmc.Sobol(2, rng=0).random(2**14)))
    assert measure(*x.T).statistic == pytest.approx(-0.5, abs=0.004)
    assert f"correlation_kind={kind.lower()!r}" in repr(problem)
    assert f"correlation ({kind.title()})" in problem._repr_html_()


@pytest.mark.parametrize(
    ("a", "b", "value", "kind", "message"),
    [
        # (exp(-1) - 1) / (e - 1) and -0.1 / 0.9.
        (stats.lognorm(1), stats.lognorm(1), -0.5, "pearson", "'a' and 'b' is -0.5.* between -0.3679 and 1"),
        (ON, ON, -0.2, "pearson", "between -0.1111 and 1"),
        (ON, stats.norm(), 0.6, "spearman", "between -0.5196 and 0.5196"),
        (ON, stats.norm(), 0.1, "kendall", "ties"),
        (stats.t(2), stats.norm(), 0.1, "pearson", "'a' has tails too heavy"),
        (ON, ON, 0.1, "person", "Did you mean 'pearson'"),
    ],
)
def test_what_cannot_be_had_is_refused(a, b, value, kind, message):
    with pytest.raises(ValueError, match=message):
        pair(a, b, value, kind)


def test_pairs_that_can_each_be_had_may_not_go_together():
    inputs, matrix = dict.fromkeys("abc", stats.lognorm(1)), np.where(np.eye(3), 1, -0.3)
    with pytest.raises(ValueError, match="Pearson matrix is not positive definite"):
        ts.Problem(inputs, ts.Above(0), correlation=matrix, correlation_kind="pearson")
