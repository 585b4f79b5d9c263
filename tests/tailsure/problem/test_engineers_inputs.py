"""Whole studies on inputs as engineers state them, each against a quadrature or a closed form."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import tailsure as ts
from tailsure.pages.other_fits import other_fits

NORMAL = ts.Normal(mean=0, sd=1)
TIDE, CREST = ts.Gumbel(loc=3, scale=0.35), ts.Normal(mean=5.4, sd=0.15)
MAXIMA = TIDE.rvs(60, random_state=np.random.default_rng(0))
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(40)
WEIGHTS = WEIGHTS / WEIGHTS.sum()


def solved(problem, simulator, **options):
    study = ts.Study(problem, **options)
    result = study.run(simulator, budget=60, progress=False)
    assert len(np.unique(study.x, axis=0)) == result.calls
    return study, result


def assert_finds(result, p):
    assert result.converged and result.p == pytest.approx(p, rel=0.1)


def overtopping(tide):
    return WEIGHTS @ tide.sf(5.4 + 0.15 * NODES)


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "p"), [("pearson", 1.52e-3), ("normal", 4.73e-3)])
def test_the_kind_of_a_correlation_matters(kind, p):
    """The log of a product of lognormals is normal, which gives both values."""
    inputs = {"a": ts.LogNormal(mean=20, cov=0.6), "b": ts.LogNormal(mean=3, cov=0.5)}
    problem = ts.Problem(inputs, ts.Below(12), correlation=[[1, -0.5], [-0.5, 1]], correlation_kind=kind)
    assert_finds(solved(problem, np.prod)[1], p)


@pytest.mark.slow
def test_a_load_that_is_usually_absent():
    resistance, load = ts.LogNormal(mean=30, sd=3), ts.Gumbel(mean=8, sd=3)
    p = (
        0.1
        * WEIGHTS
        @ load.sf(resistance.ppf(stats.norm.cdf(NODES.clip(-7, 7)))[:, None] - 10 - NODES)
        @ WEIGHTS
    )
    assert p == pytest.approx(7.45e-4, rel=0.005)
    inputs = {"R": resistance, "G": ts.Normal(mean=10, sd=1), "Q": load, "on": stats.bernoulli(0.1)}
    problem = ts.Problem(inputs, ts.Below(0))

    def margin(x):
        return x[..., 0] - x[..., 1] - x[..., 2] * x[..., 3]

    study, result = solved(problem, margin)
    assert_finds(result, p)
    assert set(study.x[:, 3]) == {0, 1} and not any("jump" in warning for warning in result.warnings)
    for method in ("splitting", "IS", "iCE"):
        assert ts.sample(problem, margin, method=method, vectorized=True).p == pytest.approx(p, rel=0.4)
    with pytest.raises(ValueError, match="FORM needs continuous inputs"):
        ts.sample(problem, margin, method="FORM")


RARE = {
    "no step leads to it": (
        ts.Problem({"a": NORMAL, "on": stats.bernoulli(1e-6)}, ts.Above(12)),
        lambda x: x[0] + x[1] * (11 - 2 * x[0]),
        1e-6 * stats.norm.sf(1),
    ),
    "between common cases": (
        ts.Problem(
            {"a": NORMAL, "day": ts.Discrete({"dry": 0.5, "ice": 1e-5, "wet": 0.49999})}, ts.Above(4.5)
        ),
        lambda x: x[0] + 6 * (x[1] == 1),
        1e-5 * stats.norm.cdf(1.5) + stats.norm.sf(4.5),
    ),
    "two at once": (
        ts.Problem({"a": NORMAL, "b": stats.bernoulli(1e-4), "c": stats.bernoulli(1e-3)}, ts.Above(15)),
        lambda x: x[0] + 8 * (x[1] + x[2]),
        1e-7 * stats.norm.cdf(1),
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize(("problem", "simulator", "p"), RARE.values(), ids=RARE)
def test_a_study_finds_the_failures_at_a_rare_value(problem, simulator, p):
    assert_finds(solved(problem, simulator)[1], p)


@pytest.mark.slow
def test_the_other_answers_count_a_rare_value_too():
    inputs = {"g": 1, "on": stats.bernoulli(1e-6), "a": NORMAL, "b": NORMAL}
    study, _ = solved(ts.Problem(inputs, ts.Above(12)), lambda x: 11 * x[1] + x[2] + x[3])
    curve = study.fragility("b", [0, 1])
    assert curve["p"].tolist() == pytest.approx([1e-6 * stats.norm.sf(1), 0.5e-6], rel=0.1)
    assert study.fragility("on", [1])["p"][0] == pytest.approx(stats.norm.sf(0.5**0.5), rel=0.1)
    assert study.solve("b", p=0.5e-6).value == pytest.approx(1, abs=0.1)
    assert study.modes()["on"].tolist() == [1]


def test_a_sampler_owns_up_to_a_rare_value_unless_its_proposal_draws_it():
    problem, simulator, p = RARE["between common cases"]
    options = {"simulator": lambda x: simulator(x.T), "vectorized": True, "method": "IS"}
    blind = ts.sample(problem, shift={"a": 4.5}, **options)
    assert blind.interval[0] < p < blind.interval[1] and "day = ice" in blind.warnings[-1]
    guided = ts.sample(problem, proposal={"a": stats.norm(2, 2), "day": stats.randint(0, 3)}, **options)
    assert guided.p == pytest.approx(p, rel=0.15) and not guided.warnings


@pytest.mark.slow
def test_two_counts_are_never_run_twice_even_in_batches():
    study = ts.Study(ts.Problem({"a": stats.poisson(3), "b": stats.poisson(2)}, ts.Above(14.5)))
    assert_finds(study.run(sum, budget=60, batch=4, progress=False), stats.poisson(5).sf(14))
    assert len(np.unique(study.x, axis=0)) == len(study.x) and not np.mod(study.x, 1).any()


def test_when_every_point_has_been_run_p_is_a_sum():
    problem = ts.Problem({"on": stats.bernoulli(0.1), "n": ts.Discrete({0: 0.8, 1 / 3: 0.2})}, ts.Above(1.2))
    study, result = solved(problem, sum)
    assert (result.calls, result.converged, study.ask(3).shape) == (4, True, (0, 2))
    assert result.interval == pytest.approx((0.02, 0.02))
    crashing = solved(problem, lambda x: np.nan if tuple(x) == (1, 0) else sum(x))[1]
    assert (crashing.reason, crashing.interval) == ("crashes", pytest.approx((0.02, 0.1)))


def test_the_design_meets_every_case_and_a_given_one_must_be_possible():
    problem = ts.Problem({"a": NORMAL, "c": ts.Discrete(dict.fromkeys("abcdefghij", 0.1))}, ts.Above(3))
    assert set(ts.Study(problem).ask(20)[:, 1]) == set(range(10))
    with pytest.raises(ValueError, match=r"'c' cannot be 0\.5"):
        ts.Study(problem, design=[[0, 0.5]])
    study = ts.Study(problem)
    study.tell([[-2, 0], [0, 1], [2, 3], [4, 4]], [-2, 0, 2, 4])
    assert any("No run has c = c" in warning for warning in study.estimate().warnings)


@pytest.mark.slow
def test_sixty_yearly_maxima_against_a_crest(tmp_path):
    law = ts.fit_law(MAXIMA)
    problem = ts.Problem({"tide": law, "crest": CREST}, ts.Above(0), units={"tide": "m"}, title="The <dike>")
    study, result = solved(problem, lambda x: x[0] - x[1], path=tmp_path / "dike.db")
    assert_finds(result, overtopping(law))
    assert (
        f"largest is {MAXIMA.max():.4g} m" in result.warnings[-1]
        and "sd past the data" in result.warnings[-1]
    )

    fits = other_fits(ts.Study.open(tmp_path / "dike.db")._snapshot())
    others = [fit for fit in fits if fit.which == "best fit"]
    assert others and [fit.p for fit in others] == pytest.approx(
        [overtopping(ts.fit_law(MAXIMA, family=fit.family)) for fit in others], rel=0.15
    )
    assert overtopping(TIDE) == pytest.approx(1.15e-3, rel=0.005)
    assert fits[-2].p < 1.15e-3 / 3 and fits[-1].p > 3 * 1.15e-3

    ax = ts.plots.tail(study, ax=Figure().add_subplot())
    assert (
        ax.get_xlabel() == "tide (m)" and "90% of failing realisations" in ax.get_legend_handles_labels()[1]
    )
    page = study.report(tmp_path / "dike.html").read_text()
    for text in (
        "<h1>The &lt;dike&gt;",
        "heaviest plausible tail",
        "The upper tail",
        "fitted to 60 measurements",
    ):
        assert text in page
    assert len(study.x) == result.calls


@pytest.mark.slow
@pytest.mark.parametrize(("gap", "reason"), [(0.3, "converged"), (1.5, "negligible")])
def test_a_histogram_is_said_to_decide_the_answer(gap, reason):
    tide = stats.rv_histogram(np.histogram(MAXIMA), density=False)
    problem = ts.Problem({"tide": tide, "crest": ts.Normal(mean=MAXIMA.max() + gap, sd=0.15)}, ts.Above(0))
    result = solved(problem, lambda x: x[0] - x[1])[1]
    assert result.reason == reason and f"stops 'tide' at {MAXIMA.max():.6g}" in result.warnings[-1]
    assert ("rests on a bounded distribution" in result.message) == (reason == "negligible")


@pytest.mark.slow
def test_a_bound_or_a_fit_that_does_not_matter_gets_no_warning():
    inputs = {
        "a": ts.TruncatedNormal(mean=0, sd=1, low=-1, high=9),
        "b": ts.Uniform(low=0, high=1),
        "c": ts.fit_law(MAXIMA),
    }
    result = solved(ts.Problem(inputs, ts.Above(3.5)), lambda x: x[0] + 0.1 * x[1] + 0.01 * x[2])[1]
    assert result.converged and not result.warnings


@pytest.mark.slow
def test_the_beam_with_a_random_field(tmp_path):
    """The reference draws the whole field, with no truncation, and integrates over the load exactly."""
    shutil.copytree(Path(__file__).parents[3] / "examples" / "random_beam", tmp_path / "beam")
    study, solver = ts.load(tmp_path / "beam")
    x, log_sd = (np.arange(40) + 0.5) * 0.15, np.sqrt(np.log1p(0.2**2))
    scores = np.random.default_rng(0).multivariate_normal(
        0 * x, np.exp(-(((x[:, None] - x) / 1.5) ** 2)), 400_000
    )
    weights = 1e-3 * 0.15 * x * (6 - x) * np.minimum(x, 6 - x) / 4 / (0.14 * 0.36**3 / 12)
    sag_a_load = np.exp(log_sd**2 / 2 - log_sd * scores) @ weights / 11
    p = ts.Gumbel(mean=5, cov=0.15).sf(35 / sag_a_load).mean()
    assert_finds(study.run(solver, budget=60, progress=False), p)
