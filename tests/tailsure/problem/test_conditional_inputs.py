import numpy as np
import pytest
from scipy import integrate, stats

import tailsure as ts
from tailsure.files.study_file import StudyFile
from tailsure.problem.problem import input_tables

WAVES = """
[inputs]
Hs = { distribution = "weibull", shape = 1.5, scale = 2.8 }
Tp.distribution = "lognormal"
Tp.median = "exp(1 + 0.9 * Hs**0.22)"
Tp.log_sd = "0.05 + 0.22 * exp(-0.3 * Hs)"
[failure]
y = { above = 17 }
"""


def response(x):
    ratio = 6 / x[..., 1]
    return x[..., 0] / np.hypot(1 - ratio**2, 0.3 * ratio)


@pytest.fixture
def waves(tmp_path):
    (tmp_path / "study.toml").write_text(WAVES)
    return StudyFile.load(tmp_path / "study.toml").problem


@pytest.fixture(scope="module")
def p_of_waves():
    """Given Hs, the periods that fail lie between the roots of a quadratic in (6 / Tp)**2."""

    def given(hs):
        half_gap = np.sqrt(max(0.955**2 - 1 + (hs / 17) ** 2, 0))
        periods = 6 / np.sqrt(np.maximum([0.955 + half_gap, 0.955 - half_gap], 1e-300))
        period = stats.lognorm(0.05 + 0.22 * np.exp(-0.3 * hs), scale=np.exp(1 + 0.9 * hs**0.22))
        return np.diff(period.cdf(periods))[0] * stats.weibull_min.pdf(hs, 1.5, scale=2.8)

    p = integrate.quad(given, 17 * np.sqrt(1 - 0.955**2), 30, points=[17], epsrel=1e-4)[0]
    assert p == pytest.approx(2.00e-5, rel=0.005)
    return p


@pytest.mark.parametrize(
    "options", [{"method": "FORM"}, {"method": "IS", "proposal": {"Hs": ts.Weibull(shape=2, scale=12)}}]
)
def test_samplers_find_the_wave_case(waves, p_of_waves, options):
    result = ts.sample(waves, response, vectorized=True, **options)
    assert result.converged and result.interval[0] <= p_of_waves <= result.interval[1]


@pytest.mark.slow
def test_a_study_finds_the_wave_case_in_60_calls(waves, p_of_waves):
    result = ts.Study(waves).run(response, budget=60)
    assert result.converged and result.interval[0] <= p_of_waves <= result.interval[1]


def test_the_journal_keeps_the_expressions_and_sees_a_change(waves, tmp_path):
    study = ts.Study(waves, path=tmp_path / "kept")
    study.ask()
    opened = ts.Study.open(tmp_path / "kept").problem
    assert opened.inputs["Tp"] == waves.inputs["Tp"]
    assert input_tables(opened)[0].rows[1][1].startswith("conditional lognormal, median exp(1 + 0.9 * Hs")
    other = ts.Problem(
        {**waves.inputs, "Tp": ts.Conditional("lognormal", median="Hs", cov=0.1)}, waves.failure
    )
    with pytest.raises(
        ValueError, match=r"'Tp' was Conditional.*is now Conditional\('lognormal', median='Hs'"
    ):
        ts.Study(other, path=tmp_path / "kept")


def test_the_initial_design_keeps_to_a_conditional_range():
    inputs = {"wall": ts.Uniform(low=1, high=9), "crack": ts.Conditional("uniform", low=0, high="wall")}
    problem = ts.Problem(inputs, ts.Above(1))
    wall, crack = ts.Study(problem).ask(10).T
    assert (np.histogram(crack / wall, 2, (0, 1))[0] == 5).all()
    with pytest.raises(ValueError, match="'crack' is conditional"):
        ts.lipschitz_bounds(problem, sum, constant=1.0)


@pytest.mark.slow
def test_the_answers_follow_an_uncertain_mean():
    """The output is x, which is normal with mean 10 and sd 5, and depends on m only through x."""
    inputs = {"x": ts.Conditional("normal", mean="m", sd=3), "m": ts.Normal(mean=10, sd=4)}
    study = ts.Study(ts.Problem(inputs, ts.Above(25)))
    assert study.run(lambda x: x[0]).p == pytest.approx(stats.norm.sf(3), rel=0.05)
    table = study.sensitivities()
    assert table.importance.tolist() == pytest.approx([0.36, 0.64], abs=0.03)
    assert table.by_mean["m"] == pytest.approx(0.8 * stats.norm.pdf(3) / stats.norm.sf(3), rel=0.05)
    assert study.fragility("m", [16, 22]).p.tolist() == pytest.approx(stats.norm.sf([3, 1]), rel=0.05)
    assert study.solve("m", p=stats.norm.sf(4)).value == pytest.approx(5, abs=0.1)
    narrower = study.what_if(inputs={"m": ts.Normal(mean=10, sd=3)})
    assert narrower.run(lambda x: x[0]).p == pytest.approx(stats.norm.sf(15 / 18**0.5), rel=0.05)
    with pytest.raises(ValueError, match="'x' is conditional on 'm'"):
        study.fragility("x", [20])
    with pytest.raises(ValueError, match="checked only from -22 to 42"):
        study.fragility("m", [50])
