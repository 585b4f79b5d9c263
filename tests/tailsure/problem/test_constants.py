"""A constant keeps its place in x, and changes nothing else."""

import numpy as np
import pandas as pd
import pytest
import torch
from matplotlib import pyplot
from matplotlib.figure import Figure
from scipy import stats

import tailsure as ts

VARYING = {"a": ts.Normal(mean=1, sd=1), "b": ts.Uniform(low=0, high=2)}
PLAIN = ts.Problem(VARYING, ts.Above(5))
FULL = ts.Problem({"g": 9.80665, "a": VARYING["a"], "zero": ts.Normal(mean=0, sd=0), **VARYING}, ts.Above(5))


def plain(x):
    return x[0] + x[1] ** 2 / 2, [1, x[1]]


def full(x):
    assert (x[0], x[2]) == (9.80665, 0)
    return plain(x[[1, 3]])[0], [7, 1, np.nan, x[3]]


@pytest.fixture(scope="module")
def studies():
    pair = ts.Study(PLAIN, gradients=True), ts.Study(FULL, gradients=True)
    for study, simulator in zip(pair, (plain, full), strict=True):
        study.run(simulator, budget=6, progress=False)
    return pair


def test_a_study_is_the_same_with_constants_as_without(studies):
    without, study = studies
    assert (FULL.names, FULL.inputs["g"]) == (("g", "a", "zero", "b"), 9.80665)
    np.testing.assert_array_equal(study.x[:, [1, 3]], without.x)
    assert study.estimate().interval == without.estimate().interval
    assert set(study.to_frame()["g"]) == {9.80665}
    assert study.verify(full, budget=10).p == without.verify(plain, budget=10).p


def test_the_model_takes_the_whole_of_x(studies):
    without, study = studies
    x = FULL.space.from_normal(np.random.default_rng(0).standard_normal((3, 4)))
    np.testing.assert_array_equal(study.model.predict(x), without.model.predict(x[:, [1, 3]]))
    slopes = study.model.predict_gradient(x)[0]
    np.testing.assert_array_equal(slopes[:, [1, 3]], without.model.predict_gradient(x[:, [1, 3]])[0])
    assert np.isnan(slopes[:, [0, 2]]).all() and study.model.lengthscales.shape == (4,)
    np.testing.assert_allclose(study.model.posterior(torch.tensor(x)).mean[:, 0], study.model.predict(x)[0])
    with pytest.raises(ValueError, match="'zero' is the constant 0"):
        study.model.predict(x + np.array([0, 0, 1, 0]))


def test_a_new_figure_has_the_title_and_the_units(studies):
    study = ts.Study(
        ts.Problem(FULL.inputs, FULL.failure, units={"a": "$", "y": "mm"}, title=r"Part $\nope$")
    )
    study.tell(studies[1].x, studies[1].y)
    ax = ts.plots.model(study, input="a")
    ax.figure.canvas.draw()
    pyplot.close(ax.figure)
    assert (ax.figure.get_suptitle(), ax.get_xlabel(), ax.get_ylabel()) == (
        r"Part $\nope$",
        "a ($)",
        "y (mm)",
    )
    assert not ts.plots.model(study, ax=Figure().add_subplot()).figure.get_suptitle()


def test_plots_leave_constants_out(studies):
    ax = ts.plots.failure_map(studies[1], ax=Figure().add_subplot())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("a", "b") and "slice" not in ax.get_title()
    with pytest.raises(ValueError, match="'g' is a constant"):
        ts.plots.model(studies[1], input="g")


@pytest.mark.parametrize(
    "options",
    [
        {"method": "splitting"},
        {"method": "FORM"},
        {"method": "IS", "shift": {"a": 3}},
        {"method": "IS", "proposal": {"a": stats.norm(4, 1)}},
    ],
)
def test_a_sampler_is_the_same_with_constants_as_without(options):
    without, found = (
        ts.sample(problem, simulator, budget=500, gradients=True, **options)
        for problem, simulator in ((PLAIN, plain), (FULL, full))
    )
    assert (found.p, found.calls, found.failed) == (without.p, without.calls, 0)
    assert all(point[0] == 9.80665 for point in found.details.get("design_points", ()))


def test_lipschitz_bounds_take_constants():
    problem = ts.Problem({"g": 2, "b": VARYING["b"]}, ts.Above(3.5))
    result = ts.lipschitz_bounds(problem, np.prod, constant={"b": 2}, budget=30)
    assert result.interval == pytest.approx((0.125, 0.125), abs=1e-3)
    assert set(result.details["x"][:, 0]) == {2}


def test_a_told_constant_may_be_rounded_or_left_out_but_not_changed():
    study = ts.Study(FULL)
    study.tell(study.ask().round(4), [1.0])
    study.tell([[9.81, 1, 0, 1]], [2.0])
    study.tell(pd.DataFrame({"b": [0.5], "a": [3]}), [3.0])
    assert study.x[:, 0].tolist() == [9.80665] * 3 and not len(study.pending)
    with pytest.raises(ValueError, match=r"g = 10, but 'g' is the constant 9\.80665"):
        study.tell([[10, 1, 0, 1]], [2.0])


def test_a_stored_study_keeps_its_constants_and_its_design(tmp_path):
    design = [[9.80665, 0, 0, 1], [9.80665, 1, 0, 1.5]]
    ts.Study(FULL, path=tmp_path / "s.db", design=design).tell([[9.80665, 2, 0, 1]], [2.5])
    assert ts.Study.open(tmp_path / "s.db").ask(2).tolist() in (design, design[::-1])
    with pytest.raises(ValueError, match=r"'g' was 9\.80665 and is now 9\.81"):
        ts.Study(FULL._replace(inputs={"g": 9.81}), path=tmp_path / "s.db")


def test_a_problem_needs_an_input_that_varies():
    with pytest.raises(ValueError, match="Every input is a constant"):
        ts.Problem({"g": 9.81, "on": stats.bernoulli(1)}, ts.Above(0))
