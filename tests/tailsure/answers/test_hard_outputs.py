"""The answers for an output that has a kink, is pass or fail, or is random."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import integrate, special, stats

import tailsure as ts
from tailsure.pages import method, pictures, summary

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
STANDARD = ts.Normal(mean=0, sd=1)


@pytest.fixture(scope="module")
def kinked(told):
    study = told(lambda x: [x[0], max(x[0], x[1] - 0.2)], {"idle": ts.Above(5), "worst": ts.Above(3)})
    assert "pieces" in study._snapshot().predictions.surrogate(1).description
    return study


def test_each_piece_is_a_mode_of_the_output_that_it_belongs_to(kinked):
    modes, tails = kinked.modes(), special.ndtr([-3, -3.2])
    assert modes.attrs["outputs"] == [("worst",), ("worst",)]
    assert modes["beta"].tolist() == pytest.approx([3, 3.2], abs=0.02)
    assert modes["share"].tolist() == pytest.approx(tails / tails.sum(), abs=0.02)


def test_pieces_serve_for_other_thresholds_and_for_the_plots(kinked):
    below = special.ndtr(1.5) * special.ndtr(1.7)
    assert kinked.exceedance([1.5], output="worst")["p"][0] == pytest.approx(1 - below, rel=0.03)
    assert kinked.quantile(below, output="worst").value == pytest.approx(1.5, abs=0.02)
    ax = ts.plots.model(kinked, ax=Figure().add_subplot(), input="a", output="worst", at={"b": 1.2})
    a, predicted = ax.lines[0].get_data()
    assert predicted == pytest.approx(np.maximum(a, 1), abs=0.02)
    y, (_, left_out, _) = kinked._snapshot().predictions.left_out(1)
    assert np.sort(y) == pytest.approx(np.sort(kinked.y[:, 1]))
    assert left_out == pytest.approx(y, abs=0.02)


def test_pass_or_fail_has_a_design_point_and_no_other_values(told):
    study = told(lambda x: float(x[0] + x[1] > 3), ts.Above(0.5), count=120)
    modes = study.modes()
    assert abs(modes["beta"][0] - 3 / np.sqrt(2)) < modes.attrs["errors"]["beta"][0] < 1
    (own,) = study.exceedance([0.5]).itertuples()
    assert own.lower < special.ndtr(-3 / np.sqrt(2)) < own.upper
    for ask in (lambda: study.quantile(0.99), lambda: study.exceedance([0.5, 0.7])):
        with pytest.raises(ValueError, match="gave only 0 and 1"):
            ask()
    assert (
        "does not rest on this surrogate"
        in ts.plots.leave_one_out(study, ax=Figure().add_subplot()).get_title()
    )


@pytest.fixture(scope="module")
def scattered(told):
    """a + b + z > 4 for a fresh normal z, so the design point has all three at 4/3."""
    rng = np.random.default_rng(0)
    return told(lambda x: x.sum() + rng.standard_normal(), ts.Above(4), count=250, options={"random": True})


@pytest.mark.slow
def test_noise_counts_as_one_more_input(scattered):
    beta = 4 / np.sqrt(3)
    (mode,) = scattered.modes().itertuples()
    assert mode.beta == pytest.approx(beta, abs=0.2)  # without the noise it would be 2.83
    assert [mode.a, mode.b] == pytest.approx([4 / 3] * 2, abs=0.25)
    p = special.ndtr(-beta)
    square = integrate.quad(lambda a: stats.norm.pdf(a) * special.ndtr((a - 4) / np.sqrt(2)) ** 2, -8, 8)[0]
    first = (square - p**2) / (p * (1 - p))
    assert scattered.sensitivities()["sobol_first"].tolist() == pytest.approx([first] * 2, abs=0.03)
    assert any("is stochastic" in warning for warning in scattered.modes().attrs["warnings"])


def test_a_stochastic_simulator_has_no_safe_set(told):
    scattered = told(lambda x: x.sum() + np.sin(99 * x[0]), ts.Above(4), count=12, options={"random": True})
    with pytest.raises(ValueError, match="no safe set"):
        scattered.safe_set()


@pytest.mark.slow
def test_a_report_on_importance_sampling_explains_it_and_shows_no_band_of_the_model(plane):
    study = ts.Study(plane)
    result = study.run(lambda x: 6.0 * (x.sum() > 3), budget=300, rtol=0.05, progress=False)
    assert result.interval_kind == "sampling"
    snapshot = study._snapshot()
    assert "runs of importance sampling" in " ".join(summary.trust(snapshot))
    assert pictures.method(snapshot) == []
    assert "classifier" in method.sections(snapshot)["The surrogates"][0].rows[0][1]
    assert any("surrogate alone" in warning for warning in study.modes().attrs["warnings"])


def test_named_cases_are_given_by_name(told):
    inputs = {"a": STANDARD, "soil": ts.Discrete({"dry": 0.5, "wet": 0.5})}
    study = told(lambda x: x[0] + 0.5 * x[1], ts.Above(3), inputs, trend="linear")
    assert study.modes()["soil"][0] == "wet"
    assert study.fragility("soil", ["wet", "dry"])["value"].tolist() == ["wet", "dry"]
