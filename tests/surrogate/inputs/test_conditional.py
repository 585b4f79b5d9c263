import pickle

import numpy as np
import pytest
from scipy import stats

from strategies.samplers.input_proposals import log_density
from surrogate.inputs import InputSpace, Marginal, laws
from surrogate.inputs.conditional import Conditional
from surrogate.inputs.conditioning import joint

SCORES = np.array([-8.0, -5.0, -0.3, 0.0, 2.0, 8.0])


def space_of(correlation=None, **inputs):
    checked = {name: one if isinstance(one, Conditional) else Marginal(one) for name, one in inputs.items()}
    return joint(checked, lambda marginals: InputSpace(marginals, correlation=correlation))


@pytest.fixture(scope="module")
def chain():
    """Listed before what they depend on, of which two are correlated and one is a constant."""
    correlation = np.eye(5)
    correlation[2, 3] = correlation[3, 2] = 0.6
    return space_of(
        correlation,
        d=Conditional("gumbel", loc="c + b", scale="k"),
        c=Conditional("normal", mean="2 * a", sd="exp(b / 5)"),
        a=stats.norm(1, 2),
        b=stats.norm(),
        k=0.5,
    ).subset(range(4))


@pytest.mark.parametrize(
    ("name", "first", "others"),
    [
        ("normal", "mean", {"cov": 0.2}),
        ("lognormal", "mean", {"sd": 0.7, "shift": -1}),
        ("lognormal", "median", {"cov": 0.3}),
        ("lognormal", "mean", {"log_sd": 0.3}),
        ("gumbel", "mean", {"sd": 2}),
        ("weibull", "mean", {"sd": 0.002}),
        ("weibull", "sd", {"mean": 0.03}),
        ("weibull", "shape", {"scale": 3}),
        ("gamma", "mean", {"cov": 0.4}),
        ("exponential", "rate", {}),
        ("exponential", "mean", {"shift": 0.5}),
        ("uniform", "mean", {"sd": 1}),
        ("triangular", "mode", {"low": 0, "high": 5}),
        ("beta", "mean", {"sd": 0.5, "high": 5}),
        ("beta", "mode", {"high": 5}),
        ("truncated_normal", "low", {"mean": 2, "sd": 1}),
    ],
)
def test_at_each_value_of_its_parent_it_is_the_plain_distribution_to_8_sd(name, first, others):
    space = space_of(a=stats.uniform(1, 1), b=Conditional(name, **{first: "a"}, **others))
    x = space.from_normal(np.column_stack([np.full(len(SCORES), 0.7), SCORES]))
    plain = Marginal(laws.BY_NAME[name](**{first: x[0, 0]}, **others))
    assert x[:, 1] == pytest.approx(plain.from_score(SCORES), rel=1e-8, abs=0)
    if plain.support in ((0, np.inf), (-np.inf, np.inf)):  # near any other end, x itself lacks the digits
        assert space.to_normal(x)[:, 1] == pytest.approx(SCORES, abs=1e-8)


def test_a_chain_has_the_density_and_the_slopes_of_its_formulas(chain):
    u = 2 * np.random.default_rng(0).standard_normal((20, 4))
    x = pickle.loads(pickle.dumps(chain)).from_normal(u)
    d, c, a, b = x.T
    assert chain.to_normal(x) == pytest.approx(u) and chain.from_normal_quickly(u) == pytest.approx(x)
    assert log_density(chain, x) == pytest.approx(
        stats.multivariate_normal([1, 0], [[4, 1.2], [1.2, 1]]).logpdf(x[:, 2:])
        + stats.norm.logpdf(c, 2 * a, np.exp(b / 5))
        + stats.gumbel_r.logpdf(d, c + b, 0.5)
    )
    weights = np.array([1.0, -2.0, 0.5, 3.0])
    slopes = [
        (chain.from_normal(u + h) - chain.from_normal(u - h)) @ weights / 2e-4 for h in 1e-4 * np.eye(4)
    ]
    assert chain.gradient_to_normal(u, np.tile(weights, (20, 1))) == pytest.approx(np.transpose(slopes), 1e-5)


def test_an_uncertain_mean_widens_the_marginal():
    space = space_of(m=stats.norm(10, 4), x=Conditional("normal", mean="m", sd=3))
    scores = np.arange(-4.0, 5)
    assert space._quantiles(scores)[:, 1] == pytest.approx(10 + 5 * scores, abs=0.1)


def test_on_constants_alone_it_is_a_plain_distribution():
    space = space_of(x=Conditional("normal", mean="2 * k", cov=0.1), k=5)
    assert space.independent and space.from_normal([1.0, 0.0]) == pytest.approx([11, 5])


@pytest.mark.parametrize(
    ("b", "message"),
    [
        (Conditional("normal", mean=0, sd="a"), r"'b', where a = -\S+: sd is -.*within 8 sd"),
        (Conditional("normal", mean="sqrt(a)", sd=1), "mean is nan"),
        (Conditional("normal", mean=0, sd="max(a, 0)"), "no width"),
        (Conditional("normal", mean=0, sd="(a - 9)**2 - 0.01"), r"where a = [89]\.\d+: sd is -"),
        (Conditional("normal", mean=1, cov="abs(a)"), "cov is"),
        (Conditional("uniform", low="a", high=14), "low that is below high"),
        (Conditional("normal", mean="c", sd=1), "'[bc]' depends on '[bc]', which depends on '[bc]'.*circle"),
        (Conditional("normal", mean="A", sd=1), "'b', mean: Unknown input 'A'. Did you mean 'a'"),
        (Conditional("normal", mean="3-5", sd=1), "uses no input"),
    ],
)
def test_what_is_not_a_distribution_everywhere_is_refused(b, message):
    with pytest.raises(ValueError, match=message):
        space_of(a=stats.norm(7, 1), b=b, c=Conditional("normal", mean="b", sd=1))


def test_wrong_keywords_and_a_correlation_are_refused():
    with pytest.raises(ValueError, match="was given median"):
        Conditional("Log-Normal", median="a")
    with pytest.raises(ValueError, match="cannot also be in a correlation"):
        space_of([[1, 0.5], [0.5, 1]], a=stats.norm(), b=Conditional("normal", mean="a", sd=1))
