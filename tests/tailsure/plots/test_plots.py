import io
import subprocess
import sys
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from scipy import special

import tailsure as ts
from tailsure.result import History, Step

LOAD, AREA, STRESS = r"_load $\nope$", "area $^$", r"$\frac$"
# The others need a fitted distribution, an array output or an optimised design, and are tested with those.
OF_ANY_STUDY = sorted(set(ts.plots.__all__) - {"tail", "profile", "safe_designs", "trade_off"})


def blank():
    return Figure().add_subplot()


def finished(problem, simulator, budget=12, **options):
    study = ts.Study(problem, **options)
    study.run(simulator, budget=budget, progress=False)
    return study


def labelled(ax, label):
    return next(artist for artist in ax.get_children() if artist.get_label() == label)


@pytest.fixture(scope="module")
def bar():
    """Fails above the line load = 250 * area."""
    inputs = {LOAD: ts.Normal(mean=1500, sd=350), AREA: ts.Normal(mean=10, sd=0.5)}
    return finished(ts.Problem(inputs, {STRESS: ts.Above(250)}), lambda x: x[0] / x[1])


@pytest.fixture(scope="module")
def wave():
    return finished(ts.Problem({"x": ts.Uniform(low=0, high=9)}, ts.Above(0.8)), lambda x: np.sin(x[0]), 10)


@pytest.fixture(scope="module")
def solid():
    """Three inputs, of which the first does not matter, and two outputs."""
    inputs = dict.fromkeys("abc", ts.Normal(mean=0, sd=1))
    problem = ts.Problem(inputs, {"rare": ts.Above(3.2), "common": ts.Below(-2)})
    return finished(problem, lambda x: [x[1] + x[2], x[2]], 16)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", OF_ANY_STUDY)
def test_a_plot_draws_on_the_given_axes_and_changes_nothing_else(bar, name):
    ax, settings, before = blank(), matplotlib.rcParams.copy(), bar.estimate()
    assert getattr(ts.plots, name)(bar, ax=ax) is ax
    ax.figure.savefig(io.BytesIO(), dpi=30)  # the names would be bad formulas
    assert ax.get_title()
    assert not pyplot.get_fignums()
    assert dict.items(matplotlib.rcParams) == dict.items(settings)
    assert bar.estimate() == before


@pytest.mark.parametrize("name", OF_ANY_STUDY)
def test_an_empty_study_gets_a_reason_and_no_figure(plane, name):
    with pytest.raises(ValueError, match=r"Run or tell more|No share"):
        getattr(ts.plots, name)(ts.Study(plane))
    assert not pyplot.get_fignums()


def test_convergence_shows_the_history_on_a_log_axis(bar):
    ax = ts.plots.convergence(bar, reference=0.003)
    assert labelled(ax, "estimate").get_xydata().tolist() == [[s.calls, s.p] for s in bar.estimate().history]
    assert labelled(ax, "reference").get_ydata()[0] == 0.003
    assert ax.get_yscale() == "log"


def test_convergence_takes_a_sampler_and_a_large_p_stays_linear(plane):
    result = ts.sample(plane, lambda x: 3 + x[:, 0], method="MC", budget=500, vectorized=True)
    assert ts.plots.convergence(result, ax=blank()).get_yscale() == "linear"
    with pytest.raises(TypeError, match="Give the Study"):
        ts.plots.failure_map(result)


def test_near_one_the_plots_show_failure_and_not_its_complement(plane):
    study = finished(plane, lambda x: 6 + x[0])
    survival = special.ndtr(-3)
    assert labelled(ts.plots.convergence(study), "estimate").get_ydata()[-1] == pytest.approx(
        survival, rel=0.1
    )
    law = labelled(ts.plots.convex_order(study), "if all errors go one way").get_xdata()
    assert np.median(law) == pytest.approx(survival, rel=0.1)
    x, chances = ts.plots.failure_map(study, inputs="x1").lines[0].get_data()
    assert chances[x > -2.5].min() > 0.99
    assert chances[x < -3.5].max() < 0.01


def test_the_map_has_the_boundary_and_the_runs_in_the_users_units(bar):
    ax = ts.plots.failure_map(bar, ax=blank())
    assert (ax.get_xlabel(), ax.get_ylabel()) == (LOAD, AREA)
    (boundary,) = (one for one in ax.collections if isinstance(one, ContourSet) and not one.filled)
    load, area = boundary.get_paths()[0].vertices.T
    assert load / area == pytest.approx(250, rel=0.03)
    assert labelled(ax, "run: fails").get_offsets().tolist() == bar.x[bar.y > 250].tolist()
    assert len(ax.texts) >= 8
    for text in ax.texts:
        assert list(text.xy) == bar.x[int(text.get_text()) - 1].tolist()


def test_a_slice_takes_the_inputs_that_matter_or_those_named(solid):
    ax = ts.plots.failure_map(solid, ax=blank())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("b", "c")
    ax = ts.plots.model(solid, ax=blank(), input="b", output="rare", at={"c": 1.5})
    b, predicted = labelled(ax, "surrogate").get_data()
    assert predicted == pytest.approx(b + 1.5, abs=0.1)
    assert "c = 1.5" in ax.get_title()
    assert len(ts.plots.pairs(solid, ax=blank()).child_axes) == 3


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"inputs": ["a", "z"]}, "'z'"),
        ({"inputs": ["a", "a"]}, "each once"),
        ({"inputs": ["a", "b", "c"]}, "at most 2"),
        ({"at": {"z": 0}}, "'z'"),
        ({"at": [0, 0, 0]}, "by input name"),
    ],
)
def test_a_bad_slice_is_refused(solid, options, words):
    with pytest.raises(ValueError, match=words):
        ts.plots.failure_map(solid, **options)


def test_the_model_and_leave_one_out_are_those_of_the_study(wave):
    x, predicted = labelled(ts.plots.model(wave, ax=blank()), "surrogate").get_data()
    assert predicted == pytest.approx(wave.model.predict(x[:, None])[0])
    dots = [
        one for one in ts.plots.leave_one_out(wave).collections if one.get_label() in ("within", "missed")
    ]
    shown = sorted(pair for one in dots for pair in one.get_offsets().tolist())
    assert np.allclose(shown, sorted(zip(wave.y, wave.model.leave_one_out()[0], strict=True)))


def test_the_criterion_is_highest_on_the_boundary_near_most_realisations(bar):
    ((load, area),) = labelled(ts.plots.criterion(bar, ax=blank()), "best").get_offsets()
    assert load / area == pytest.approx(250, rel=0.1)
    assert 8.5 < area < 11


@pytest.mark.parametrize("fixture", ["wave", "solid"])
def test_the_quantile_bounds_give_the_convex_order_interval(fixture, request):
    study = request.getfixturevalue(fixture)
    lower, law, upper = study._snapshot().predictions.quantiles(np.array([0.025, 0.975]))
    assert (lower[0], upper[1]) == pytest.approx(study.estimate().convex_order_interval, rel=0.02)
    assert (lower <= law).all()
    assert (law <= upper).all()


def test_bars_are_named_and_ranked(solid):
    ax = ts.plots.shares(solid, ax=blank())
    assert [label.get_text() for label in ax.get_yticklabels()] == ["common", "rare"]
    assert [bar.get_width() for bar in ax.patches] == sorted(solid.estimate().shares.values(), reverse=True)
    ax = ts.plots.sensitivity(solid, ax=blank())
    assert [label.get_text() for label in ax.get_yticklabels()] == ["c", "b", "a"]


def test_live_keeps_one_figure_that_ends_on_the_last_estimate(plane):
    result = ts.Study(plane).run(np.sum, budget=12, live=True, progress=False)
    assert len(pyplot.get_fignums()) == 1
    assert labelled(pyplot.gca(), "estimate").get_ydata()[-1] == result.p


@pytest.mark.slow
def test_a_study_and_its_table_import_neither_matplotlib_nor_torch():
    code = (
        "import sys, tailsure as ts; ts.plots; "
        "ts.Study(ts.Problem({'x': ts.Normal(mean=0, sd=1)}, ts.Above(2)))._repr_html_(); "
        "print({'matplotlib', 'torch'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_last_interval_is_no_sliver_and_a_reference_stays_in_view(bar):
    steps = [Step(10, 3e-4, 1e-9, 0.2), Step(11, 1.5e-5, 1e-6, 1e-3), Step(12, 1.44e-5, 1.38e-5, 1.51e-5)]
    result = replace(bar.estimate(), p=1.44e-5, interval=steps[-1][2:], history=History(steps))
    ax = ts.plots.convergence(result, ax=blank())
    assert np.log(1.51 / 1.38) > 0.1 * np.ptp(np.log(ax.get_ylim()))
    assert ts.plots.convergence(result, ax=blank(), reference=1e-3).get_ylim()[1] > 1e-3


@pytest.mark.slow
def test_each_failure_mode_has_its_own_slice_with_no_run_from_elsewhere():
    inputs = dict.fromkeys("abcd", ts.Normal(mean=0, sd=1))
    problem = ts.Problem(inputs, {"left": ts.Above(4), "right": ts.Above(4.1)})
    study = finished(problem, lambda x: [x[0] + x[1], x[2] + x[3]], 14, trend="linear", warp=False)
    for mode, (axes, point) in enumerate([(("a", "b"), 2.0), (("c", "d"), 2.05)]):
        ax = ts.plots.failure_map(study, ax=blank(), mode=mode)
        assert (ax.get_xlabel(), ax.get_ylabel()) == axes
        assert f"mode {mode + 1} of 2" in ax.get_title()
        assert labelled(ax, "design point").get_offsets().tolist()[0] == pytest.approx([point] * 2, abs=0.02)
        assert not [label for label in ax.get_legend_handles_labels()[1] if label.startswith("run")]
    assert ts.plots.model(study, ax=blank(), output="right").get_xlabel() in "cd"
    with pytest.raises(ValueError, match="has 2 rows"):
        ts.plots.failure_map(study, mode=2)
