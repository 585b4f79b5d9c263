import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

import tailsure as ts
from benchmarks import PROBLEMS
from tailsure import answers

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
STANDARD = ts.Normal(mean=0, sd=1)


def hazard(beta):
    return stats.norm.pdf(beta) / stats.norm.sf(beta)


def both_beyond(beta, rho):
    """P(two standard normals of this correlation both exceed beta)."""
    return special.ndtr(-beta) - 2 * special.owens_t(beta, np.sqrt((1 - rho) / (1 + rho)))


def sobol_of_a_plane(beta, explained, left):
    """From the shares of the margin's variance that an input explains, and that the others leave to it."""
    p = special.ndtr(-beta)
    return np.array([both_beyond(beta, explained) - p**2, p - both_beyond(beta, 1 - left)]) / (p * (1 - p))


@pytest.mark.parametrize("beta", [2.5, 6, -1.5])
def test_a_plane_has_its_closed_forms(told, beta):
    inputs = {"a": ts.Normal(mean=10, sd=3), "k": 7.0, "b": ts.Normal(mean=0, sd=0.5), "c": STANDARD}
    study = told(lambda x: x[0] - 8 * x[2], ts.Above(10 + 5 * beta), inputs, trend="linear")
    cosines, table = np.array([0.6, -0.8, 0]), study.sensitivities()
    assert list(table.index) == ["a", "b", "c"]
    first, total = sobol_of_a_plane(beta, cosines**2, cosines**2)
    exact = {
        "importance": cosines**2,
        "sobol_first": first,
        "sobol_total": total,
        "by_mean": hazard(beta) * cosines,
        "by_sd": hazard(beta) * beta * cosines**2,
    }
    errors = pd.DataFrame(table.attrs["errors"])
    assert list(table.columns) == list(exact)
    for name, values in exact.items():
        assert table[name].to_numpy() == pytest.approx(values, rel=0.04, abs=0.02), name
        assert (np.abs(table[name] - values) <= 2 * errors[name] + 0.002).all(), name

    modes = study.modes()
    assert list(modes.columns) == ["share", "beta", "a", "k", "b", "c"]
    assert modes.to_numpy() == pytest.approx(
        np.array([[1, beta, 10 + 1.8 * beta, 7, -0.4 * beta, 0]]), abs=0.02
    )


def test_sobol_indices_follow_a_correlation(told):
    study = told(lambda x: x[0], ts.Above(1.5), trend="linear", correlation=[[1, 0.6], [0.6, 1]])
    table = study.sensitivities()[["sobol_first", "sobol_total"]].to_numpy()
    assert pytest.approx(sobol_of_a_plane(1.5, np.array([1, 0.36]), np.array([0.64, 0])), abs=0.03) == table.T


def test_sobol_indices_follow_a_copula(told):
    copula = ts.Copula("clayton", ["a", "b"], theta=2.0)
    table = told(lambda x: x[0], ts.Below(-1.5), trend="linear", copula=copula).sensitivities()
    p = special.ndtr(-1.5)
    square = integrate.quad(lambda v: (v**-3 * (p**-2 + v**-2 - 1) ** -1.5) ** 2, 0, 1, points=[p])[0]
    explained = (square - p**2) / (p * (1 - p))
    assert table["sobol_first"].to_numpy() == pytest.approx([1, explained], abs=0.03)
    assert table["sobol_total"].to_numpy() == pytest.approx([1 - explained, 0], abs=0.03)


@pytest.mark.parametrize(("family", "limit"), [(ts.LogNormal, 16), (ts.Weibull, 14), (ts.Uniform, 13.4)])
def test_derivatives_stay_in_the_family_and_see_a_moving_end(told, family, limit):
    study = told(lambda x: x[0], ts.Above(limit), {"a": family(mean=10, sd=2), "b": STANDARD}, trend="linear")

    def log_p(mean, sd):
        return family(mean=mean, sd=sd).logsf(limit)

    exact = [(log_p(10 + 1e-5, 2) - log_p(10, 2)) * 2e5, (log_p(10, 2 + 1e-5) - log_p(10, 2)) * 2e5]
    assert study.sensitivities().loc["a", ["by_mean", "by_sd"]].to_numpy() == pytest.approx(exact, rel=0.05)


def test_four_branches_are_four_modes(told):
    case = PROBLEMS["four_branch_6_outputs"]
    modes = told(case.simulator, case.problem.failure, trend="quadratic").modes()
    flat = special.ndtr(-3) / case.p
    assert modes["share"].to_numpy() == pytest.approx([flat, flat, 0.5 - flat, 0.5 - flat], abs=0.01)
    assert modes["beta"].to_numpy() == pytest.approx(3, abs=0.01)
    assert sorted(modes.attrs["outputs"][:2]) == [("branch_3",), ("branch_4",)]
    assert len(set(map(tuple, np.sign(modes[["a", "b"]].to_numpy())))) == 4


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 5])
def test_four_branches_of_one_output_are_four_modes_and_outside_the_safe_set(seed):
    case = PROBLEMS["four_branch_6"]
    study = ts.Study(case.problem, seed=seed)
    study.run(case.simulator, progress=False)
    flat = special.ndtr(-3) / case.p
    assert study.modes()["share"].tolist() == pytest.approx([flat, flat, 0.5 - flat, 0.5 - flat], abs=0.03)
    x = 2 * np.random.default_rng(0).standard_normal((200_000, 2))
    assert not study.safe_set(0.99)(x[case.simulator(x) < 0]).any()


def test_one_output_may_have_unequal_modes(told):
    modes = told(lambda x: (x[0] - 3) * (x[0] + 3.5), ts.Above(0), 4, trend="quadratic").modes()
    tails = special.ndtr([-3, -3.5])
    assert modes["share"].to_numpy() == pytest.approx(tails / tails.sum(), abs=0.01)
    assert modes["a"].to_numpy() == pytest.approx([3, -3.5], abs=0.01)


def test_a_ring_is_one_mode(told):
    modes = told(lambda x: x @ x, ts.Above(12), trend="quadratic").modes()
    assert modes[["share", "beta"]].to_numpy() == pytest.approx(np.array([[1, 12**0.5]]), abs=0.01)


def test_limits_that_must_all_break_meet_at_a_corner(told):
    modes = told(lambda x: x, ts.AllOf({"u": ts.Above(2), "v": ts.Below(-1)}), trend="linear").modes()
    assert modes.to_numpy() == pytest.approx(np.array([[1, 5**0.5, 2, -1]]), abs=0.01)
    assert modes.attrs["outputs"] == [("u", "v")]


def test_an_occasional_load_is_its_own_mode(told):
    inputs = {"beta": STANDARD, "snow": stats.bernoulli(0.02)}
    study = told(lambda x: x[0] + 2 * x[1], ts.Above(3), inputs, trend="linear")
    modes, parts = study.modes(), np.array([0.02, 0.98]) * special.ndtr([-1, -3])
    assert modes["share"].to_numpy() == pytest.approx(parts / parts.sum(), abs=0.01)
    assert modes[["beta", "snow"]].to_numpy() == pytest.approx(np.array([[1, 1], [3, 0]]), abs=0.01)
    assert modes["tailsure_beta"].to_numpy() == pytest.approx([np.hypot(1, special.ndtri(0.02)), 3], abs=0.01)
    assert study.sensitivities()["by_mean"].isna().tolist() == [False, True]


@pytest.mark.slow
def test_a_poor_model_warns_and_states_larger_errors(told):
    def wavy(x):
        return x[0] + np.sin(x[1]) + 0.1 * x[0] * x[1]

    rough, fine = (told(wavy, ts.Above(3), count=count) for count in (8, 60))
    with pytest.warns(UserWarning, match="has not converged"):
        table = rough.sensitivities()
    errors = [pd.DataFrame(one.attrs["errors"]) for one in (table, fine.sensitivities())]
    assert (errors[0] > errors[1]).all(axis=None)
    assert ((table - fine.sensitivities()).abs() < errors[0]).all(axis=None)


def test_a_failure_out_of_reach_has_no_causes(told):
    snapshot = told(np.sum, ts.Above(500), trend="linear")._snapshot()
    assert answers.modes(snapshot).shape == (0, 4)
    assert answers.sensitivities(snapshot).isna().all(axis=None)
    assert "no limit-state surface" in answers.modes(snapshot).attrs["warnings"][-1]


@pytest.mark.parametrize("method", ["modes", "sensitivities", "safe_set"])
def test_a_study_with_no_model_says_so(plane, method):
    with pytest.raises(RuntimeError, match="too few"):
        getattr(ts.Study(plane), method)()
