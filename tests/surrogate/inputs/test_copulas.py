import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, special, stats

import tailsure as ts
from strategies.samplers.input_proposals import log_density
from surrogate import InputSpace
from surrogate.inputs.copulas import Group

FAMILIES = {"gumbel": {}, "clayton": {}, "frank": {}, "student": {"df": 4}}


def joined(family, size=2, law=stats.norm, **options):
    copula = ts.Copula(family, [f"x{j}" for j in range(size)], **{**FAMILIES[family], **options})
    return copula, InputSpace([law()] * size, groups=[Group.of(copula, range(size))])


def distribution(family, theta, v):
    """The closed form, in as many digits as mpmath is set to."""
    theta = mpmath.mpf(theta)
    if family == "gumbel":
        return mpmath.exp(-(sum((-mpmath.log(one)) ** theta for one in v) ** (1 / theta)))
    if family == "clayton":
        return (sum(one**-theta for one in v) - len(v) + 1) ** (-1 / theta)
    product = mpmath.fprod(mpmath.expm1(-theta * one) for one in v)
    return -mpmath.log1p(product / mpmath.expm1(-theta) ** (len(v) - 1)) / theta


# Bicop(family, parameters).tau and .hinv1(UNIFORMS) of pyvinecopulib 1.0.1, which is right to about 1e-10.
UNIFORMS = np.array([[0.3, 0.8], [0.999, 0.01], [0.002, 0.97], [0.9999, 0.9], [1e-4, 0.05]])
VINECOPULIB = [
    ("gumbel", 2.5, 0.6, [0.5156081024, 0.9789626532, 0.3748823118, 0.9999483246, 0.0001647685469]),
    ("clayton", 3, 0.6, [0.5053783156, 0.3159215189, 0.007021770706, 0.9739963447, 4.908183232e-05]),
    ("frank", 7, 0.5622559911, [0.4981568386, 0.3535588871, 0.4986684511, 0.9849529784, 0.007325754239]),
    ("frank", -4, -0.3881480213, [0.8526890439, 0.002476171096, 0.9924676772, 0.5375760257, 0.3256527229]),
    (
        "student",
        0.6,
        0.4096655294,
        [0.6209757173, 0.001275721774, 0.9832955382, 0.9999441358, 3.256740265e-5],
    ),
]


@pytest.mark.parametrize(("family", "theta", "tau", "second"), VINECOPULIB)
def test_pairs_match_pyvinecopulib(family, theta, tau, second):
    extra = {"df": 3} if family == "student" else {}
    copula, space = joined(family, law=stats.uniform, theta=theta, **extra)
    assert (copula.tau, joined(family, tau=tau, **extra)[0].theta) == pytest.approx((tau, theta), rel=1e-8)
    np.testing.assert_allclose(space.from_normal(special.ndtri(UNIFORMS))[:, 1], second, rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["gumbel", "clayton", "frank"])
def test_four_inputs_keep_their_digits_at_8_sd(family):
    """Rosenblatt's transform is a ratio of derivatives of the closed form."""
    copula, space = joined(family, 4, tau=0.4)
    u = np.array([[8, 8, 8, 8], [-8, -8, -8, -8], [8, -8, 3, -5], [-8, 8, -1, 7], [0.5, -1, 2, 0]], float)
    with mpmath.workdps(80):
        for point, scores in zip(u, space.scores(u), strict=True):
            v = [mpmath.ncdf(z) for z in scores]
            for k in range(1, 4):
                part, whole = (
                    mpmath.diff(
                        lambda *w, end=end: distribution(family, copula.theta, [*w, end]), v[:k], [1] * k
                    )
                    for end in (v[k], mpmath.mpf(1))
                )
                tail = 1 - part / whole if point[k] > 0 else part / whole
                assert float(tail) == pytest.approx(special.ndtr(-abs(point[k])), rel=1e-7, abs=0)


def both_above(copula, z):
    """P(both scores > z) in closed form, or for Student as a mixture of normal distributions."""
    if copula.df:
        t, slant = stats.t.isf(special.ndtr(-z), copula.df), np.sqrt((1 - copula.theta) / (1 + copula.theta))
        chi = stats.chi(copula.df, scale=t / np.sqrt(copula.df))
        return integrate.quad(
            lambda h: chi.pdf(h) * (special.ndtr(-h) - 2 * special.owens_t(h, slant)), 0, 12, epsabs=0
        )[0]
    with mpmath.workdps(40):
        if (copula.family, copula.tail) in (("gumbel", "lower"), ("clayton", "upper")):
            return float(distribution(copula.family, copula.theta, [mpmath.ncdf(-z)] * 2))
        v = mpmath.ncdf(z)
        return float(1 - 2 * v + distribution(copula.family, copula.theta, [v, v]))


TAILS = [
    ("gumbel", {}),
    ("gumbel", {"tail": "lower"}),
    ("clayton", {}),
    ("clayton", {"tail": "upper"}),
    ("frank", {}),
    ("student", {}),
]


def one_in_a_million(family, options):
    copula, space = joined(family, tau=0.5, **options)
    return copula, space, optimize.brentq(lambda z: np.log(both_above(copula, z) / 1e-6), 2, 5, xtol=1e-10)


@pytest.mark.parametrize(("family", "options"), TAILS, ids=str)
def test_joint_exceedance_at_1e_6(family, options):
    _, space, z = one_in_a_million(family, options)
    nodes, weights = np.polynomial.legendre.leggauss(60)
    u = np.column_stack([z + 2.5 * (nodes + 1), np.zeros(60)])
    for halving in range(40):  # to where the second input passes z
        u[:, 1] += np.sign(z - space.from_normal(u)[:, 1]) * 5 / 2**halving
    assert 2.5 * weights @ (stats.norm.pdf(u[:, 0]) * special.ndtr(-u[:, 1])) == pytest.approx(1e-6, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("family", "options"), [TAILS[k] for k in (0, 2, 4, 5)], ids=str)
def test_a_study_finds_that_joint_exceedance(family, options):
    copula, _, z = one_in_a_million(family, options)
    inputs = {"x0": ts.Gumbel(mean=20, sd=4), "x1": ts.Weibull(mean=3, sd=1)}
    limits = {name: ts.Above(law.isf(special.ndtr(-z))) for name, law in inputs.items()}
    problem = ts.Problem(inputs, ts.AllOf(limits), copula=copula)
    result = ts.Study(problem).run(lambda x: x, budget=60, progress=False)
    assert result.converged and result.p == pytest.approx(1e-6, rel=0.1)


@pytest.mark.parametrize("family", FAMILIES)
@settings(max_examples=15)
@given(tau=st.floats(1e-4, 0.98), size=st.integers(2, 6), seed=st.integers(0, 99))
def test_there_and_back_at_any_strength(family, tau, size, seed):
    _, space = joined(family, size, tau=tau)
    directions = np.random.default_rng(seed).standard_normal((30, size))
    u = directions * (np.linspace(0, 8, 30) / np.linalg.norm(directions, axis=1))[:, None]
    x = space.from_normal(u)
    np.testing.assert_allclose(space.to_normal(x), u, atol=1e-6)
    np.testing.assert_allclose(space.from_normal_quickly(u), x.clip(-8.5, 8.5), atol=1e-4)


@pytest.mark.parametrize("family", FAMILIES)
def test_every_pair_has_the_tau_and_every_input_its_distribution(family):
    x = joined(family, 3, tau=0.5)[1].from_normal_quickly(np.random.default_rng(0).standard_normal((8000, 3)))
    for i, j in ((0, 1), (0, 2), (1, 2)):
        assert stats.kendalltau(x[:, i], x[:, j]).statistic == pytest.approx(0.5, abs=0.02)
    assert stats.kstest(x[:, 2], "norm").pvalue > 0.001


def test_a_student_copula_on_student_distributions_is_scipys_joint_distribution():
    shape = np.array([[1, 0.6, -0.3], [0.6, 1, 0], [-0.3, 0, 1]])
    _, space = joined("student", 3, lambda: stats.t(4), theta=shape)
    x = space.from_normal(2 * np.random.default_rng(0).standard_normal((20, 3)))
    expected = stats.multivariate_t(shape=shape, df=4).logpdf(x)
    np.testing.assert_allclose(log_density(space, x), expected, atol=1e-6)


def test_gradients_cross_a_copula_beside_a_correlation_and_a_constant(differences):
    laws = dict(zip("abcdef", [stats.lognorm(0.3), stats.gumbel_r(3), 2.0] * 2, strict=True))
    copula = ts.Copula("gumbel", ["e", "c", "a"], tau=0.6)
    space = ts.Problem(laws, ts.Above(0), copula=copula, correlation={("b", "d"): 0.5})._varying.space
    u = np.random.default_rng(0).standard_normal((5, 4))
    x = space.from_normal(u)
    expected = differences(lambda at: space.from_normal(at).prod(axis=1), u, 1e-5)
    np.testing.assert_allclose(space.gradient_to_normal(u, x.prod(axis=1)[:, None] / x), expected, rtol=1e-5)
    np.testing.assert_allclose(space.to_normal(x), u, atol=1e-8)
    assert [sorted(group.columns) for group in space.groups] == [[0, 3]]


@pytest.mark.parametrize(
    ("family", "options", "message"),
    [
        ("gumble", {"tau": 0.5}, "Did you mean 'gumbel'"),
        ("gumbel", {}, "as tau, Kendall's, or as theta"),
        ("gumbel", {"tau": -0.3}, "tau is -0.3.*student"),
        ("gumbel", {"theta": 0.5}, "theta is 0.5"),
        ("clayton", {"tau": 1}, "tau is 1"),
        ("frank", {"tau": 0.5, "tail": "upper"}, "both tails alike"),
        ("frank", {"tau": -0.5, "inputs": list("abc")}, "tau is -0.5"),
        ("student", {"tau": 0.5}, "df is None"),
        ("student", {"tau": 1.5, "df": 3}, "between -1 and 1"),
        ("student", {"tau": -0.5, "df": 3, "inputs": list("abc")}, "not positive definite"),
        ("gumbel", {"tau": 0.5, "inputs": "ab"}, "two or more names"),
        ("gumbel", {"tau": 0.5, "inputs": list(map(str, range(21)))}, "at most 20"),
    ],
)
def test_bad_copulas_are_refused(family, options, message):
    with pytest.raises(ValueError, match=message):
        ts.Copula(family, **{"inputs": ["a", "b"], **options})


@pytest.mark.slow
def test_lipschitz_bounds_hold_under_a_copula():
    copula = ts.Copula("gumbel", ["a", "b"], tau=0.5)
    problem = ts.Problem(dict.fromkeys("ab", stats.uniform()), ts.Above(0.99), copula=copula)
    result = ts.lipschitz_bounds(problem, min, constant=1, norm="max", budget=150, particles=4000)
    low, high = result.interval
    assert low < both_above(copula, special.ndtri(0.99)) < high < 2 * low
