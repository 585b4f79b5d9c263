"""Curves, quantiles and means, computed from a surrogate with no new run."""

import numpy as np
import pytest
from scipy import special, stats

import tailsure as ts
from tailsure import answers

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
STANDARD = ts.Normal(mean=0, sd=1)


def plane(x):
    return (x[0] + x[1]) / np.sqrt(2)


@pytest.fixture(scope="module")
def study(told):
    return told(plane, ts.Above(3), trend="linear")


def assert_curve(table, exact):
    assert table["p"].to_numpy() == pytest.approx(exact, rel=0.04)
    assert ((table["lower"] <= table["p"]) & (table["p"] <= table["upper"])).all()
    assert ((table["lower"] <= exact) & (exact <= table["upper"])).all()


def test_an_exceedance_curve_keeps_the_order_asked(study):
    thresholds = [5, -2, 1, 5]
    table = study.exceedance(thresholds)
    assert list(table.columns) == ["threshold", "p", "lower", "upper"]
    assert table["threshold"].tolist() == thresholds
    assert_curve(table, stats.norm.sf(thresholds))
    assert_curve(study.exceedance(thresholds, below=True), stats.norm.cdf(thresholds))
    assert (table.attrs["reason"], table.attrs["calls"]) == ("unfinished", 32)
    assert answers.exceedance(study.problem, thresholds).answer(study._snapshot()).equals(table)


def test_a_threshold_out_of_reach_gives_a_bound(study):
    assert study.exceedance(50).to_numpy().tolist() == [[50, 0, 0, 1e-12]]


def test_an_output_far_from_its_limit_is_modelled_when_asked_about(told):
    study = told(lambda x: [plane(x), 10 * x[0]], {"near": ts.Above(3), "far": ts.Above(1e4)})
    assert_curve(study.exceedance([20], output="far"), stats.norm.sf([2]))
    assert study.quantile(0.9, output="far").value == pytest.approx(10 * special.ndtri(0.9), rel=0.01)
    with pytest.raises(ValueError, match="output="):
        study.exceedance([1])


@pytest.mark.parametrize("rho", [0, 0.6])
def test_fragility_follows_the_conditional_distribution(told, rho):
    inputs = {"k": 1.0, "a": STANDARD, "b": STANDARD}
    study = told(lambda x: x[1] + x[2], ts.Above(4), inputs, trend="linear", correlation={("a", "b"): rho})
    values = np.array([0.0, 2, 3.5])
    assert_curve(study.fragility("b", values), stats.norm.sf((4 - (1 + rho) * values) / np.sqrt(1 - rho**2)))


def test_fragility_follows_a_copula(told):
    study = told(
        lambda x: x[0], ts.Below(-2), trend="linear", copula=ts.Copula("clayton", ["a", "b"], theta=2)
    )
    u, v = special.ndtr(-2), special.ndtr([-2.5, -1, 0])
    assert_curve(study.fragility("b", [-2.5, -1, 0]), v**-3 * (u**-2 + v**-2 - 1) ** -1.5)


def test_fragility_by_named_case_with_a_correlated_input(told):
    inputs = {"a": STANDARD, "soil": ts.Discrete({"dry": 0.5, "wet": 0.5})}
    study = told(lambda x: x[0], ts.Above(0), inputs, trend="linear", correlation={("a", "soil"): 0.5})
    assert_curve(study.fragility("soil", ["wet", "dry"]), [2 / 3, 1 / 3])  # 1/2 + asin(rho) / pi
    with pytest.raises(ValueError, match=r"cannot be 0\.5"):
        study.fragility("soil", [0.5])
    with pytest.raises(ValueError, match="discrete"):
        study.solve("soil", p=0.1)


@pytest.mark.parametrize("level", [1e-6, 0.5, 0.99, 1 - 1e-9])
def test_quantiles_of_a_plane(study, level):
    quantile = study.quantile(level)
    assert quantile.value == pytest.approx(special.ndtri(level), abs=0.02)
    assert quantile.interval[0] < special.ndtri(level) < quantile.interval[1] < quantile.interval[0] + 0.12
    assert not quantile.converged  # no run has been made for it


@pytest.mark.slow
def test_few_runs_give_a_wider_interval_around_a_skewed_quantile(told):
    def skewed(x):
        return np.exp(plane(x)) + np.sin(x[0] - x[1])

    rough, fine = (told(skewed, ts.Above(20), count=count).quantile(1 - 1e-4) for count in (12, 60))
    for quantile in (rough, fine):
        assert quantile.interval[0] < 41.25 < quantile.interval[1]  # by quadrature
    assert np.ptp(fine.interval) < np.ptp(rough.interval) / 2


@pytest.mark.parametrize("p", [1e-7, 0.01, 0.9])
def test_solve_on_a_plane(study, p):
    found, exact = study.solve("b", p=p), np.sqrt(2) * (3 + special.ndtri(p))
    assert found.value == pytest.approx(exact, abs=0.03)
    assert found.interval[0] < exact < found.interval[1] < found.interval[0] + 0.13
    assert "mean of b" in str(found)


def test_solve_moves_a_skewed_distribution_far(told):
    law = ts.LogNormal(mean=10, sd=0.2)
    study = told(lambda x: x[0], ts.Below(14), {"t": law, "b": STANDARD}, trend="linear")
    found = study.solve("t", p=1e-4)
    assert ts.LogNormal(mean=found.value, sd=0.2).ppf(1e-4) == pytest.approx(14, abs=0.005)
    assert found.value == pytest.approx(10 + found.details["shift"])


def test_solve_between_two_limits(told):
    study = told(lambda x: x[0], ts.Outside(2, 9.4), trend="linear")
    assert study.solve("a", p=1e-3).value == pytest.approx(2 + stats.norm.isf(1e-3 - 8.2e-6), abs=0.02)
    beyond = study.solve("a", p=1e-6)  # the least p is 2e-4
    assert np.isnan(beyond.value) and not beyond.converged


@pytest.mark.slow
def test_where_runs_crash_the_curve_and_the_quantile_stay_open(told):
    study = told(lambda x: np.nan if x[1] > 2.5 else x[0], ts.Above(3), count=60, trend="linear")
    (_, _, lower, upper), unknown = study.exceedance([3.5]).iloc[0], stats.norm.sf(2.5)
    assert lower < stats.norm.sf(3.5) and upper > unknown / 2
    assert study.quantile(1 - 1e-4).interval[1] == np.inf


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda study: study.exceedance([]), "number of thresholds"),
        (lambda study: study.exceedance(range(201)), "200"),
        (lambda study: study.exceedance([1, np.nan]), "thresholds"),
        (lambda study: study.exceedance([[1, 2]]), "shape"),
        (lambda study: study.exceedance([1], budget=20), "simulator="),
        (lambda study: study.exceedance([1], simulator=sum, rtol=10), "rtol is 10"),
        (lambda study: study.exceedance([1], simulator=sum, worker=2), "workers"),
        (lambda study: study.fragility("laod", [1]), "load"),
        (lambda study: study.fragility("load", [-1]), "only goes from 0"),
        (lambda study: study.fragility("g", [9]), "is a constant"),
        (lambda study: study.solve("g", p=0.1), "is a constant"),
        (lambda study: study.solve("wild", p=0.1), "heavy"),
        (lambda study: study.solve("load", p=0), "p is 0"),
        (lambda study: study.quantile(99), "level is 99"),
    ],
)
def test_a_bad_question_is_refused_before_any_run(ask, words):
    inputs = {"load": ts.LogNormal(mean=1, sd=0.1), "g": 9.81, "wild": stats.cauchy(0, 1)}
    study = ts.Study(ts.Problem(inputs, ts.Above(3)))
    with pytest.raises(ValueError, match=words):
        ask(study)
    assert len(study.to_frame()) == 0


def test_a_study_with_no_model_says_so():
    with pytest.raises(RuntimeError, match="too few"):
        ts.Study(ts.Problem({"a": STANDARD}, ts.Above(3))).quantile(0.9)
